"""Models of a simulator's raw outputs, and a goal's formula applied to what they predict."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.core.goal import Goal
from pymoo_oa.numerics.surrogate import Experience, Surrogate

from .chart import Chart
from .evidence import judged

MOST_MODELS, MODELS_EACH = 24, 2  # tuned: outputs that get a model, and more for each variable
POINTS_FOR_LOGS = 1.5  # tuned: times those of a plane; with fewer, a scale would be chosen by luck
TERMS_EACH = 3  # tuned: the largest terms of a worst case that matter, for each variable
SLOPE_STEP, BEND_STEP = 1e-3, 0.05  # tuned: in radii, for the formula's finite differences
VARIABLE_STEP = 1e-6  # derived: about the cube root of the precision, as a share of the range
OFF_LIMITS = 1e3  # tuned: where a formula has no value, it is so many times its spread too high

# Takes rows of places in the unit cube and of raw outputs, and returns a row of values for each.
Formula = Callable[[np.ndarray, np.ndarray], np.ndarray]


class OutputModels:
    """A surrogate of the raw outputs, or of their leading principal components if they are many.

    What it predicts is called the modelled values. `known` holds those of the fitted points.
    """

    def __init__(
        self,
        Z: np.ndarray,
        Y: np.ndarray,
        n_judged: int,
        axes: np.ndarray,
        experience: Experience | None,
    ) -> None:
        # An output that the formula does not need may be missing. It then counts as unchanged.
        is_given = np.isfinite(Y[0])
        changes = np.nan_to_num(Y - Y[0], nan=0, posinf=0, neginf=0)
        self._components: np.ndarray | None = None
        if Y.shape[1] <= (count := MOST_MODELS + MODELS_EACH * Z.shape[1]):
            self._base = np.where(is_given, 0, Y[0])
            self.known = np.where(is_given, Y[0], 0) + changes
        else:
            self._base = Y[0]
            self.known, self._components = _principal_components(changes, Z - Z[0], count)
        may_log = len(Z) >= POINTS_FOR_LOGS * (Z.shape[1] + 1)
        self.surrogate = Surrogate(Z, self.known, n_judged, axes, experience, may_log)

    def raw(self, modelled: np.ndarray) -> np.ndarray:
        """Return the raw outputs that rows of modelled values stand for."""
        return self._base + (modelled if self._components is None else modelled @ self._components)


class FormulaModel:
    """Predicts the objective and the constraints by a goal's formula of the modelled outputs.

    It answers as a `Surrogate` does, in the coordinates z that `origin + axes @ z` places in the
    chart. `Z` holds the fitted points, nearest first. The constraints `flags` are shown as met.
    """

    def __init__(
        self,
        outputs: OutputModels,
        goal: Goal,
        task: Task,
        chart: Chart,
        origin: np.ndarray,
        axes: np.ndarray,
        Z: np.ndarray,
        flags: list[int],
    ) -> None:
        self.outputs, self.goal, self.Z, self._flags = outputs, goal, Z, flags
        self._task, self._chart, self._origin, self._axes = task, chart, origin, axes
        self._uses_variables = True
        U, Y = self.places(Z), outputs.raw(outputs.known)
        self.known = self.values(U, Y)
        elsewhere = self.values(task.frame.snap((U + 0.618) % 1), Y)
        self._x = task.points(U[:1])
        self._uses_variables = not np.array_equal(elsewhere, self.known, equal_nan=True)
        spread = np.nan_to_num(np.abs(self.known - self.known[0])).max(axis=0)
        self._too_high = np.nan_to_num(self.known[0]) + OFF_LIMITS * spread
        self._gain = self._gain_of_terms(U, Y) if goal.combines else 1.0

    def predict(self, Z: np.ndarray) -> np.ndarray:
        values = self.values(self.places(Z), self.outputs.raw(self.outputs.surrogate.predict(Z)))
        return np.where(np.isfinite(values), values, self._too_high)

    def at(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the objective and the constraints at one point, and a row of slopes for each."""
        modelled, slopes = self.outputs.surrogate.at(z)
        values, along, direct = self.linearised(self.smooth, z, modelled, SLOPE_STEP * slopes.T)
        slopes = np.nan_to_num(along / SLOPE_STEP + direct, posinf=0, neginf=0)
        return np.where(np.isfinite(values), values, self._too_high), slopes

    def hessian(self, z: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the Hessian of the weighted sum of the objective and the constraints."""
        if self.goal.combines == "max":
            # It has kinks in place of bends, in the directions in which its terms are steep.
            modelled, slopes = self.outputs.surrogate.at(z)
            values, along, direct = self.linearised(self.terms, z, modelled, SLOPE_STEP * slopes.T)
            steepest = (along / SLOPE_STEP + direct)[self.leading(values)]
            return steepest.T @ steepest / (np.linalg.norm(steepest) + 1e-300)
        ahead = np.array([weights @ self.at(z + step)[1] for step in BEND_STEP * np.eye(len(z))])
        bends = (ahead - weights @ self.at(z)[1]) / BEND_STEP
        return (bends + bends.T) / 2

    @cached_property
    def errors(self) -> np.ndarray:
        """The errors at the nearest points, when each is left out of the fit."""
        errors = self.outputs.surrogate.errors
        n = len(errors)
        guesses = self.outputs.raw(self.outputs.known[:n] + errors)
        return np.nan_to_num(self.values(self.places(self.Z[:n]), guesses) - self.known[:n])

    def changes_by(self, errors: np.ndarray) -> np.ndarray:
        """Return about how much the values at the centre change with errors in the raw outputs."""
        signs = np.sign(np.sin(np.outer([1, 2, 3], 1 + np.arange(len(errors))) ** 2))
        Y = self.outputs.raw(self.outputs.known[:1]) + signs * errors
        found = self.values(self.places(self.Z[:1]).repeat(len(Y), axis=0), Y)
        return np.nan_to_num(np.abs(found - self.known[0])).mean(axis=0)

    def places(self, Z: np.ndarray) -> np.ndarray:
        """Return the nearest allowed places in the unit cube."""
        if not self._uses_variables:
            return Z
        return self._task.frame.snap(self._chart.unit(self._origin + Z @ self._axes.T))

    def values(self, U: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """Return the objective, then the constraints, for places with these raw outputs."""
        values = judged(self.goal(self._points(U), Y), self._task)
        values[:, self._flags] = -1
        return values

    def terms(self, U: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """Return the terms of a worst case, scaled so that the largest is about the objective."""
        return self.known[0, 0] + self._gain * (self.goal.terms(self._points(U), Y) - self._level)

    def leading(self, terms: np.ndarray) -> np.ndarray:
        """Return the indices of the terms that may decide a worst case nearby."""
        return np.argsort(-terms)[: TERMS_EACH * (self._chart.size + 1)]

    def smooth(self, U: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """Return `values`, but with a plain sum of squares in place of, say, its square root."""
        values = self.values(U, Y)
        if self.goal.combines == "squares" and self._gain != 1:
            values[:, 0] = self.known[0, 0] + self._gain * (self._combined(U, Y) - self._level)
        return values

    def linearised(
        self, formula: Formula, z: np.ndarray, modelled: np.ndarray, steps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a formula's values at `z`, given the `modelled` values, and two kinds of slope.

        The first is its change over each row of `steps` of those values. The second is its slope
        in z while they stay as they are, as it may use the variables too.
        """
        n, U = len(steps), self.places(z[None])
        y, steps = self.outputs.raw(modelled), self.outputs.raw(modelled + steps)
        found = formula(U.repeat(2 * n + 1, axis=0), np.vstack([steps, 2 * y - steps, y]))
        values, along = found[-1], (found[:n] - found[n:-1]).T / 2
        direct = np.zeros((len(values), len(z)))
        if self._uses_variables and (n := self._chart.n_ordered):
            chart, frame = self._chart, self._task.frame
            moves = np.diag(np.maximum(frame.grid, VARIABLE_STEP))[chart.ordered]
            ends = frame.snap(np.vstack([U + moves, U - moves]))
            found, V = formula(ends, np.tile(y, (2 * n, 1))), chart.place(ends)
            slopes = (found[:n] - found[n:]).T / np.diag(V[:n] - V[n:])
            # Between whole values the formula can't be run, so it is taken as a straight line.
            values = values + slopes @ (self._origin + self._axes @ z - chart.place(U[0]))[:n]
            direct = slopes @ self._axes[:n]
        return values, along, direct

    def _points(self, U: np.ndarray) -> np.ndarray:
        return self._task.points(U) if self._uses_variables else self._x.repeat(len(U), axis=0)

    def _combined(self, U: np.ndarray, Y: np.ndarray) -> np.ndarray:
        terms = self.goal.terms(self._points(U), Y)
        return terms.max(axis=1) if self.goal.combines == "max" else (terms * terms).sum(axis=1)

    def _gain_of_terms(self, U: np.ndarray, Y: np.ndarray) -> float:
        """Return how fast the objective rises with its combined terms, near the centre."""
        combined = self._combined(U, Y)
        self._level = combined[0]
        gains = (self.known[:, 0] - self.known[0, 0]) / (combined - self._level)
        return float(next(iter(gains[(gains > 0) & (gains < np.inf)]), 1))


def _principal_components(
    changes: np.ndarray, offsets: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` scores for each row of `changes`, and the matrix that turns them back.

    Each row is taken as a slope, and each column in its own unit, so that neither far points nor
    large outputs crowd out the others.
    """
    slopes = changes / (np.linalg.norm(offsets, axis=1, keepdims=True) + SLOPE_STEP)
    slopes /= (units := np.abs(slopes).max(axis=0) + 1e-300)
    strengths, mixes = np.linalg.eigh(slopes @ slopes.T)
    is_kept = (strengths > 1e-14 * strengths[-1])[: -count - 1 : -1]
    basis = np.linalg.qr(slopes.T @ mixes[:, : -count - 1 : -1][:, : max(is_kept.sum(), 1)])[0]
    return changes / units @ basis, basis.T * units
