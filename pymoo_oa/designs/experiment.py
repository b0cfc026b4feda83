"""The effects in an experiment that was run elsewhere."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_oa.designs import main_effects, tables
from pymoo_oa.designs.effects import Effects
from pymoo_oa.numerics.repeats import mean_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LEVELS = 32
WORDS_IN_ORDER = (["low", "lo", "-", "−"], ["middle", "medium", "mid", "0"], ["high", "hi", "+"])
LONGEST_ALIAS_LIST = 6


class ExperimentAnalysis:
    """The result of `analyze_experiment`. Print it for a summary.

    Attributes
    ----------
    names
        The factors' names.
    levels
        Each factor's levels, from low to high, by name.
    main_effects
        A row for each factor: `effect`, the mean at its highest level less that at its lowest; that
        effect's standard `error`; the `range` of its means; and the mean at each level.
    """

    def __init__(self, array: Any, responses: Any, names: Sequence[str] | None = None) -> None:
        trials = _trials(array)
        if names is None:
            has_names = not isinstance(trials.columns, pd.RangeIndex)
            names = list(trials.columns) if has_names else _letters(trials.shape[1])
        self.names = tables.checked_names("names", names, trials.shape[1])
        self.levels = {name: _levels(name, trials.iloc[:, k]) for k, name in enumerate(self.names)}
        self._array = np.column_stack(
            [
                pd.Index(each).get_indexer(trials.iloc[:, k])
                for k, each in enumerate(self.levels.values())
            ]
        )
        self._responses = _responses(responses, len(trials))
        self._y = mean_of(self._responses.T)
        effects = main_effects.fit(
            np.repeat(self._array, self._responses.shape[1], axis=0), self._responses.ravel()
        )
        means = effects.means.copy()
        if means.shape[1] == 3:  # a factor with two levels has no middle
            has_two = self._array.max(axis=0) == 1
            means[has_two] = means[has_two][:, [0, 2, 1]]
        self.main_effects = tables.effects_table(effects._replace(means=means), self.names)

    @cached_property
    def interactions(self) -> pd.DataFrame:
        """A row for each pair of factors.

        `effect` is half the change in the first's effect from the second's lowest level to its
        highest, and `strength` the largest such change between any levels, not halved. `crossings`
        is the paper's count (eq. 10). `aliased_with` names the factors and pairs whose effects the
        trials mix into this one; only where it is empty are the figures the pair's own.
        """
        pairs = list(combinations(range(len(self.names)), 2))
        counter, rows = Effects(self._array), []
        for (i, j), aliases in zip(pairs, self._aliases(pairs), strict=True):
            cells = self._cells(i, j)
            changes = cells[:, None] - cells
            contrasts = changes[..., None] - changes[..., None, :]
            square = np.full((counter.n_levels,) * 2, np.nan)
            square[: len(cells), : cells.shape[1]] = cells
            outermost = contrasts[-1, 0, -1, 0]
            strength = np.fmax.reduce(contrasts, axis=None) or abs(outermost)  # NaN if unknown
            rows.append((outermost / 2, strength, int(counter.strengths(square)), aliases))
        index = pd.MultiIndex.from_tuples(
            [(self.names[i], self.names[j]) for i, j in pairs], names=["first", "second"]
        )
        return pd.DataFrame(rows, index, ["effect", "strength", "crossings", "aliased_with"])

    def interaction_table(self, first: int | str, second: int | str) -> pd.DataFrame:
        """The mean response at each level of `first` (rows) and of `second` (columns) (eq. 9)."""
        i, j = tables.pair_of(first, second, self.names)
        names = [self.names[i], self.names[j]]
        return tables.cell_table(self._cells(i, j), names, [self.levels[name] for name in names])

    def plot_main_effects(self, ax: "Axes | None" = None) -> "Figure":
        from pymoo_oa import plots

        return plots.main_effects(self.main_effects, "mean response", ax)

    def plot_interaction(
        self, first: int | str, second: int | str, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `interaction_table`, with a line for each level of `second`."""
        from pymoo_oa import plots

        return plots.interaction(self.interaction_table(first, second), "mean response", ax)

    def __repr__(self) -> str:
        lines = [f"{len(self._y)} trials of {len(self.names)} factors"]
        if missing := np.isnan(self._responses).sum():
            lines[0] += f"; {missing} of the {self._responses.size} responses missing"
        style: dict[str, Any] = {"float_format": "{:.5g}".format, "max_rows": 40}
        lines += ["", "Main effects", self.main_effects.to_string(**style)]
        if 1 < len(self.names) <= 64:
            pairs = self.interactions.sort_values("strength", ascending=False, kind="stable")
            is_aliased = pairs["aliased_with"] != ""
            shown = pairs if is_aliased.any() else pairs.drop(columns="aliased_with")
            lines += ["", "Interactions", shown.to_string(sparsify=False, **style)]
            if is_aliased.any():
                lines.append(
                    f"{is_aliased.sum()} of the {len(pairs)} pairs are aliased: what looks like "
                    "their interaction may be another effect.\n"
                    "An array of strength 4 tells them apart."
                )
        return "\n".join(lines)

    def _cells(self, i: int, j: int) -> np.ndarray:
        usable = ~np.isnan(self._y)
        cell = tuple(self._array[usable][:, [i, j]].T)
        total, count = np.zeros((2, *self._array[:, [i, j]].max(axis=0) + 1))
        np.add.at(total, cell, self._y[usable])
        np.add.at(count, cell, 1)
        return total / np.where(count > 0, count, np.nan)

    def _aliases(self, pairs: list[tuple[int, int]]) -> list[str]:
        """For each pair, the other effects that would show as an interaction in its table."""
        array = self._array[~np.isnan(self._y)]
        singles = [
            np.eye(top + 1)[column]
            for column, top in zip(array.T, self._array.max(axis=0), strict=True)
        ]
        singles = [each[:, 1:] - each[:, :1] for each in singles]  # each level against the first
        products = [
            (singles[i][:, :, None] * singles[j][:, None]).reshape(len(array), -1) for i, j in pairs
        ]
        labels = [*self.names, *(f"{self.names[i]} × {self.names[j]}" for i, j in pairs)]
        owner = np.repeat(np.arange(len(labels)), [each.shape[1] for each in singles + products])
        terms = np.hstack(singles + products)
        aliases = []
        for own, ((i, j), product) in enumerate(zip(pairs, products, strict=True), len(singles)):
            _, cell, count = np.unique(
                array[:, i] * MOST_LEVELS + array[:, j], return_inverse=True, return_counts=True
            )
            mixed_in = (abs((product / count[cell, None]).T @ terms) > 1e-9).any(axis=0)
            others = [labels[k] for k in np.unique(owner[mixed_in]) if k not in (own, i, j)]
            more = len(others) - LONGEST_ALIAS_LIST
            aliases.append(
                ", ".join(others[:LONGEST_ALIAS_LIST]) + f" and {more} more" * (more > 0)
            )
        return aliases


