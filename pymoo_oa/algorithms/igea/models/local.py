"""Models of the outputs within an ellipsoid, fitted to the evaluations nearest to it."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.core.goal import Goal
from pymoo_oa.numerics.surrogate import Experience, Surrogate

from .chart import Chart
from .evidence import Evidence
from .formula import FormulaModel, OutputModels
from .kinks import Pieces, kinked_columns
from .subproblem import lowest_point

CROWDED, COARSELY_CROWDED = 0.02, 0.05  # tuned: in radii; of points this close, one is enough
FITTED, MOST_FITTED = 1.28, 160  # tuned: points, for each term of a quadratic and in all
SOLVED = 1e-6  # tuned: a smaller violation, in radii, is the solver's error
FAILED = 2.0  # tuned: a failure's label; the others' is −1, so steps keep to the safe side
BLOWN_UP = 30  # tuned: a value so many times what the other points suggest is left out
MOST_ROUNDS = 12  # tuned: of adding cuts to a formula with kinks, and solving again
LEAST_FAILURES = 3  # tuned: fewer make no region


def n_fitted(n_var: int, n_links: int) -> int:
    """Somewhat more than a quadratic has terms, or else enough for one with few interactions."""
    n_terms = (n_var + 1) * (n_var + 2) / 2
    sparse = min(6 * n_var, 4 * n_var + 50) + min(n_links, 2 * n_var)  # tuned
    return int(max(min(FITTED * n_terms, MOST_FITTED), sparse, 12))


def square_root(wide: np.ndarray) -> np.ndarray:
    """A square matrix that takes the unit ball to the same ellipsoid as `wide` does."""
    return np.linalg.qr(wide.T)[1].T


class LocalModel:
    """Its coordinates z are 0 at `centre`, and the ellipsoid is their unit ball.

    That is `root` times a ball in the chart. If it `is_coarse`, it is widened to hold a whole step
    and another option. `sizes` says how much each output changes over a radius.
    """

    def __init__(
        self,
        task: Task,
        chart: Chart,
        centre: np.ndarray,
        root: np.ndarray,
        experience: Experience | None = None,
        multipliers: np.ndarray | None = None,
        is_coarse: bool = False,
    ) -> None:
        self.chart, self.centre, n = chart, centre, chart.n_ordered
        self._v, self.axes = chart.place(centre), np.eye(chart.size)
        self.axes *= 1 if is_coarse else min(np.abs(root).max(initial=1e-300), 1)
        self.axes[:n, :n] = root
        if is_coarse and not chart.is_real.all():
            wider = np.hstack([root, np.diag(chart.steps_at(centre))])
            self.axes[:n, :n] = square_root(wider)
        self._inverse = np.linalg.inv(self.axes)
        self.is_coarse, n_axes = is_coarse, chart.size
        self.directions = np.linalg.qr(self._inverse[:, :n][:, chart.is_real | is_coarse])[0]
        seen = Evidence.of(task)
        if not is_coarse and chart.frame.step.any():
            seen, n_axes = _with_same_wholes(chart, centre, seen)
        Z, failed = self.z(seen.U), seen.has_failed
        size = n_fitted(n_axes, experience.n_links if experience else 0)
        crowded = COARSELY_CROWDED if is_coarse else CROWDED
        near = _nearest(Z, size + min(failed.sum(), size), crowded)
        self.Z, fitted = Z[near], near[~failed[near]]
        if not len(fitted):
            fitted = np.flatnonzero(~failed)[-1:]
        self.hazard = _hazard(self.Z, failed[near])
        if task.usable_goal is not None:
            fitted = fitted[_is_tame(Z[fitted], seen.Y[fitted])]
            self.Z = Z[fitted]
        self._task, self._multipliers, self._fitted = task, multipliers, Z[fitted]
        self._n_judged = 2 * n_axes + 4  # tuned
        how = self._n_judged, self.axes.T, experience
        if (goal := task.usable_goal) is None:
            self._use(Surrogate(self._fitted, seen.Y[fitted], *how), seen.Y[fitted])
        else:
            self._outputs = OutputModels(self._fitted, seen.measured[fitted], *how)
            if not task.noises.any():  # else a small gain would drown in the error at the centre
                self._outputs.surrogate.pin(self._fitted[0], self._outputs.known[0])
            self._use_formula(goal)

    def with_goal(self, goal: Goal, multipliers: np.ndarray | None = None) -> "LocalModel":
        """Return a model of another formula of the same raw outputs, which needs no new fit."""
        other = copy(self)
        other._multipliers = multipliers
        other.__dict__.pop("hessian", None)
        other._use_formula(goal)
        return other

    def _use_formula(self, goal: Goal) -> None:
        frame = self._task, self.chart, self._v, self.axes
        model = FormulaModel(self._outputs, goal, *frame, self._fitted)
        self._use(model, model.known)
        self._is_kinked = kinked_columns(model)

    def _use(self, surrogate: Surrogate | FormulaModel, known: np.ndarray) -> None:
        self.surrogate, self._is_kinked = surrogate, np.zeros(known.shape[1], bool)
        self.values, self.slopes = surrogate.at(np.zeros(self.chart.size))
        sizes = np.linalg.norm(self.slopes, axis=1)
        spread = np.nan_to_num(np.abs(known[: self._n_judged] - self.values)).max(axis=0)
        reach = max(np.linalg.norm(self._fitted[: self._n_judged], axis=1).max(), 1)
        least = 1e-3 * spread / reach**2  # tuned: for an output that is flat at the centre
        self.sizes = np.maximum(sizes, least) + 1e-15 * np.abs(self.values) + 1e-300

    @cached_property
    def hessian(self) -> np.ndarray:
        """The Hessian at the centre of the objective plus the constraints times multipliers."""
        multipliers = 0 * self.values[1:] if self._multipliers is None else self._multipliers
        return self.surrogate.hessian(np.zeros(self.chart.size), np.append(1, multipliers))

    def z(self, U: np.ndarray) -> np.ndarray:
        return (self.chart.place(U) - self._v) @ self._inverse.T

    def u(self, Z: np.ndarray) -> np.ndarray:
        return self.chart.unit(self._v + Z @ self.axes.T)

    def predict(self, U: np.ndarray) -> np.ndarray:
        return self.surrogate.predict(self.z(U))

    def measured(self, U: np.ndarray) -> np.ndarray:
        """Predict the raw outputs, for a task that has a goal."""
        return self._outputs.raw(self._outputs.surrogate.predict(self.z(U)))

    def is_hazardous(self, U: np.ndarray) -> np.ndarray:
        if self.hazard is None:
            return np.zeros(len(U), bool)
        return self.hazard.predict(self.z(U))[:, 0] > SOLVED

    def best_first(self, U: np.ndarray) -> np.ndarray:
        Y = self.predict(U)
        violations = np.maximum(self.violation(Y), SOLVED)
        return np.lexsort((Y[:, 0], violations, self.is_hazardous(U)))

    def lead_over(self, other: "LocalModel") -> float:
        """By the logarithm of the error, on the objective and the constraints within reach."""
        own, theirs = (
            np.abs(each.surrogate.errors).mean(axis=0) + 1e-9 * other.sizes
            for each in (self, other)
        )
        matters = np.append(True, (other.values > -2 * other.sizes)[1:])
        return float(np.log(theirs / own)[matters].mean())

    def violation(self, Y: np.ndarray) -> np.ndarray:
        """About the distance to the feasible side, in radii."""
        return np.linalg.norm(np.maximum(Y[..., 1:], 0) / self.sizes[1:], axis=-1)

    def minimum(
        self, start: np.ndarray, free: np.ndarray, margins: np.ndarray, radius: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best place within `radius` of `start`, and the multipliers of the constraints there.

        Only the `free` ordered variables move. If no place is feasible, it is the least infeasible.
        """
        places = np.flatnonzero(free)
        basis, triangle = np.linalg.qr(self._inverse[:, places])
        moves = radius * np.linalg.inv(triangle)  # of the free variables, for each of the basis
        v = self.chart.place(start)
        origin, basis, sizes = self.z(start), radius * basis, radius * self.sizes
        if isinstance(self.surrogate, FormulaModel) and not self._is_kinked[0]:
            # Along a valley the slope is far below the size, and the solver would stop at once.
            sizes[0] = max(np.linalg.norm(self.surrogate.at(origin)[1][0] @ basis), 1e-6 * sizes[0])
        limits = np.append(self.values[0], -margins)
        lengths = np.tile(np.linalg.norm(moves, axis=1), 2)
        room = np.concatenate([1 - v[places], v[places]]) / lengths
        walls, room = (np.vstack([moves, -moves]) / lengths[:, None])[room < 1], room[room < 1]

        def solve(smooth: Any, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            own_limits, own_sizes = limits[owners], sizes[owners]

            def functions(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
                values, slopes = smooth.at(z := origin + basis @ t)
                values = (values - own_limits) / own_sizes
                slopes = slopes @ basis / own_sizes[:, None]
                if self.hazard is not None:
                    hazard, slope = self.hazard.at(z)
                    values, slopes = np.append(values, hazard), np.vstack([slopes, slope @ basis])
                return np.concatenate([values, walls @ t - room]), np.concatenate([slopes, walls])

            n_terms = np.count_nonzero(owners == 0)
            hessian = basis.T @ self.hessian @ basis / sizes[0] * (not self._is_kinked[0])
            t, multipliers = lowest_point(functions, n_terms, len(owners) - n_terms, hessian)
            return t, np.bincount(owners[n_terms:], multipliers, len(sizes))[1:]

        found = []
        if not (self._is_kinked[0] and self.surrogate.goal.combines):
            found.append(solve(self.surrogate, np.arange(len(sizes))))
        if self._is_kinked.any():
            pieces = Pieces(self.surrogate, self._is_kinked, origin)
            for _ in range(MOST_ROUNDS):
                found.append(solve(pieces, pieces.owners))
                if not pieces.extend(origin + basis @ found[-1][0], self.sizes):
                    break
            Y = self.surrogate.predict(origin + np.array([t for t, _ in found]) @ basis.T)
            found = [found[np.lexsort((Y[:, 0], np.maximum(self.violation(Y), SOLVED)))[0]]]
        t, multipliers = found[0]
        v[places] += moves @ t
        u, moved = start.copy(), self.chart.ordered[places]
        u[moved] = self.chart.unit(v)[moved]
        return u, multipliers * sizes[0] / sizes[1:]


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
    """The rows nearest the origin, without those that crowd a nearer one."""
    distances = np.linalg.norm(Z, axis=1)
    order = np.argsort(distances, kind="stable")
    cell = crowded * 2 ** np.ceil(np.log2(np.maximum(distances[order, None], 1)))
    cells = np.rint(Z[order] / cell) * cell @ np.sqrt(np.arange(2, Z.shape[1] + 2) + np.pi)
    return order[np.sort(np.unique(cells, return_index=True)[1])[:count]]


def _is_tame(Z: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """Return which rows have not blown up. One that has would spoil the fit at all the others."""
    distances = np.linalg.norm(Z - Z[0], axis=1, keepdims=True) + 1e-300
    rises, nearest = Y - Y[0], slice(1, 2 * Z.shape[1] + 3)
    if len(Z) < 4:
        return np.ones(len(Z), bool)
    slopes = np.quantile(np.abs(rises / distances)[nearest], 0.75, axis=0, method="lower")
    usual = np.abs(Y[0]) + slopes * distances
    return ((rises <= BLOWN_UP * usual) | (slopes == 0)).all(axis=1)


def _hazard(Z: np.ndarray, failed: np.ndarray) -> Surrogate | None:
    """A model that is positive where evaluations fail, unless they seem to do so at random."""
    if not LEAST_FAILURES <= failed.sum() < len(failed):
        return None
    model = Surrogate(Z, np.where(failed, FAILED, -1)[:, None])
    return model if (model.errors[failed] > -FAILED).mean() >= 0.5 else None
