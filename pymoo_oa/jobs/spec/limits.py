"""Keeping to the limits on variables, by moving a design that breaks one to a near one."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.repair import Repair
from scipy.optimize import Bounds, LinearConstraint, milp

from pymoo_oa.core.space import Space
from pymoo_oa.jobs.spec.description import Description, Design, JobError, VariableLimit, sides
from pymoo_oa.jobs.spec.variables import Variable
from pymoo_oa.numerics.quadratic import quadratic_step

# How far inside its limits each attempt aims, in shares of the ranges. The first is for rounding
# in a sum, and the later ones for curved limits and for values that are written with few digits.
MARGINS = np.geomspace(1e-10, 0.1, 10)
NUDGE = 1e-7  # derived: the share of a range over which a slope is measured
N_SAMPLES = 1000  # random designs, among which some that meet the limits are sought
MOST_REMEMBERED = 100_000  # repairs
MOST_SIFTED, MOST_LISTED = 1_000_000, 20_000  # rows of a grid, before and after the limits
SLACK = 1e-9  # of the size of a limit's terms, so that rounding drops no row of a grid


def limits_from(given: Any, variables: list[Variable]) -> list[VariableLimit]:
    """Return the limits of a SciPy `LinearConstraint`, which has a column for each variable."""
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


def allowed_designs(description: Description) -> list[Design] | None:
    """Return all the designs that meet the limits, or None if there are too many to list.

    The grid grows by one variable at a time, and drops each row as soon as it breaks a limit.
    """
    X = np.empty((1, 0))
    for variable in description.variables:
        low, high = variable.ends
        if not variable.is_whole or len(X) * (high - low + 1) > MOST_SIFTED:
            return None
        numbers = np.arange(math.ceil(low), math.floor(high) + 1)
        X = np.column_stack([np.repeat(X, len(numbers), axis=0), np.tile(numbers, len(X))])
        X = X[_may_hold(description, X)]
    designs = map(description.design, X)
    return list(filter(description.allows, designs)) if len(X) <= MOST_LISTED else None


def _may_hold(description: Description, X: np.ndarray) -> np.ndarray:
    """Tell for each row of the first variables' numbers whether some design may complete it."""
    given = zip(description.variables, X.T[:, :, None], strict=False)
    values = description.constants | {v.name: v.amounts(x) for v, x in given if not v.choices}
    for name, formula in description.formulas.items():
        if formula.names <= values.keys():
            values[name] = formula(values)
    ends = {v.name: v.amounts(np.array(v.ends)) for v in description.variables if not v.choices}
    may_hold = np.full((len(X), 1), True)
    for limit in description.limits:
        for sign, end in sides(limit):
            terms = [
                sign * k * values[name] if name in values else min(sign * k * ends[name])
                for name, k in limit.terms.items()
            ] or [sign * values.get(f"limit {limit.name}", -sign * math.inf)]
            may_hold &= sum(terms) - sign * end <= SLACK * (1 + sum(map(abs, terms)))
    return may_hold.ravel()


