"""An experiment's runs as a user gives them: checked, aligned, and gathered by setting."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.designs import frames
from pymoo_oa.designs.levels import MOST_LEVELS, ordered
from pymoo_oa.designs.terms import Coding


class Runs:
    """`settings` has a row of level numbers for each combination that has a response."""

    def __init__(self, array: Any, responses: Any, names: Sequence[str] | None) -> None:
        trials = _trials(array)
        if names is None:
            has_names = not isinstance(trials.columns, pd.RangeIndex)
            names = list(trials.columns) if has_names else _letters(trials.shape[1])
        self.names = frames.checked_names("names", names, trials.shape[1])
        trials = trials.set_axis(self.names, axis=1)
        _check_factors(trials)
        self.levels = {name: ordered(trials[name]) for name in self.names}
        numbered = np.column_stack(
            [pd.Index(levels).get_indexer(trials[name]) for name, levels in self.levels.items()]
        )
        if _has_index(array) and isinstance(responses, pd.Series | pd.DataFrame):
            responses = _aligned(responses, trials.index)
        self.responses = _responses(responses, len(trials))

        trial, repeat = np.nonzero(~np.isnan(self.responses))
        self.y = self.responses[trial, repeat]
        self.setting_of = _setting_numbers(numbered[trial])  # for each of `y`
        self.counts = np.bincount(self.setting_of)
        self.settings = np.empty((len(self.counts), len(self.names)), dtype=int)
        self.settings[self.setting_of] = numbered[trial]
        seen = [
            np.bincount(column, minlength=len(levels)) > 0
            for column, levels in zip(self.settings.T, self.levels.values(), strict=True)
        ]
        self.coding = Coding(seen, self._centres(seen))

    def by_setting(self, values: np.ndarray) -> np.ndarray:
        """The mean at each setting of values that stand in for `y`."""
        return np.bincount(self.setting_of, values) / self.counts

    def _centres(self, seen: list[np.ndarray]) -> dict[int, float]:
        """The factors, if there are several, that are at their middle level only all together."""
        together: dict[bytes, list[int]] = {}
        for factor, is_seen in enumerate(seen):
            if len(is_seen) == 3 and is_seen.all():
                together.setdefault((self.settings[:, factor] == 1).tobytes(), []).append(factor)
        factors = max(together.values(), key=len, default=[])
        levels = list(self.levels.values())
        return {k: _place_of_middle(*levels[k]) for k in factors} if len(factors) > 1 else {}


def why_no_factor(trials: pd.DataFrame) -> tuple[str, str] | None:
    """A column that would hide the other factors, such as the run order, and how it shows."""
    counts = trials.nunique()
    name, count = counts.idxmax(), counts.max()
    if count > MOST_LEVELS:
        return name, f"takes {count:,} different values, and a factor at most {MOST_LEVELS}"
    if len(counts) > 1 and count > 3:
        n_settings = len(trials.drop_duplicates())
        is_too_much = 1 + (counts - 1).sum() > n_settings
        if is_too_much and count > n_settings / 2:
            return name, f"takes {count} different values in {len(trials):,} runs"
    return None


def _check_factors(trials: pd.DataFrame) -> None:
    for name, column in trials.items():
        if column.isna().any():
            raise ValueError(f"factor {name} has no level in row {column.isna().argmax()} of array")
        if column.nunique() < 2:
            raise ValueError(f"factor {name} takes 1 different value; a factor needs 2 or more")
    if found := why_no_factor(trials):
        raise ValueError(
            f"column {' '.join(found)}; if it is the run order, a label or a response, leave it out"
        )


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
    """By index. A trial whose label the responses lack is a lost run."""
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
    """The same number for equal rows, from 0 in their sorted order."""
    numbers = np.zeros(len(array), dtype=int)
    for column in array.T:
        numbers = pd.factorize(numbers * MOST_LEVELS + column, sort=True)[0]
    return numbers


def _place_of_middle(low: Any, middle: Any, high: Any) -> float:
    try:
        place = 2 * (float(middle) - float(low)) / (float(high) - float(low)) - 1
    except (TypeError, ValueError, ZeroDivisionError):  # words
        return 0.0
    return place if abs(place) < 1 else 0.0
