"""Keeping to linear limits: a design that breaks one moves to a near one that breaks none."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from pymoo.core.repair import Repair
from scipy.optimize import Bounds, LinearConstraint, milp, nnls

from pymoo_oa.core.space import Space
from pymoo_oa.jobs.spec.description import (
    Description,
    Design,
    JobError,
    Variable,
    VariableLimit,
    sides,
)

MARGIN = 1e-10  # in shares of the ranges: a moved design ends inside, however its terms are summed


def limits_from(given: Any, variables: list[Variable]) -> list[VariableLimit]:
    """From SciPy's `LinearConstraint`, which has a column for each variable."""
    if not isinstance(given, LinearConstraint):
        raise TypeError(f"limits must be a scipy.optimize.LinearConstraint, not {given!r}")
    A = np.atleast_2d(given.A.toarray() if hasattr(given.A, "toarray") else given.A)
    if A.shape[1] != len(variables) or not np.isfinite(A).all():
        raise ValueError(f"limits needs {len(variables)} finite coefficients in each row")
    limits = []
    for k, (row, *ends) in enumerate(zip(A.tolist(), given.lb, given.ub, strict=True)):
        used = [(each, factor) for each, factor in zip(variables, row, strict=True) if factor]
        if unordered := [each.name for each, _ in used if each.choices]:
            raise ValueError(f"limits has a coefficient for {unordered[0]!r}, which is a choice")
        low, high = (None if math.isinf(end) else float(end) for end in ends)
        limits.append(
            VariableLimit(f"limit {k + 1}", {v.name: factor for v, factor in used}, low, high)
        )
    return limits


