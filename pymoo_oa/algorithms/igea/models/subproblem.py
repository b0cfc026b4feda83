"""The minimum of smooth functions over the unit ball, under smooth constraints."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize, nnls

ACCURACY, MOST_ITERATIONS = 1e-7, 20  # tuned: of SLSQP
BALL_BEND = 0.3  # tuned: the curvature that the ball adds, for SLSQP's first guess
ACTIVE = 1e-5  # tuned: a constraint this near 0 binds
BROKEN = 1e-4  # tuned: one that stays this far above cannot be met

Functions = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def lowest_point(
    functions: Functions, n_terms: int, n_soft: int, hessian: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve a `Subproblem` whose objective is the largest of the first `n_terms` functions."""
    if n_terms == 1:
        return Subproblem(functions, n_soft, hessian).solve()
    top = functions(np.zeros(len(hessian)))[0][:n_terms].max()

    # The epigraph: a further variable, the ceiling, is lowered while the terms stay below it.
    def lifted(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = functions(t[:-1])
        lifted_slopes = np.zeros((len(values) + 1, len(t)))
        lifted_slopes[1:, :-1] = np.concatenate([slopes[n_terms:], slopes[:n_terms]])
        lifted_slopes[0, -1], lifted_slopes[-n_terms:, -1] = 1, -1
        above = values[:n_terms] - top - t[-1]
        return np.concatenate([t[-1:], values[n_terms:], above]), lifted_slopes

    t, multipliers = Subproblem(lifted, n_soft, np.pad(hessian, (0, 1)), n_unbounded=1).solve()
    return t[:-1], multipliers


class Subproblem:
    """Minimises an objective within the unit ball, by SLSQP.

    `functions` gives values and rows of slopes, which should be about 1 in length.
    First comes the objective, then `n_soft` constraints that are met as far as they can be, then
    any that 0 meets. A constraint holds at or below 0. The last `n_unbounded` variables may leave
    the ball.
    """

    def __init__(
        self, functions: Functions, n_soft: int, hessian: np.ndarray, n_unbounded: int = 0
    ) -> None:
        self._in_ball = np.arange(len(hessian)) < len(hessian) - n_unbounded
        self._functions, self._soft = functions, slice(1, 1 + n_soft)
        self._excused = np.zeros(n_soft)
        # SLSQP starts from a unit Hessian, so it is given coordinates in which that is about right.
        curvatures, directions = np.linalg.eigh(np.clip(np.nan_to_num(hessian), -1e8, 1e8))
        self._axes = directions / np.sqrt(np.abs(curvatures) + BALL_BEND)
        self._last: tuple[bytes, np.ndarray, np.ndarray] | None = None

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the minimum, and the multipliers of the soft constraints."""
        t, soft = np.zeros(len(self._axes)), self._soft
        if (self._at(t)[0][soft] > 0).any():
            t = self._slsqp(self._excess, t, np.eye(len(t)), slice(soft.stop, None))
            excess = self._at(t)[0][soft]
            self._excused, self._last = np.where(excess > BROKEN, 1.01 * excess, 0), None
        worst = self._at(t)[0][1:].max(initial=0)
        found = self._corrected(self._slsqp(self._objective, t, self._axes, slice(1, None)))
        t = found if self._at(found)[0][1:].max() < worst + 10 * BROKEN else t
        values, slopes = self._at(t)
        multipliers, active = np.zeros(len(values)), 1 + np.flatnonzero(values[1:] > -ACTIVE)
        if (active < soft.stop).any() and np.isfinite(slopes).all():
            with suppress(RuntimeError):  # it did not converge
                multipliers[active] = nnls(slopes[active].T, -slopes[0])[0]
        return t, multipliers[soft]

    def _at(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values and slopes of the functions, and last of the ball's constraint."""
        if self._last is None or self._last[0] != t.tobytes():
            values, slopes = self._functions(t)
            inner = t * self._in_ball
            values = np.concatenate([values, [(inner @ inner - 1) / 2]])
            values[self._soft] -= self._excused
            self._last = t.tobytes(), values, np.concatenate([slopes, inner[None]])
        return self._last[1:]

    def _objective(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = self._at(t)
        return values[0], slopes[0]

    def _excess(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = self._at(t)
        excess = np.maximum(values[self._soft], 0)
        return excess @ excess / 2, excess @ slopes[self._soft]

    def _corrected(self, t: np.ndarray) -> np.ndarray:
        """Take Newton's steps onto the constraints, which SLSQP meets only to its accuracy."""
        for _ in range(2):
            values, slopes = (each[1:-1] for each in self._at(t))
            if not values.max(initial=0) > 1e-12 or not np.isfinite(slopes).all():
                break
            active = values > -ACTIVE
            moved = t - np.linalg.lstsq(slopes[active], np.maximum(values[active], 0), 1e-8)[0]
            after = self._at(moved)[0]
            if not (after[-1] < 0.05 and after[1:-1].max() < values.max()):
                break
            t = moved
        return t

    def _slsqp(
        self, goal: Functions, start: np.ndarray, axes: np.ndarray, kept: slice
    ) -> np.ndarray:
        # Each product with `axes` is a fresh array. SLSQP misreads a strided view.
        limits = {
            "type": "ineq",
            "fun": lambda s: -self._at(start + axes @ s)[0][kept],
            "jac": lambda s: -self._at(start + axes @ s)[1][kept] @ axes,
        }
        found = minimize(
            lambda s: goal(start + axes @ s)[0],
            np.zeros(len(start)),
            jac=lambda s: goal(start + axes @ s)[1] @ axes,
            method="SLSQP",
            constraints=limits,
            options={"ftol": ACCURACY, "maxiter": MOST_ITERATIONS},
        )
        t = start + axes @ found.x
        return (
            t / max(float(np.linalg.norm(t * self._in_ball)), 1) if np.isfinite(t).all() else start
        )
