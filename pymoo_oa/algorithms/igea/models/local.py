"""Models of the outputs within an ellipsoid, fitted to the evaluations nearest to it."""

from copy import copy
from functools import cached_property

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.core.goal import Goal
from pymoo_oa.numerics.digits import last_digits
from pymoo_oa.numerics.surrogate import Experience, Surrogate

from .chart import Chart
from .evidence import Evidence
from .formula import FormulaModel, OutputModels
from .hidden import HiddenLimits
from .kinks import kinked_columns

CROWDED, COARSELY_CROWDED = 0.02, 0.05  # tuned: in radii; of points this close, one is enough
FITTED, MOST_FITTED = 1.28, 160  # tuned: points, for each term of a quadratic and in all
SOLVED = 1e-6  # tuned: a smaller violation, in radii, is the solver's error
BLOWN_UP = 30  # tuned: a formula's value so many times what other points suggest is left out
USUAL_CAUTION = 0.5  # tuned: in standard deviations, how far a step keeps inside a hidden limit


def n_fitted(n_var: int, n_links: int) -> int:
    """Return how many points to fit: somewhat more than the quadratic has terms."""
    n_terms = (n_var + 1) * (n_var + 2) / 2
    sparse = min(6 * n_var, 4 * n_var + 50) + min(n_links, 2 * n_var)  # tuned
    return int(max(min(FITTED * n_terms, MOST_FITTED), sparse, 12))


def square_root(wide: np.ndarray) -> np.ndarray:
    """Return a square matrix that takes the unit ball to the same ellipsoid as `wide` does."""
    return np.linalg.qr(wide.T)[1].T


class LocalModel:
    """Predicts the objective and the constraints near the place `centre`.

    Its region is the ellipsoid that `root` makes of the unit ball, in the chart. Its coordinates z
    are 0 at the centre and measure in radii of that region. If it `is_coarse`, the region is
    widened to hold a whole step and another option. `sizes` says how much each output changes over
    a radius. If the task has a goal, it models the raw outputs and applies the goal to them.
    """

    caution = USUAL_CAUTION

    def __init__(
        self,
        task: Task,
        chart: Chart,
        centre: np.ndarray,
        root: np.ndarray,
        experience: Experience | None = None,
        multipliers: np.ndarray | None = None,
        is_coarse: bool = False,
        least_fitted: int = 0,
    ) -> None:
        self.chart, self.centre, self.is_coarse, n = chart, centre, is_coarse, chart.n_ordered
        self._task, self._multipliers, self._experience = task, multipliers, experience
        self._v, self.axes = chart.place(centre), np.eye(chart.size)
        self.axes *= 1 if is_coarse else min(np.abs(root).max(initial=1e-300), 1)
        self.axes[:n, :n] = root
        if is_coarse and not chart.is_real.all():
            wider = np.hstack([root, np.diag(chart.steps_at(centre))])
            self.axes[:n, :n] = square_root(wider)
        self.inverse = np.linalg.inv(self.axes)
        self.directions = np.linalg.qr(self.inverse[:, :n][:, chart.is_real | is_coarse])[0]
        self._seen = seen = Evidence.of(task)
        n_axes, goal = chart.size, task.usable_goal
        if not is_coarse and chart.frame.step.any():
            seen, n_axes = _with_same_wholes(chart, centre, seen)
        Z, rows = self.z(seen.U), np.flatnonzero(~seen.has_failed)
        size = max(n_fitted(n_axes, experience.n_links if experience else 0), least_fitted)
        rows = rows[_nearest(Z[rows], size, COARSELY_CROWDED if is_coarse else CROWDED)]
        rows = rows if goal is None else rows[_is_tame(Z[rows], seen.Y[rows])]
        self.Z, self._n_judged = Z[rows], 2 * n_axes + 4  # tuned
        self._known = seen.Y[rows] if goal is None else seen.measured[rows]
        how = self.Z, self._known, self._n_judged, self.axes.T, experience
        if goal is None:
            self._use(Surrogate(*how), self._known)
            return
        self._outputs = OutputModels(*how)
        if not task.noises.any():  # or a small gain would drown in the error at the centre
            self._outputs.surrogate.pin(self.Z[0], self._outputs.known[0])
        self._use_formula(goal)

    def with_goal(self, goal: Goal) -> "LocalModel":
        """Return a model of another formula of the same raw outputs, which needs no new fit."""
        other = self.with_caution(self.caution)
        other.__dict__.pop("hessian", None)
        other._use_formula(goal)
        return other

    def with_caution(self, caution: float) -> "LocalModel":
        """Return the same model, whose steps keep so far inside the hidden limits."""
        other = copy(self)
        other.caution, other.hidden = caution, self.hidden
        return other

    @cached_property
    def hidden(self) -> HiddenLimits | None:
        """The limits that only say yes or no, if any has shown an edge."""
        if not self._seen.is_barred.any():
            return None
        finders = self._experience.edges if self._experience else {}
        offsets = self.chart.place(self._seen.U) - self._v
        return HiddenLimits.of(self._seen, offsets, self.axes, finders)

    @cached_property
    def hessian(self) -> np.ndarray:
        """The Hessian at the centre of the objective plus the constraints times multipliers."""
        multipliers = 0 * self.values[1:] if self._multipliers is None else self._multipliers
        return self.surrogate.hessian(np.zeros(self.chart.size), np.append(1, multipliers))

    @cached_property
    def last_digits(self) -> np.ndarray:
        """The least change of each output that the simulator's printed digits show, or 0."""
        digits = last_digits(self._known[: 2 * self._n_judged])
        if isinstance(self.surrogate, FormulaModel) and digits.any():
            return self.surrogate.changes_by(digits)
        return digits if digits.any() else 0 * self.values

    def z(self, U: np.ndarray) -> np.ndarray:
        """Return the model's coordinates of places in the unit cube."""
        return (self.chart.place(U) - self._v) @ self.inverse.T

    def u(self, Z: np.ndarray) -> np.ndarray:
        """Return the places in the unit cube of the model's coordinates."""
        return self.chart.unit(self._v + Z @ self.axes.T)

    def predict(self, U: np.ndarray) -> np.ndarray:
        return self.surrogate.predict(self.z(U))

    def measured(self, U: np.ndarray) -> np.ndarray:
        """Predict the raw outputs, for a task that has a goal."""
        return self._outputs.raw(self._outputs.surrogate.predict(self.z(U)))

    def hazard(self, U: np.ndarray) -> np.ndarray:
        """Return by how many standard deviations each place is too near a hidden limit, or 0."""
        if self.hidden is None:
            return np.zeros(len(U))
        allowed = 0.1 - min(self.caution, USUAL_CAUTION)  # a step that was solved for must pass
        return np.maximum(self.hidden.scores(self.z(U)).max(axis=1) - allowed, 0)

    def best_first(self, U: np.ndarray) -> np.ndarray:
        """Return the indices that sort places by their hazard, and then by their predictions."""
        order = self.ranked(self.predict(U))
        return order[self.hazard(U)[order].argsort(kind="stable")]

    def ranked(self, Y: np.ndarray) -> np.ndarray:
        """Return the indices that sort rows of outputs by violation, and then by objective."""
        return np.lexsort((Y[:, 0], np.maximum(self.violation(Y), SOLVED)))

    def lead_over(self, other: "LocalModel") -> float:
        """Return how much smaller its log errors are, on the objective and nearby constraints."""
        own, theirs = (
            np.abs(each.surrogate.errors).mean(axis=0) + 1e-9 * other.sizes
            for each in (self, other)
        )
        matters = np.append(True, (other.values > -2 * other.sizes)[1:])
        return float(np.log(theirs / own)[matters].mean())

    def violation(self, Y: np.ndarray) -> np.ndarray:
        """Return about how far rows of outputs are from the feasible side, in radii."""
        return np.linalg.norm(np.maximum(Y[..., 1:], 0) / self.sizes[1:], axis=-1)

    def _use_formula(self, goal: Goal) -> None:
        where = self.chart, self._v, self.axes, self.Z
        model = FormulaModel(self._outputs, goal, self._task, *where, self._seen.flags)
        self._use(model, model.known)
        self.is_kinked = kinked_columns(model)

    def _use(self, surrogate: Surrogate | FormulaModel, known: np.ndarray) -> None:
        self.surrogate, self.is_kinked = surrogate, np.zeros(known.shape[1], bool)
        self.values, self.slopes = surrogate.at(np.zeros(self.chart.size))
        sizes = np.linalg.norm(self.slopes, axis=1)
        spread = np.nan_to_num(np.abs(known[: self._n_judged] - self.values)).max(axis=0)
        reach = max(np.linalg.norm(self.Z[: self._n_judged], axis=1).max(), 1)
        least = 1e-3 * spread / reach**2  # tuned: for an output that is flat at the centre
        self.sizes = np.maximum(sizes, least) + 1e-15 * np.abs(self.values) + 1e-300