class WithinLimits(Repair):
    """Real variables move first, by the shortest way. The others move only if that fails."""

    def __init__(self, description: Description) -> None:
        super().__init__()
        self._description, limits = description, description.limits
        self._variables = [
            each for each in description.variables if any(each.name in one.terms for one in limits)
        ]
        ends = [each.bounds or [each.listed[0], each.listed[-1]] for each in self._variables]
        self._low, self._high = np.array(ends, dtype=float).reshape(-1, 2).T
        self._is_real = np.array([not (v.integer or v.values) for v in self._variables], dtype=bool)
        rows = [(limit, sign, end) for limit in limits for sign, end in sides(limit)]
        A = [[sign * one.terms.get(v.name, 0) for v in self._variables] for one, sign, _ in rows]
        self._A = np.array(A, dtype=float).reshape(len(rows), len(self._variables))  # A v ≤ b
        self._b = np.array([sign * end for _, sign, end in rows], dtype=float)
        self._has_inside = np.array([limit.min != limit.max for limit, _, _ in rows])
        middle = np.array([sum(each.ends) / 2 for each in description.variables])
        if (anchor := self.nearest(middle)) is None:
            names = ", ".join(limit.name for limit in limits)
            raise JobError(f"no design within the bounds meets the limits ({names}); widen them")
        self._anchor = anchor

    @classmethod
    def of(cls, problem: Any, limits: LinearConstraint) -> "WithinLimits":
        """Make the repair that keeps a problem's points within SciPy's linear limits."""
        description = Description.of_problem(problem)
        description.limits = limits_from(limits, description.variables)
        return cls(description)

    def as_arrays(self) -> tuple[list[list[float]], list[float], list[float]]:
        """Return the limits as the arguments of a `LinearConstraint`, which a checkpoint keeps."""
        variables, limits = self._description.variables, self._description.limits
        return (
            [[limit.terms.get(each.name, 0.0) for each in variables] for limit in limits],
            [-math.inf if limit.min is None else limit.min for limit in limits],
            [math.inf if limit.max is None else limit.max for limit in limits],
        )

    def _do(self, problem: Any, X: Any, **kwargs: Any) -> np.ndarray:
        space = Space(problem)
        return space.typed(np.array([self.moved(x) for x in space.checked("repair", X, len(X))]))

    def moved(self, x: np.ndarray) -> np.ndarray:
        nearest = self.nearest(x)
        return self._anchor if nearest is None else nearest

    def nearest(self, x: np.ndarray) -> np.ndarray | None:
        design = self._description.design(x)
        if self._holds(design):
            return x
        values = np.array([design[each.name] for each in self._variables], dtype=float)
        found = self._with_reals_moved(x, values)
        if found is None and (whole := self._with_all_moved(values)) is not None:
            found = self._with_reals_moved(x, np.where(self._is_real, values, whole))
            found = self._checked(x, whole) if found is None else found
        return found

    def _holds(self, design: Design) -> bool:
        return all(limit.holds(design) for limit in self._description.limits)

    def _checked(self, x: np.ndarray, values: np.ndarray) -> np.ndarray | None:
        """`x` with these values, if the design that a program would get meets the limits."""
        names = (each.name for each in self._variables)
        moved = dict(zip(names, np.clip(values, self._low, self._high).tolist(), strict=True))
        x = np.array(
            [
                each.number(moved[each.name]) if each.name in moved else number
                for each, number in zip(self._description.variables, x, strict=True)
            ]
        )
        return x if self._holds(self._description.design(x)) else None

    def _scales(self, values: np.ndarray) -> np.ndarray:
        """What a step across a variable's whole range would be, at the rate that it has here."""
        scales = self._high - self._low
        for k, variable in enumerate(self._variables):
            if variable.log:
                scales[k] = values[k] * math.log(self._high[k] / self._low[k])
        return np.where(scales > 0, scales, 1)

    def _with_reals_moved(self, x: np.ndarray, values: np.ndarray) -> np.ndarray | None:
        real, scales = self._is_real, self._scales(values)[self._is_real]
        A, room = self._A[:, real] * scales, self._b - self._A @ values
        norms = np.linalg.norm(A, axis=1)
        can_move = norms > 0
        if not can_move.any():
            return self._checked(x, values)
        A, room = A[can_move] / norms[can_move, None], room[can_move] / norms[can_move]
        up, down = (self._high - values)[real] / scales, (values - self._low)[real] / scales
        A = np.vstack([A, np.eye(len(scales)), -np.eye(len(scales))])
        step = _shortest(A, np.concatenate([room - MARGIN * self._has_inside[can_move], up, down]))
        if step is None:
            return None
        moved = values.copy()
        moved[real] += step * scales
        return self._checked(x, moved)

    def _with_all_moved(self, values: np.ndarray) -> np.ndarray | None:
        """The least sum of moves. A listed variable has a 0 or 1 for each of its values."""
        n, scales = len(values), self._scales(values)
        blocks = [np.array(each.values or [1.0]) for each in self._variables]
        owner = np.repeat(np.arange(n), [len(block) for block in blocks])
        to_values = (np.arange(n)[:, None] == owner) * np.concatenate(blocks)
        listed = np.array([bool(each.values) for each in self._variables], dtype=bool)
        is_flag, A, moves = listed[owner], self._A @ to_values, to_values / scales[:, None]
        sizes = np.maximum(np.abs(self._A) @ scales, 1e-300)
        pad, one_each = np.zeros((len(A), n)), (np.arange(n)[:, None] == owner)[listed]
        constraints = [
            LinearConstraint(np.hstack([A / sizes[:, None], pad]), ub=self._b / sizes),
            LinearConstraint(np.hstack([moves, -np.eye(n)]), ub=values / scales),
            LinearConstraint(np.hstack([moves, np.eye(n)]), lb=values / scales),
            LinearConstraint(np.hstack([one_each, np.zeros((len(one_each), n))]), 1, 1),
        ]
        bounds = Bounds(
            np.append(np.where(is_flag, 0, self._low[owner]), np.zeros(n)),
            np.append(np.where(is_flag, 1, self._high[owner]), np.full(n, np.inf)),
        )
        is_whole = ~self._is_real[owner]
        cost, kinds = np.append(np.zeros(len(owner)), np.ones(n)), np.append(is_whole, np.zeros(n))
        found = (
            milp(cost, constraints=constraints, bounds=bounds, integrality=kinds).x if n else None
        )
        if found is None:
            return None
        return to_values @ np.where(is_whole, np.rint(found[:-n]), found[:-n])


def _shortest(A: np.ndarray, b: np.ndarray) -> np.ndarray | None:
    """The shortest z with A z ≤ b, by Lawson and Hanson's reduction to least squares."""
    E, target = np.vstack([-A.T, -b]), np.append(np.zeros(A.shape[1]), 1)
    with suppress(RuntimeError, np.linalg.LinAlgError):
        residual = E @ nnls(E, target, maxiter=30 * len(b))[0] - target
        if residual[-1] < -1e-12:
            return -residual[:-1] / residual[-1]
    return None