class WithinLimits(Repair):
    """Moves a design into its limits, or raises a `JobError` at once if none seems to meet them.

    Real variables move first, by the shortest way, and the others only if that fails. A formula is
    replaced by its tangent, again and again. The variables in `fixed` keep those values.
    """

    may_round = False  # so IGEA need not probe it for steps, at a thousand repairs for each start
    preferred: np.ndarray | None = None  # allowed points; if given, a move goes to the nearest

    def __init__(self, description: Description, fixed: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        self._description, self._remembered = description, dict[bytes, np.ndarray]()
        limits, variables, fixed = description.limits, description.variables, fixed or {}
        names = set().union(*(each.needs for each in limits))
        self._variables = [
            v for v in variables if v.name in names and v.name not in fixed and not v.choices
        ]
        ends = [each.bounds or [each.listed[0], each.listed[-1]] for each in self._variables]
        self._low, self._high = np.array(ends, dtype=float).reshape(-1, 2).T
        is_real = [not (v.integer or v.step or v.values) for v in self._variables]
        self._is_real = np.array(is_real, dtype=bool)
        self._rows = [(limit, sign, end) for limit in limits for sign, end in sides(limit)]
        self._has_inside = np.array([limit.min != limit.max for limit, _, _ in self._rows])
        self._is_linear = not any(one.formula for one in limits) and not any(
            each.tolerance for each in self._variables
        )
        box = [[v.number(fixed[v.name])] * 2 if v.name in fixed else v.ends for v in variables]
        self._box = np.array(box, dtype=float).T
        self._matters = np.array([each.name in names for each in variables])
        if (anchor := self._inside(self._encoded(self._box.mean(axis=0), {}))) is None:
            listed = ", ".join(limit.name for limit in limits)
            raise JobError(f"no design within the bounds meets the limits ({listed}); widen them")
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
        """Return `x` if it meets the limits, and else a near point that does."""
        if self.preferred is not None and not self._holds(x):
            spans = np.maximum(self._box[1] - self._box[0], 1)
            return self.preferred[(np.abs(self.preferred - x) / spans).sum(axis=1).argmin()]
        if (key := x[self._matters].tobytes()) not in self._remembered:
            if len(self._remembered) >= MOST_REMEMBERED:
                self._remembered.clear()
            found = self._inside(x)
            self._remembered[key] = self._anchor if found is None else found
        return np.where(self._matters, self._remembered[key], x)

    def _inside(self, x: np.ndarray) -> np.ndarray | None:
        found = self._along_tangents(x)
        if found is not None or self._is_linear or not len(self._samples):
            return found
        spans = np.where(self._matters, np.maximum(self._box[1] - self._box[0], 1e-300), np.inf)
        inner = self._samples[np.linalg.norm((self._samples - x) / spans, axis=1).argmin()]
        for _ in range(20):
            middle = (x + inner) / 2
            x, inner = (x, middle) if self._holds(self._encoded(middle, {})) else (middle, inner)
        return self._encoded(inner, {})

    @cached_property
    def _samples(self) -> np.ndarray:
        """Points all over the box that meet the limits, for when the tangents lead nowhere."""
        shares = np.random.default_rng(0).random((N_SAMPLES, len(self._matters)))
        X = [self._encoded(x, {}) for x in self._box[0] + shares * (self._box[1] - self._box[0])]
        found = [x for x in X if self._holds(x)]
        if not found:  # the limits leave little room, so go there from the nearest points
            misses = [self._past(self._description.design(x)).max() for x in X]
            X = [X[k] for k in np.argsort(misses)]
            found = [x for x in map(self._along_tangents, X[:10]) if x is not None]
        return np.array(found)

    def _along_tangents(self, x: np.ndarray) -> np.ndarray | None:
        for margin in MARGINS:
            if self._holds(x):
                return x
            design = self._description.design(x)
            values = np.array([design[each.name] for each in self._variables], dtype=float)
            A, room = self._slopes(design, values), -self._past(design)
            if not len(values) or not np.isfinite(A).all() or not np.isfinite(room).all():
                return None
            moved = self._with_reals_moved(A, room, values, margin)
            if moved is None:
                if (whole := self._with_all_moved(A, room, values, margin)) is None:
                    return None
                moved = np.where(self._is_real, values, whole)
                moved = self._with_reals_moved(A, room - A @ (moved - values), moved, margin)
                moved = whole if moved is None else moved
            clipped = np.clip(moved, self._low, self._high).tolist()
            x = self._encoded(x, {v.name: n for v, n in zip(self._variables, clipped, strict=True)})
        return x if self._holds(x) else None

    def _holds(self, x: np.ndarray) -> bool:
        design = self._description.design(x)
        return all(limit.holds(design) for limit in self._description.limits)

    def _encoded(self, x: np.ndarray, values: Design) -> np.ndarray:
        """Return `x` with these values put in, and with whole numbers where it needs them."""
        pairs = zip(self._description.variables, x, strict=True)
        numbers = [(v, v.number(values[v.name]) if v.name in values else n) for v, n in pairs]
        return np.array([round(n) if v.is_whole else n for v, n in numbers], dtype=float)

    def _past(self, design: Design) -> np.ndarray:
        """Return how far a design is past each end of each limit."""
        return np.array(
            [sign * (one.extremes(design)[sign] - end) for one, sign, end in self._rows]
        )

    def _slopes(self, design: Design, values: np.ndarray) -> np.ndarray:
        """Return how `_past` changes with each variable that may move, a column for each."""
        A = np.empty((len(self._rows), len(values)))
        nudges = NUDGE * self._scales(values) * np.where(values < self._high, 1, -1)
        for k, name in enumerate(each.name for each in self._variables):
            if self._is_linear:
                A[:, k] = [sign * one.terms.get(name, 0) for one, sign, _ in self._rows]
            else:
                change = self._past(design | {name: values[k] + nudges[k]}) - self._past(design)
                A[:, k] = change / nudges[k]
        return A

    def _scales(self, values: np.ndarray) -> np.ndarray:
        """Return what a step across each whole range would be, at the rate that it has here."""
        scales = self._high - self._low
        for k, variable in enumerate(self._variables):
            if variable.log:
                scales[k] = values[k] * math.log(self._high[k] / self._low[k])
        return np.where(scales > 0, scales, 1)

    def _with_reals_moved(
        self, A: np.ndarray, room: np.ndarray, values: np.ndarray, margin: float
    ) -> np.ndarray | None:
        """Take the shortest step of the real variables for which A step ≤ room, if there is one."""
        real, scales = self._is_real, self._scales(values)
        rounding = 1e-12 * np.abs(A) @ np.abs(values)
        A, scales = (A * scales)[:, real], scales[real]
        norms, unit = np.linalg.norm(A, axis=1), np.eye(len(scales))
        can_move = norms > 0
        if not can_move.any() or (room < -rounding)[~can_move].any():
            return None
        inner = (room - margin * norms * self._has_inside)[can_move]
        up, down = (self._high - values)[real] / scales, (values - self._low)[real] / scales
        normals, rooms = np.vstack([A[can_move], unit, -unit]), np.concatenate([inner, up, down])
        if (found := quadratic_step(unit, np.zeros(len(unit)), normals, rooms)) is None:
            return None
        moved = values.copy()
        moved[real] += found[0] * scales
        return moved

    def _with_all_moved(
        self, A: np.ndarray, room: np.ndarray, values: np.ndarray, margin: float
    ) -> np.ndarray | None:
        """Take the step with the least sum of moves for which A step ≤ room, if there is one.

        A listed variable has an unknown of 0 or 1 for each of its values, and a stepped one has
        its count of steps.
        """
        n, scales, variables = len(values), self._scales(values), self._variables
        blocks = [np.array(each.values or [each.step or 1.0]) for each in variables]
        owner = np.repeat(np.arange(n), [len(block) for block in blocks])
        to_values = (np.arange(n)[:, None] == owner) * np.concatenate(blocks)
        listed = np.array([bool(each.values) for each in variables], dtype=bool)
        base = np.where(listed, 0, self._low)  # the values if all unknowns are 0
        sizes, moves = np.maximum(np.abs(A) @ scales, 1e-300), to_values / scales[:, None]
        inner = (room + A @ (values - base)) / sizes - (margin - MARGINS[0]) * self._has_inside
        pad, one_each = np.zeros((len(A), n)), (np.arange(n)[:, None] == owner)[listed]
        constraints = [
            LinearConstraint(np.hstack([A @ to_values / sizes[:, None], pad]), ub=inner),
            LinearConstraint(np.hstack([moves, -np.eye(n)]), ub=(values - base) / scales),
            LinearConstraint(np.hstack([moves, np.eye(n)]), lb=(values - base) / scales),
            LinearConstraint(np.hstack([one_each, np.zeros((len(one_each), n))]), 1, 1),
        ]
        is_whole, strides = ~self._is_real[owner], [each.step or 1 for each in variables]
        most = np.where(listed, 1, (self._high - self._low) / strides)[owner]
        bounds = Bounds(0, np.append(np.where(is_whole, np.rint(most), most), np.full(n, np.inf)))
        cost, kinds = np.append(np.zeros(len(owner)), np.ones(n)), np.append(is_whole, np.zeros(n))
        found = milp(cost, constraints=constraints, bounds=bounds, integrality=kinds).x
        if found is None:
            return None
        return base + to_values @ np.where(is_whole, np.rint(found[:-n]), found[:-n])