def _trials(array: Any) -> pd.DataFrame:
    is_table = isinstance(array, pd.DataFrame) or np.array(array, dtype=object).ndim == 2
    if not (is_table or isinstance(array, dict)) or (trials := pd.DataFrame(array)).empty:
        raise ValueError(
            "array must be a table with a row for each trial and a column for each factor"
        )
    return trials


def _letters(count: int) -> list[str]:
    return [chr(ord("A") + k) if count <= 26 else f"x{k}" for k in range(count)]


def _levels(name: str, column: pd.Series) -> list[Any]:
    if column.isna().any():
        raise ValueError(f"factor {name} has no level in row {column.isna().argmax()} of array")
    levels = column.drop_duplicates()
    if not 2 <= len(levels) <= MOST_LEVELS:
        raise ValueError(
            f"factor {name} takes {len(levels)} different values; "
            f"a factor needs 2 to {MOST_LEVELS} levels"
        )
    if isinstance(column.dtype, pd.CategoricalDtype):
        return levels.sort_values().tolist()
    rank = {word: place for place, words in enumerate(WORDS_IN_ORDER) for word in words}
    words = levels.astype(str).str.strip().str.lower()
    for keys in (pd.to_numeric(levels, errors="coerce"), words.map(rank), words):
        if keys.notna().all():
            break
    return levels.iloc[np.argsort(keys.to_numpy(), kind="stable")].tolist()


def _responses(responses: Any, n_trials: int) -> np.ndarray:
    try:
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