def _with_same_wholes(chart: Chart, centre: np.ndarray, seen: Evidence) -> tuple[Evidence, int]:
    """Keep only the points that share the centre's discrete values, if there are enough.

    Also return the number of axes along which the points that are kept can differ.
    """
    grid, n_real = chart.frame.grid, int(chart.is_real.sum())
    is_same = (np.abs(seen.U - centre) < grid / 2)[:, grid > 0].all(axis=1)
    if np.count_nonzero(is_same & ~seen.has_failed) < 2 * n_real + 2:
        return seen, chart.size
    return seen.take(is_same), n_real


def _nearest(Z: np.ndarray, count: int, crowded: float) -> np.ndarray:
    """Return the rows nearest the origin, without those that crowd a nearer one."""
    distances = np.linalg.norm(Z, axis=1)
    order = np.argsort(distances, kind="stable")
    cell = crowded * 2 ** np.ceil(np.log2(np.maximum(distances[order, None], 1)))
    cells = np.rint(Z[order] / cell) * cell @ np.sqrt(np.arange(2, Z.shape[1] + 2) + np.pi)
    return order[np.sort(np.unique(cells, return_index=True)[1])[:count]]


def _is_tame(Z: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """Return which rows have not blown up. One that has would spoil the fit at all the others."""
    if len(Z) < 4:
        return np.ones(len(Z), bool)
    distances = np.linalg.norm(Z - Z[0], axis=1, keepdims=True) + 1e-300
    rises, nearest = Y - Y[0], slice(1, 2 * Z.shape[1] + 3)
    slopes = np.quantile(np.abs(rises / distances)[nearest], 0.75, axis=0, method="lower")
    return ((rises <= BLOWN_UP * (np.abs(Y[0]) + slopes * distances)) | (slopes == 0)).all(axis=1)
