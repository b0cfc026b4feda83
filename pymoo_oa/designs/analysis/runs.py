"""An experiment's runs as a user gives them: checked, aligned, and gathered by setting."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.designs import frames
from pymoo_oa.designs.analysis.quantities import quantities_in
from pymoo_oa.designs.levels import MOST_LEVELS, as_numbers, ordered
from pymoo_oa.designs.terms import Coding
from pymoo_oa.formats import folded

MOST_BLOCKS = 500
_BLOCK = re.compile(r"(blocks?|blocking|blk|bloc|blok|bloque|blocco|bloco)(no|nr|number|id|\d)?")


def is_named_like_a_block(name: str) -> bool:
    return bool(_BLOCK.fullmatch(re.sub(r"\(.*\)|\W", "", folded(name))))


class Runs:
    """The runs that have a response, grouped by setting, which is a level for each column.

    The columns are numbered with the factors first and the blocks after them. `settings` has a
    row of level numbers for each different setting, and `y` holds all the responses.
    """

    def __init__(
        self,
        array: Any,
        responses: Any,
        names: Sequence[str] | None = None,
        blocks: str | Iterable[str] | None = None,
        quadratic: bool | None = None,
    ) -> None:
        trials, n_factors = _with_blocks_last(_named(_trials(array), names), blocks)
        self.names: list[str] = list(trials)
        self.factors, self.blocks = range(n_factors), range(n_factors, len(self.names))
        _check_columns(trials, n_factors)
        self.levels = {name: ordered(trials[name]) for name in self.names}
        numbered = np.column_stack(
            [pd.Index(levels).get_indexer(trials[name]) for name, levels in self.levels.items()]
        )
        if _has_index(array) and isinstance(responses, pd.Series | pd.DataFrame):
            responses = _aligned(responses, trials.index)
        self.responses = _responses(responses, len(trials))

        self.trial, self.repeat = np.nonzero(~np.isnan(self.responses))  # for each of `y`
        self.y = self.responses[self.trial, self.repeat]
        self.setting_of = _setting_numbers(numbered[self.trial])
        self.counts = np.bincount(self.setting_of)
        self.settings = np.empty((len(self.counts), len(self.names)), dtype=int)
        self.settings[self.setting_of] = numbered[self.trial]

        levels = list(self.levels.values())
        seen = [np.isin(range(len(each)), self.settings[:, k]) for k, each in enumerate(levels)]
        self.quantities = quantities_in(levels[:n_factors], numbered[self.trial], quadratic)
        centres = [] if self.quantities else self._centres(seen)
        lines = {k: quantity.coded for k, quantity in self.quantities.items()}
        lines |= {k: np.array([-1, _place_of_middle(levels[k]), 1]) for k in centres}
        self.coding = Coding(seen, lines, centres)

    def by_setting(self, values: np.ndarray) -> np.ndarray:
        """Average some values, one for each response, over the responses of each setting."""
        return np.bincount(self.setting_of, values) / self.counts

    def _centres(self, seen: list[np.ndarray]) -> list[int]:
        """Find the factors, if several, that are at their middle level only all together."""
        together: dict[bytes, list[int]] = {}
        for factor in self.factors:
            if len(seen[factor]) == 3 and seen[factor].all():
                together.setdefault((self.settings[:, factor] == 1).tobytes(), []).append(factor)
        factors = max(together.values(), key=len, default=[])
        return factors if len(factors) > 1 else []


def why_no_factor(trials: pd.DataFrame) -> tuple[str, str] | None:
    """Find a column that would hide the other factors, such as the run order, and say why."""
    counts = trials.nunique()
    name, count = counts.idxmax(), counts.max()
    if count > MOST_LEVELS:
        return name, f"takes {count:,} different values, and a factor at most {MOST_LEVELS}"
    # A composite design has few runs for its five levels, and a slip of the keys makes a sixth.
    is_slip = count == 6 and 3 * trials[name].value_counts().max() > len(trials)
    is_composite = (count == 5 or is_slip) and (counts >= 4).sum() > 1
    if len(counts) > 1 and count > 3 and not is_composite:
        n_settings = len(trials.drop_duplicates())
        is_too_much = 1 + (counts - 1).sum() > n_settings
        if is_too_much and count > n_settings / 2:
            return name, f"takes {count} different values in {len(trials):,} runs"
    return None


def _check_columns(trials: pd.DataFrame, n_factors: int) -> None:
    for place, (name, column) in enumerate(trials.items()):
        if column.isna().any():
            raise ValueError(f"factor {name} has no level in row {column.isna().argmax()} of array")
        if place < n_factors and column.nunique() < 2:
            raise ValueError(f"factor {name} takes 1 different value; a factor needs 2 or more")
        if place >= n_factors and column.nunique() > MOST_BLOCKS:
            raise ValueError(f"{name} has over {MOST_BLOCKS} blocks; join some")
    if found := why_no_factor(trials.iloc[:, :n_factors]):
        raise ValueError(
            f"column {' '.join(found)}; if it is the run order, a label or a response, leave it out"
        )


def _named(trials: pd.DataFrame, names: Sequence[str] | None) -> pd.DataFrame:
    if names is None:
        has_names = not isinstance(trials.columns, pd.RangeIndex)
        names = list(trials.columns) if has_names else _letters(trials.shape[1])
    return trials.set_axis(frames.checked_names("names", names, trials.shape[1]), axis=1)


def _with_blocks_last(trials: pd.DataFrame, blocks: Any) -> tuple[pd.DataFrame, int]:
    """Move the blocks' columns behind the factors', and return the table and how many those are."""
    names = list(trials)
    if blocks is None:
        blocks = filter(is_named_like_a_block, names) if len(names) > 1 else ()
    keys = [blocks] if isinstance(blocks, str | int) else blocks
    last = list(dict.fromkeys(names[frames.position(key, names)] for key in keys))
    factors = [name for name in names if name not in last]
    if not factors:
        raise ValueError("every column is a block, so there is no factor")
    return trials[factors + [name for name in last if trials[name].nunique() > 1]], len(factors)


def _trials(array: Any) -> pd.DataFrame:
    is_table = isinstance(array, pd.DataFrame) or np.array(array, dtype=object).ndim == 2
    if not (is_table or isinstance(array, dict)) or (trials := pd.DataFrame(array)).empty:
        raise ValueError(
            "array must be a table with a row for each trial and a column for each factor"
        )
    return trials


def _letters(count: int) -> list[str]:
    return [chr(ord("A") + k) if count <= 26 else f"x{k}" for k in range(count)]


def _has_index(array: Any) -> bool:
    if isinstance(array, Mapping):
        return any(isinstance(column, pd.Series) for column in array.values())
    return isinstance(array, pd.DataFrame)


def _aligned(responses: Any, index: pd.Index) -> Any:
    """Match the responses to the trials by index. A trial that they lack is a lost run."""
    own = responses.index
    if own.equals(index):
        return responses
    if not (own.isin(index).all() or index.isin(own).all()):
        if len(own) == len(index):
            warnings.warn(
                "the indexes of array and responses hold different labels, so their rows are "
                "paired by position; pass responses.to_numpy() if that is right",
                stacklevel=5,
            )
        return responses
    if not (own.is_unique and index.is_unique):
        raise ValueError(
            "the indexes of array and responses differ and repeat labels, so they can't be "
            "aligned; give both one index, or pass responses.to_numpy() to pair them by position"
        )
    return responses.reindex(index)


def _responses(responses: Any, n_trials: int) -> np.ndarray:
    try:
        if isinstance(responses, pd.Series | pd.DataFrame):
            responses = responses.astype(float)  # pandas' own NA too
        values = np.array(responses, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"responses must be numbers, with NaN for a missing one: {error}"
        ) from None
    if values.ndim not in (1, 2) or len(values) != n_trials:
        raise ValueError(
            f"responses must have a value, or a row of repeats, for each of the {n_trials} trials, "
            f"but its shape is {values.shape}"
        )
    if not np.isfinite(values).any():
        raise ValueError("responses holds no finite value")
    return np.where(np.isfinite(values), values, np.nan).reshape(n_trials, -1)


def _setting_numbers(array: np.ndarray) -> np.ndarray:
    """Number the different rows from 0, in their sorted order, and return each row's number."""
    numbers = np.zeros(len(array), dtype=int)
    for column in array.T:
        numbers = pd.factorize(numbers * MOST_BLOCKS + column, sort=True)[0]
    return numbers


def _place_of_middle(levels: list[Any]) -> float:
    low, middle, high = as_numbers(levels)
    return 2 * (middle - low) / (high - low) - 1 if (middle - low) * (high - middle) > 0 else 0.0
