"""The effects in an experiment that was run elsewhere."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_oa.core import checks
from pymoo_oa.designs import frames
from pymoo_oa.designs.analysis import summary
from pymoo_oa.designs.analysis.anova import Anova
from pymoo_oa.designs.analysis.best import BestSetting, best_setting, signal_to_noise
from pymoo_oa.designs.analysis.fit import Fit, is_affordable, separable_terms
from pymoo_oa.designs.analysis.main_effects import MainEffects
from pymoo_oa.designs.analysis.pairs import cells_of, pairs_table
from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.terms import AVERAGED, named_terms, some_of, term_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_TERMS, MOST_PLOTTED_PAIRS = 100_000, 4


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
    anova
        A row for each fitted term, named like `speed:rate`, and one for the `Residual`: `sum_sq`
        (Type III), `df`, `F` and `p`. With no residual, `anova.attrs["method"]` is "Lenth".
    """

    def __init__(
        self,
        array: Any,
        responses: Any,
        names: Sequence[str] | None = None,
        order: int = 2,
        interactions: Iterable[Any] = (),
    ) -> None:
        order = checks.whole_number("order", order, minimum=1)
        runs = Runs(array, responses, names)
        self.names, self.levels = runs.names, runs.levels
        self._order = min(order, len(self.names))
        if sum(comb(len(self.names), size) for size in range(3, self._order + 1)) > MOST_TERMS:
            raise ValueError(f"order {order} makes over {MOST_TERMS:,} interactions; lower it")
        self._named = named_terms(interactions, self.names)
        terms, self._is_too_large = separable_terms(runs, self._order, self._named)
        self._fit = Fit(runs, terms)
        self._anova = Anova(self._fit)
        self.anova = self._anova.table()
        self.main_effects = self._main_effects()

    @cached_property
    def left_out(self) -> list[str]:
        """The interactions, up to `order`, that the runs can't separate and the fit leaves out."""
        factors = range(len(self.names))
        terms = [term for size in range(2, self._order + 1) for term in combinations(factors, size)]
        terms += [term for term in self._named if len(term) > self._order]
        return [term_name(term, self.names) for term in terms if term not in self._fit.blocks]

    @cached_property
    def interactions(self) -> pd.DataFrame:
        """A row for each pair of factors.

        `effect` is half the change in the first's effect from the second's lowest level to its
        highest, and `strength` the largest such change between any levels, not halved. `crossings`
        is the paper's count (eq. 10). `aliased_with` names the factors and pairs whose effects the
        trials mix into this one; only where it is empty are the figures the pair's own.
        """
        return pairs_table(self._fit)

    def interaction_table(self, first: int | str, second: int | str) -> pd.DataFrame:
        """The mean response at each level of `first` (rows) and of `second` (columns) (eq. 9).

        The means are adjusted for the other terms, unless the pair is aliased with those.
        """
        i, j = frames.pair_of(first, second, self.names)
        names = [self.names[i], self.names[j]]
        cells = cells_of(self._fit, i, j)[0]
        return frames.cell_table(cells, names, [self.levels[name] for name in names])

    def best(self, goal: str = "max", *, confidence: float = 0.95) -> BestSetting:
        """The levels with the highest ("max") or lowest ("min") fitted response, run or not."""
        if goal not in ("max", "min"):
            raise ValueError(f'goal must be "max" or "min", not {goal!r}')
        confidence = checks.probability("confidence", confidence)
        return best_setting(self._fit, self._anova, 1 if goal == "max" else -1, confidence)

    def signal_to_noise(self) -> pd.DataFrame:
        """Taguchi's ratios in dB, from all responses at each setting, which is the index.

        `larger` is −10 log₁₀ mean(1 / y²), `smaller` is −10 log₁₀ mean(y²), and `nominal` is
        10 log₁₀(mean² / variance). Higher is better in each, and one that is undefined is NaN.
        """
        return signal_to_noise(self._fit.runs)

    def plot(self, response: str = "mean response") -> "Figure":
        """The main effects, the half-normal plot, and the four clearest fitted interactions."""
        from pymoo_oa import plots

        pairs = [term for term in self._anova.contrasts if len(term) == 2]
        pairs.sort(key=lambda term: -np.mean((self._anova.contrasts[term] / self._fit.scale) ** 2))
        wide, square, *small = plots.mosaic(min(len(pairs), MOST_PLOTTED_PAIRS))
        for ax, pair in zip(small, pairs, strict=False):
            plots.interaction(self.interaction_table(*pair), response, ax)
        self.plot_half_normal(square)
        return plots.main_effects(self.main_effects, response, wide, self.levels)

    def plot_main_effects(self, ax: "Axes | None" = None) -> "Figure":
        from pymoo_oa import plots

        return plots.main_effects(self.main_effects, "mean response", ax, self.levels)

    def plot_interaction(
        self, first: int | str, second: int | str, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `interaction_table`, with a line for each level of `second`."""
        from pymoo_oa import plots

        return plots.interaction(self.interaction_table(first, second), "mean response", ax)

    def plot_half_normal(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each contrast's size against where noise alone would put it: on the line."""
        from pymoo_oa import plots

        p_values = dict(zip(self._fit.terms[1:], self.anova["p"], strict=False))
        unit = 2 / np.sqrt(len(self._fit.runs.y))  # makes it the effect, in a two-level array
        rows = [
            (term_name(term, self.names), unit * size, p_values[term] < 0.05 and size == max(sizes))
            for term, sizes in self._anova.contrasts.items()
            for size in sizes
        ]
        table = pd.DataFrame(rows, columns=["term", "size", "stands_out"])
        return plots.half_normal(table, unit * self._anova.noise, ax)

    def __repr__(self) -> str:
        parts = [
            summary.heading(self._fit),
            summary.main_effects(self.main_effects, self.levels.values()),
        ]
        if self._has_few_pairs():
            parts.append(summary.interactions(self.interactions, self._fit))
        parts.append(summary.variance(self.anova, self._fit, self._anova))
        if self.left_out:
            why = "they are too many" if self._is_too_large else "the runs can't separate them"
            listed = some_of(self.left_out, summary.MOST_ROWS)
            parts.append(summary.wrapped(f"Left out of the fit, since {why}: {listed}"))
        return "\n\n".join(filter(None, parts))

    def _has_few_pairs(self) -> bool:
        is_few = 1 < len(self.names) <= summary.MOST_FACTORS_WITH_PAIRS
        return is_few and is_affordable(self._fit.runs, 2)

    def _main_effects(self) -> pd.DataFrame:
        fit = self._fit
        n_levels = np.array([len(levels) for levels in self.levels.values()])
        factor = np.repeat(np.arange(len(n_levels)), n_levels)
        level = np.concatenate([np.arange(count) for count in n_levels])
        settings = np.full((len(factor), len(n_levels)), AVERAGED)
        settings[np.arange(len(factor)), factor] = level
        readings = fit.readings(settings)
        changes = readings[level == n_levels[factor] - 1] - readings[level == 0]
        effect = fit.tidy(fit.estimates(changes))
        error = np.where(np.isnan(effect), np.nan, self._anova.noise * fit.errors(changes))

        means = np.full((len(n_levels), n_levels.max()), np.nan)
        if n_levels.max() == 3:  # a factor with two levels has no middle
            level = np.where(n_levels[factor] == 2, 2 * level, level)
        means[factor, level] = fit.tidy(fit.offset + fit.estimates(readings))
        return frames.effects_table(MainEffects(means, effect, error), self.names)
