"""The analysis of an experiment that was run elsewhere, as the user sees it."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_oa.core import checks
from pymoo_oa.designs import frames
from pymoo_oa.designs.analysis import USUAL_ORDER, summary
from pymoo_oa.designs.analysis.anova import SIGNIFICANT, Anova
from pymoo_oa.designs.analysis.best import BestSetting, best_setting, terms_that_matter
from pymoo_oa.designs.analysis.fit import Fit, is_affordable
from pymoo_oa.designs.analysis.main_effects import MainEffects
from pymoo_oa.designs.analysis.model_choice import ModelChoice, aliases_in
from pymoo_oa.designs.analysis.pairs import cells_of, pairs_table
from pymoo_oa.designs.analysis.ratios import signal_to_noise
from pymoo_oa.designs.analysis.residuals import residuals_table
from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.analysis.surface import Surface
from pymoo_oa.designs.terms import AVERAGED, is_interaction, named_terms, term_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_TERMS, MOST_PLOTTED_PAIRS = 100_000, 4
LONGEST_ALIAS = 3  # factors, as in a textbook's table of aliases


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
    aliases
        For each term that stands for an alias chain, the other members, of up to three factors.
    r_squared
        The share of the responses' variance that the model explains.
    lack_of_fit
        The residual split into `Lack of fit` and the repeats' `Pure error`, with the columns of
        `anova`. It is empty if the runs don't allow that test.
    """

    def __init__(
        self,
        array: Any,
        responses: Any,
        names: Sequence[str] | None = None,
        order: int = USUAL_ORDER,
        interactions: Iterable[Any] = (),
        blocks: str | Iterable[str] | None = None,
        quadratic: bool | None = None,
    ) -> None:
        is_fixed, order = order is not USUAL_ORDER, checks.whole_number("order", order, minimum=1)
        runs = self._runs = Runs(array, responses, names, blocks, quadratic)
        self.names = runs.names[: len(runs.factors)]
        self.levels = {name: runs.levels[name] for name in self.names}
        self._order = min(order, len(self.names))
        if sum(comb(len(self.names), size) for size in range(3, self._order + 1)) > MOST_TERMS:
            raise ValueError(f"order {order} makes over {MOST_TERMS:,} interactions; lower it")
        self._named = named_terms(interactions, self.names)
        self._choice = ModelChoice(runs, self._order, self._named, is_fixed)
        fit = self._fit = Fit(runs, self._choice.terms)
        self._anova = Anova(fit)
        self._aliases = aliases_in(fit, max(self._order, LONGEST_ALIAS))
        self.anova, self.lack_of_fit = self._anova.table(), self._anova.lack_of_fit()
        self.aliases = {
            term_name(term, runs.names): [term_name(alias, runs.names) for alias in aliases]
            for term, aliases in self._aliases.items()
        }
        self.r_squared = float(1 - fit.residual_sum_sq / (fit.total_sum_sq or np.nan))
        self.main_effects = self._main_effects()

    @cached_property
    def left_out(self) -> list[str]:
        """The interactions, up to `order`, that have no row of their own in `anova`."""
        factors = self._runs.factors
        terms = [term for size in range(2, self._order + 1) for term in combinations(factors, size)]
        terms += [term for term in self._named if len(term) > self._order]
        return [term_name(term, self.names) for term in terms if term not in self._fit.slices]

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """A quadratic model's `coefficient` and its `error` for each term, in coded units.

        The summary shows the coding. The table is empty if the model is not quadratic.
        """
        fit, quantities = self._fit, self._runs.quantities
        terms = [term for term in fit.terms if quantities and set(term) <= set(quantities)]
        rows = np.eye(len(fit.coefficients))[[fit.slices[term].start for term in terms]]
        values = fit.estimates(rows) + [0 if term else fit.offset for term in terms]
        columns = {"coefficient": fit.tidy(values), "error": self._anova.noise * fit.errors(rows)}
        return pd.DataFrame(columns, [term_name(term, self.names) or "constant" for term in terms])

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Each `response`, by trial and repeat, with its `fitted` value and its `residual`.

        `far_off` marks one that the others can't explain. If the model leaves no residual, the
        fitted values are those of the terms that matter.
        """
        fit = self._fit
        simple = Fit(self._runs, [term for term in fit.terms[1:] if not is_interaction(term)])
        shown = fit if fit.residual_df else Fit(self._runs, terms_that_matter(self._anova))
        return residuals_table(fit, simple, shown)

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
        """Return the mean response at each level of `first` (rows) and `second` (columns) (eq. 9).

        The means are adjusted for the other terms, unless the pair is aliased with those.
        """
        i, j = frames.pair_of(first, second, self.names)
        names = [self.names[i], self.names[j]]
        cells = cells_of(self._fit, i, j)[0]
        return frames.cell_table(cells, names, [self.levels[name] for name in names])

    def best(self, goal: str = "max", *, confidence: float = 0.95) -> BestSetting:
        """Return the setting with the highest ("max") or lowest ("min") response, run or not.

        It rests on the terms that stand out of the noise. A quadratic model's best setting may lie
        between the levels, anywhere in the region that the runs cover.
        """
        if goal not in ("max", "min"):
            raise ValueError(f'goal must be "max" or "min", not {goal!r}')
        confidence = checks.probability("confidence", confidence)
        return best_setting(self._anova, self._aliases, 1 if goal == "max" else -1, confidence)

    def signal_to_noise(self) -> pd.DataFrame:
        """Return Taguchi's ratios in dB, from all responses at each setting, which is the index.

        `larger` is −10 log₁₀ mean(1 / y²), `smaller` is −10 log₁₀ mean(y²), and `nominal` is
        10 log₁₀(mean² / variance). Higher is better in each, and one that is undefined is NaN.
        """
        return signal_to_noise(self._runs)

    def plot(self, response: str = "mean response") -> "Figure":
        """Draw the main effects, the half-normal plot, the clearest pairs, and the residuals.

        In a quadratic model, the pairs are drawn as contours.
        """
        from matplotlib import pyplot  # so that `pyplot.show()` and notebooks display the figure

        return self._draw(pyplot.figure(), response)

    def plot_main_effects(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each factor's mean response at each of its levels."""
        from pymoo_oa import plots

        return plots.main_effects(self.main_effects, "mean response", ax, self.levels)

    def plot_interaction(
        self, first: int | str, second: int | str, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `interaction_table`, with a line for each level of `second`."""
        from pymoo_oa import plots

        return plots.interaction(self._lines(first, second), "mean response", ax)

    def plot_half_normal(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each contrast's size against where noise alone would put it: on the line."""
        from pymoo_oa import plots

        anova = self._anova
        unit = 2 / np.sqrt(len(self._runs.y))  # makes it the effect, in a two-level array
        rows = [
            (
                term_name(term, self.names),
                unit * size,
                anova.p_value(term) < SIGNIFICANT and size == max(anova.contrasts[term]),
            )
            for term in anova.effects
            for size in anova.contrasts[term]
        ]
        table = pd.DataFrame(rows, columns=["term", "size", "stands_out"])
        return plots.half_normal(table, unit * anova.noise, ax)

    def __repr__(self) -> str:
        doubts = [f"Row {trial}: {text}" for trial, _, text in summary.far_off(self.residuals)]
        return summary.as_text([*self._sections(), summary.Section(remarks=doubts)])

    def _sections(self) -> list[summary.Section]:
        sections = [summary.heading(self._runs)]
        if self._runs.quantities:
            sections.append(summary.quadratic(self.coefficients, self._runs))
        if len(self._runs.quantities) < len(self.names):
            sections.append(summary.main_effects(self.main_effects, self.levels.values()))
        if self._has_few_pairs() and not self._runs.quantities:
            sections.append(summary.interactions(self.interactions, self._fit))
        sections.append(summary.variance(self._anova, self.aliases, self._choice))
        in_chains = {alias for aliases in self.aliases.values() for alias in aliases}
        absent = [name for name in self.left_out if name not in in_chains]
        return [*sections, summary.left_out(absent, self._choice)]

    def _draw(self, figure: "Figure", response: str) -> "Figure":
        from pymoo_oa import plots
        from pymoo_oa.designs.analysis import panels

        curved = list(combinations(self._runs.quantities, 2))
        fitted = [term for term in self._anova.effects if len(term) == 2 and is_interaction(term)]
        pairs = sorted({*curved, *fitted})
        pairs.sort(key=lambda pair: (pair not in curved, -np.nan_to_num(self._anova.f_ratio(pair))))
        (wide, square), small, below = panels.page(figure, min(len(pairs), MOST_PLOTTED_PAIRS))
        plots.main_effects(self.main_effects, response, wide, self.levels)
        self.plot_half_normal(square)
        for ax, pair in zip(small, pairs, strict=False):
            if pair in curved:
                panels.contours(Surface(self._fit), pair, ax)
            else:
                ax.sharey(wide)
                plots.interaction(self._lines(*pair), response, ax)
        for ax, in_order in zip(below, (False, True), strict=True):
            panels.residuals(self.residuals, ax, in_order)
        return figure

    def _lines(self, first: int | str, second: int | str) -> pd.DataFrame:
        """Return a pair's table without any centre point, which would cut its plot's lines."""
        table, centred = self.interaction_table(first, second), set(self._runs.coding.centres)
        is_cut = centred.issuperset(frames.pair_of(first, second, self.names))
        return table.iloc[::2, ::2] if is_cut else table

    def _has_few_pairs(self) -> bool:
        is_few = 1 < len(self.names) <= summary.MOST_FACTORS_WITH_PAIRS
        return is_few and is_affordable(self._runs, 2)

    def _main_effects(self) -> pd.DataFrame:
        fit = self._fit
        n_levels = np.array([len(levels) for levels in self.levels.values()])
        factor = np.repeat(np.arange(len(n_levels)), n_levels)
        level = np.concatenate([np.arange(count) for count in n_levels])
        settings = np.full((len(factor), len(self._runs.names)), AVERAGED)
        settings[np.arange(len(factor)), factor] = level
        readings = fit.readings(settings)
        readings[[(k,) not in fit.slices for k in factor]] = np.nan
        changes = readings[level == n_levels[factor] - 1] - readings[level == 0]
        effect = fit.tidy(fit.estimates(changes))
        error = np.where(np.isnan(effect), np.nan, self._anova.noise * fit.errors(changes))

        means = np.full((len(n_levels), n_levels.max()), np.nan)
        if n_levels.max() == 3:  # a factor with two levels has no middle
            level = np.where(n_levels[factor] == 2, 2 * level, level)
        means[factor, level] = fit.tidy(fit.offset + fit.estimates(readings))
        return frames.effects_table(MainEffects(means, effect, error), self.names)
