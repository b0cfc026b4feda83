"""The best step that a local model offers, when some of the variables are free to move."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .formula import FormulaModel
from .kinks import Pieces
from .subproblem import Functions, lowest_point

if TYPE_CHECKING:
    from .local import LocalModel

MOST_ROUNDS = 12  # tuned: of adding cuts to a formula with kinks, and solving again
NO_ROOM, LEAST_PART = 1e-6, 1e-3  # tuned: shares of a constraint's change over the whole box
LEAST_SLOPE = 1e-6  # tuned: as a share of a formula's size


class Moves:
    """The moves of the `free` ordered variables within `radius` of `start`, as a unit ball of t.

    The constraints are to hold by `margins`, and the hidden limits by the model's caution.
    """

    def __init__(
        self,
        model: "LocalModel",
        start: np.ndarray,
        free: np.ndarray,
        margins: np.ndarray,
        radius: float = 1.0,
    ) -> None:
        start, free, is_pinning = _pinned(model, start, free)
        margins = np.where(is_pinning, -radius * model.sizes[1:], margins)
        self._model, self._start, self._radius = model, start, radius
        self._axes = np.flatnonzero(free)
        basis, triangle = np.linalg.qr(model.inverse[:, self._axes])
        self._origin, self._basis = model.z(start), radius * basis
        self._moves = moves = radius * np.linalg.inv(triangle)  # in the chart, for each of t
        self._limits, self._sizes = np.append(model.values[0], -margins), radius * model.sizes
        v, lengths = model.chart.place(start)[self._axes], np.tile(np.linalg.norm(moves, axis=1), 2)
        walls, room = np.vstack([moves, -moves]) / lengths[:, None], np.append(1 - v, v) / lengths
        self._walls, self._room = walls[room < 1], room[room < 1]

    def lowest(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the best place and the constraints' multipliers, or the least infeasible place."""
        model, surrogate, sizes = self._model, self._model.surrogate, self._sizes
        if not len(self._axes):
            return self._start, 0 * sizes[1:]
        formula = surrogate if isinstance(surrogate, FormulaModel) else None
        if formula and not model.is_kinked[0]:
            # Along a valley the slope is far below the size, and the solver would stop at once.
            slope = np.linalg.norm(formula.at(self._origin)[1][0] @ self._basis)
            sizes[0] = max(slope, LEAST_SLOPE * sizes[0])
        hessian, found = np.zeros((len(self._axes),) * 2), []
        if not model.is_kinked[0]:
            hessian = self._basis.T @ model.hessian @ self._basis / sizes[0]
        if not (formula and formula.goal.combines == "max"):
            found.append(self._solve(surrogate.at, np.arange(len(sizes)), hessian))
        if formula and model.is_kinked.any():
            pieces = Pieces(formula, model.is_kinked, self._origin)
            for _ in range(MOST_ROUNDS):
                found.append(self._solve(pieces.at, pieces.owners, hessian))
                if not pieces.extend(self._origin + self._basis @ found[-1][0], model.sizes):
                    break
            Z = self._origin + np.array([t for t, _ in found]) @ self._basis.T
            found = [found[model.ranked(formula.predict(Z))[0]]]
        t, multipliers = found[0]
        return self._place(t), multipliers * sizes[0] / sizes[1:]

    def nearest(self) -> np.ndarray:
        """Return the place nearest to the start that keeps all limits."""
        if not len(self._axes):
            return self._start
        model, towards = self._model, np.linalg.pinv(self._basis).T

        def distance_first(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (values, slopes), t = model.surrogate.at(z), (z - self._origin) @ towards
            values[0] = self._limits[0] + self._sizes[0] * (t @ t) / 2
            slopes[0] = self._sizes[0] * towards @ t
            return values, slopes

        owners = np.arange(len(self._sizes))
        return self._place(self._solve(distance_first, owners, np.eye(len(self._axes)))[0])

    def _solve(
        self,
        at: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
        owners: np.ndarray,
        hessian: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve for smooth functions, each a piece of the output that `owners` names."""
        n_terms, n_edges = int((owners == 0).sum()), len(self._model.hidden or ())
        n_pieces = len(owners) - n_terms
        t, prices = lowest_point(self._scaled(at, owners), n_terms, n_pieces + n_edges, hessian)
        return t, np.bincount(owners[n_terms:], prices[:n_pieces], len(self._sizes))[1:]

    def _scaled(self, at: Functions, owners: np.ndarray) -> Functions:
        """Return those functions, the hidden limits and the box's walls, with slopes of about 1."""
        model, basis, radius = self._model, self._basis, self._radius
        limits, sizes = self._limits[owners], self._sizes[owners]

        def functions(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            own, rates = at(z := self._origin + basis @ t)
            values, slopes = [(own - limits) / sizes], [rates @ basis / sizes[:, None]]
            if model.hidden:
                beyond, rates = model.hidden.at(z, model.caution)
                values, slopes = [*values, beyond / radius], [*slopes, rates @ basis / radius]
            values.append(self._walls @ t - self._room)
            return np.concatenate(values), np.concatenate([*slopes, self._walls])

        return functions

    def _place(self, t: np.ndarray) -> np.ndarray:
        chart, u = self._model.chart, self._start.copy()
        v, moved = chart.place(u), chart.ordered[self._axes]
        v[self._axes] += self._moves @ t
        u[moved] = chart.unit(v)[moved]
        return u


def _pinned(
    model: "LocalModel", start: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fix the variables that a constraint pins to a bound, as "a ≤ 10 y" does while y is 0.

    No step can keep a margin inside such a constraint. Return the start with those variables on
    their bounds, the variables that stay free, and which constraints pin them.
    """
    if len(model.values) == 1:
        return start, free, np.zeros(0, bool)
    chart, (values, slopes) = model.chart, model.surrogate.at(model.z(start))
    v, rates = chart.place(start), slopes[1:] @ model.inverse[:, : chart.n_ordered] * free
    bounds, changes = 1.0 * (rates < 0), np.abs(rates).sum(axis=1)
    least = values[1:] + (rates * (bounds - v[: chart.n_ordered])).sum(axis=1)
    is_pinning = np.abs(least) <= NO_ROOM * changes
    rows, axes = np.nonzero(is_pinning[:, None] & (np.abs(rates) > LEAST_PART * changes[:, None]))
    start, free = start.copy(), free.copy()
    start[chart.ordered[axes]], free[axes] = bounds[rows, axes], False
    return start, free, is_pinning
