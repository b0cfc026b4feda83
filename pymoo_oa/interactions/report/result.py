"""The result of an interaction analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_oa.core import checks
from pymoo_oa.designs import frames
from pymoo_oa.designs.analysis.main_effects import MainEffects, fit_orthogonal
from pymoo_oa.interactions.array_run import ArrayRun
from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.inquiry import Inquiry, LinkEvidence
from pymoo_oa.interactions.report.summary import summary
from pymoo_oa.interactions.subject import Subject
from pymoo_oa.numerics import graph
from pymoo_oa.numerics.repeats import mean_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REPEATS_UNDER_NOISE = 10


class InteractionAnalysis:
    """The result of `analyze_interactions`. Print it for a summary.

    Attributes
    ----------
    groups
        Lists of variable indices that can be optimised apart. Undecided pairs are kept together.
    interacts
        n × n booleans: the pairs that were shown to be linked.
    undecided
        n × n booleans: the pairs that could not be told: evaluations ran out or failed, or both
        variables are `faint`.
    faint
        The indices of the variables whose effect is too near the rounding error for a link to show.
    groups_decided
        Whether the links alone make the groups: no undecided pair could divide them, and no
        variable is `faint`.
    strength
        n × n, a DataFrame: each link's contrast, scaled to moves across the whole range, in the
        first objective's units. It is 0 where no link was found.
    links
        A row for each linked pair, strongest first, with the output that showed the link.
    main_effects
        A row for each variable, for the first objective: `effect`, the mean at its high level less
        that at its low one; that effect's standard `error`; the `range` of its means; and the mean
        at each level. NaN where evaluations ran out or failed.
    levels
        The variables' values at those levels.
    noise, resolution
        For each output: the noise's standard deviation, and the contrast below which a link is
        likely to be missed. NaN if unknown.
    n_eval, n_failed, n_base_points
        The points evaluated, those that gave NaN or infinity, and the places tested at.
    """

    def __init__(
        self,
        evaluator: BudgetedEvaluator,
        inquiries: list[Inquiry],
        array_run: ArrayRun | None,
        names: list[str],
        fdr: float,
    ) -> None:
        outputs = evaluator.subject.outputs
        self.names, self.outputs, self.fdr = names, outputs, fdr
        self.n_eval, self.n_failed = evaluator.n_eval, evaluator.n_failed
        self.max_evals = evaluator.limit
        self.n_base_points = sum(each.n_base_points for each in inquiries)
        self._space, self._array_run = evaluator.space, array_run
        self._repair, self._n_coarse = evaluator.subject.repair, evaluator.n_coarse_values
        self._start = evaluator.good_points[0] if evaluator.good_points else evaluator.space.lower
        self._surveyed = [
            (survey.base, survey.moved, *tested, each.outputs[0])
            for each in inquiries
            for survey in each.surveys
            for tested in survey.tested
        ]

        self.interacts = np.any([each.interacts for each in inquiries], axis=0)
        self.undecided = np.any([each.undecided for each in inquiries], axis=0) & ~self.interacts
        linked = graph.merged(np.arange(len(names)), graph.pairs_in(self.interacts))
        faint = np.flatnonzero(np.any([each.faint() for each in inquiries], axis=0))
        self.undecided[np.ix_(faint, faint)] |= linked[faint, None] != linked[faint]
        self.faint: list[int] = faint.tolist()
        labels = graph.merged(linked, graph.pairs_in(self.undecided))
        self.groups = graph.groups_of(labels)
        self.groups_decided = bool((labels == linked).all()) and not self.faint

        self.noise = pd.Series(np.nan, outputs, name="noise")
        self.resolution = pd.Series(np.nan, outputs, name="resolution")
        for each in inquiries:
            self.noise.iloc[each.outputs] = each.noise
            self.resolution.iloc[each.outputs] = each.resolution

        self._links = {pair: link for each in inquiries for pair, link in each.links.items()}
        self.strength, self.links = self._strengths(evaluator)
        self.main_effects = self.main_effects_on(0)
        self._is_idle = self._idle(inquiries)
        levels: Any = np.nan
        if array_run is not None:
            levels = [
                [evaluator.space.value(k, x) for x in row] for k, row in enumerate(array_run.levels)
            ]
        self.levels = pd.DataFrame(levels, names, frames.level_names(3))

    def main_effects_on(self, output: int | str) -> pd.DataFrame:
        """Return the table of main effects on any objective or constraint, such as "G[0]"."""
        column, run = frames.position(output, self.outputs), self._array_run
        is_free = self._space.span > 0
        means, effect = np.full((len(is_free), 3), np.nan), np.where(is_free, np.nan, 0.0)
        error = effect.copy()
        if run is not None:
            found = fit_orthogonal(run.array, run.values[:, column])
            levels = [0, 1, 2] if run.array.max() == 2 else [0, 2]
            means[np.ix_(is_free, levels)] = found.means
            means[~is_free] = found.means[0].mean()
            effect[is_free], error[is_free] = found.effect, found.error
        return frames.effects_table(MainEffects(means, effect, error), self.names)

    def interaction_table(
        self, first: int | str, second: int | str, *, problem: Any = None, levels: int = 3
    ) -> pd.DataFrame:
        """Return a table of an output over the values of two variables, with all else fixed.

        Its rows are levels of `first`, and its cells are the four values of the pair's test. Given
        the `problem`, it is evaluated anew on `levels` × `levels` points from bound to bound (ten
        times each under noise), which `n_eval` does not count. The output, named in
        `attrs["output"]`, is the one that links the pair, or else the objective.
        """
        i, j = frames.pair_of(first, second, self.names)
        pair = min(i, j), max(i, j)
        test = self._links.get(pair) or self._surveyed_test(pair)
        if problem is not None:
            output, start = (test.output, test.start) if test else (0, self._start)
            values, cells = self._measure(problem, pair, start, levels)
            cells = cells[..., output]
        elif test is None or test.values is None:
            raise ValueError(
                f"{self.names[i]} and {self.names[j]} were not tested on their own; "
                "pass problem= to evaluate their table"
            )
        else:
            output, cells = test.output, test.values.reshape(2, 2).T
            values = list(np.column_stack([test.start[list(pair)], test.moved]))
        labels = [
            [self._space.value(k, number) for number in np.sort(numbers)]
            for k, numbers in zip(pair, values, strict=True)
        ]
        cells = cells[np.ix_(*map(np.argsort, values))]
        table = frames.cell_table(cells, [self.names[k] for k in pair], labels)
        table = table if i < j else table.T
        table.attrs["output"] = self.outputs[output]
        return table

    def plot(self) -> "Figure":
        """Draw the strengths, the main effects and the strongest pair side by side."""
        from pymoo_oa import plots

        pairs = self.links[["first", "second"]].to_numpy().tolist()
        shown = [pair for pair in pairs[:20] if self._links[self._pair(*pair)].values is not None]
        axes = plots.panels(3 if shown else 2)
        self.plot_main_effects(axes[1])
        if shown:
            self.plot_interaction(shown[0][0], shown[0][1], axes[2])
        return self.plot_strength(axes[0])

    def plot_strength(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the strength of each pair's link as a heat map, ordered by group."""
        from pymoo_oa import plots

        return plots.strength(self.strength, self.groups, self.undecided, ax)

    def plot_main_effects(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the first objective's mean at each level of each variable."""
        from pymoo_oa import plots

        return plots.main_effects(self.main_effects, f"mean {self.outputs[0]}", ax)

    def plot_interaction(
        self,
        first: int | str,
        second: int | str,
        ax: "Axes | None" = None,
        *,
        problem: Any = None,
        levels: int = 3,
    ) -> "Figure":
        """Draw an output against one variable, with a line for each level of another."""
        from pymoo_oa import plots

        table = self.interaction_table(first, second, problem=problem, levels=levels)
        return plots.interaction(table, table.attrs["output"], ax)

    def __repr__(self) -> str:
        drawn_in = np.empty(0) if self._array_run is None else self._array_run.drawn_in
        is_fixed = self._space.span == 0
        return summary(self, is_fixed, self._is_idle, np.flatnonzero(drawn_in), self._n_coarse)

    def _idle(self, inquiries: list[Inquiry]) -> np.ndarray:
        """Return a mask of the variables that showed no effect in any test."""
        idle = np.all([each.unmoving() for each in inquiries], axis=0)
        for output, resolution in enumerate(self.resolution):
            if idle.any():
                effects = self.main_effects_on(output)
                idle &= ~(effects["range"] > np.fmax(resolution, 4 * effects["error"])).to_numpy()
        return idle

    def _pair(self, first: str, second: str) -> tuple[int, int]:
        return frames.pair_of(first, second, self.names)

    def _strengths(self, evaluator: BudgetedEvaluator) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the links' strengths, as a matrix and as a list with the strongest first."""
        # Other outputs are brought to the first one's units by the ratio of their ranges.
        spread = np.broadcast_to(evaluator.seen.spread, len(self.outputs))
        spread = np.where(spread > 0, spread, 1)
        strength, rows = np.zeros(self.interacts.shape), []
        for (i, j), link in self._links.items():
            steps = abs(link.moved - link.start[[i, j]]) / self._space.span[[i, j]]
            size = link.strength(steps)
            in_first_units = size if link.output == 0 else size / spread[link.output] * spread[0]
            strength[i, j] = strength[j, i] = in_first_units
            rows.append((self.names[i], self.names[j], in_first_units, self.outputs[link.output]))
        links = pd.DataFrame(rows, columns=["first", "second", "strength", "output"])
        return (
            pd.DataFrame(strength, self.names, self.names),
            links.sort_values("strength", ascending=False, kind="stable", ignore_index=True),
        )

    def _surveyed_test(self, pair: tuple[int, int]) -> LinkEvidence | None:
        """Return the test that a survey made of an unlinked pair, or None if it made none."""
        for base, moved, pairs, corners, output in self._surveyed:
            for values in corners[(pairs == pair).all(axis=1), :, 0]:
                if not np.isnan(values).any():
                    return LinkEvidence(output, 0.0, base, moved[list(pair)], values)
        return None

    def _measure(
        self, problem: Any, pair: tuple[int, int], start: np.ndarray, levels: int
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Evaluate a grid over two variables, and return their levels and the outputs."""
        subject = Subject(problem, self._repair, np.random.default_rng(0))
        if (problem.n_var, subject.outputs) != (len(self.names), self.outputs):
            raise ValueError("problem must be the one that was analysed")
        space, levels = self._space, checks.whole_number("levels", levels, minimum=2)
        grid = subject.snap(np.linspace(space.lower, space.upper, levels))
        values = [np.unique(grid[:, variable]) for variable in pair]
        X = np.tile(start, (*map(len, values), 1))
        X[..., pair[0]], X[..., pair[1]] = np.meshgrid(*values, indexing="ij")
        repeats = REPEATS_UNDER_NOISE if (self.noise > 0).any() else 1
        Y = subject.evaluate(np.tile(np.concatenate(X), (repeats, 1)))
        return values, mean_of(Y.reshape(repeats, *X.shape[:2], -1))
