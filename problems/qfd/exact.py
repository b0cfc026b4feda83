"""The exact optimum, and the conflicts of a model that has none, by linear programming.

Every membership is at least λ on a convex polytope. With linear ramps one programme finds the
largest λ. With curved ones each λ has its own programme, and bisection finds the largest.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq, linprog

from pymoo_oa.problems.qfd.limits import Limits
from pymoo_oa.problems.qfd.memberships import ROUNDING, Memberships

SOLVER_TOLERANCE = 1e-9
MOST_CONFLICTS = 10  # each takes a programme for every member


class Vertex(NamedTuple):
    """The design at which one linear programme ended, and its margin above the level asked for."""

    x: np.ndarray
    margin: float
    binding: np.ndarray  # the members that together keep the margin from growing


class Programme:
    """A model as linear inequalities: one for a ramp, two for a triangle, one for a limit's end.

    Its *members* are the memberships and then the limits; a set of them is a mask. `fixed` maps a
    variable's column to a value at which it is held.
    """

    def __init__(
        self, memberships: Memberships, limits: Limits, fixed: Mapping[int, float] | None = None
    ) -> None:
        self.memberships, n_soft, hard = memberships, len(memberships.rows), limits.sides()
        self.is_hard = np.arange(n_soft + len(limits.names)) >= n_soft
        self.is_limit = np.r_[np.zeros(n_soft, dtype=bool), ~limits.is_relation]
        triangles = np.flatnonzero(memberships.is_triangle)
        soft = np.r_[np.arange(n_soft), triangles]
        self.owner = np.r_[soft, n_soft + hard.owner]
        sign = np.r_[np.ones(n_soft), -np.ones(len(triangles))]
        slopes = sign[:, None] * memberships.slopes.toarray()[soft]
        slopes = np.vstack([slopes, hard.slopes.toarray()])
        offsets = sign * memberships.offsets[soft] + memberships.is_triangle[soft]

        self.low, self.high = memberships.low.copy(), memberships.high.copy()
        for column, value in (fixed or {}).items():
            self.low[column] = self.high[column] = value
        # The solver drops tiny coefficients. With each range as the unit, those do not matter.
        self.origin = np.clip(0, self.low, self.high)
        self.unit = self.high - self.low
        self.slopes = sparse.csr_array(slopes * self.unit)
        self.offsets = np.r_[offsets, hard.offsets] + slopes @ self.origin
        ends = np.column_stack([self.low, self.high])
        self.bounds = (ends - self.origin[:, None]) / np.where(self.unit, self.unit, 1)[:, None]

    def solve(self, level: float, raised: np.ndarray, held: np.ndarray) -> Vertex:
        """Maximise the margin, up to 1, by which the `raised` members clear `level`.

        The `held` ones only have to reach it, and any others are left out. A limit's level is 0.
        """
        sides = np.flatnonzero((raised | held)[self.owner])
        owner = self.owner[sides]
        needed = np.zeros(len(self.is_hard))
        needed[~self.is_hard] = level ** (1 / self.memberships.exponents) if level > 0 else level
        result = linprog(
            c=np.r_[np.zeros(len(self.unit)), -1],
            A_ub=sparse.hstack([-self.slopes[sides], sparse.csr_array(1.0 * raised[owner, None])]),
            b_ub=self.offsets[sides] - needed[owner],
            bounds=np.vstack([self.bounds, [-np.inf, 1]]),
            method="highs-ds",
            options={
                "primal_feasibility_tolerance": SOLVER_TOLERANCE,
                "dual_feasibility_tolerance": SOLVER_TOLERANCE,
            },
        )
        if not result.success:
            raise ArithmeticError(f"the linear programme failed: {result.message}")
        x = self.origin + self.unit * result.x[:-1]
        binding = np.zeros_like(raised)
        binding[owner[result.ineqlin.marginals < 0]] = True
        return Vertex(np.clip(x, self.low, self.high), -result.fun, binding)

    def least(self, x: np.ndarray) -> float:
        return float(self.memberships(x[None]).min())

    def clash(self, limits: np.ndarray) -> np.ndarray | None:
        """Return some of `limits` that no design meets together, or None if all can be met."""
        if not limits.any():
            return None
        solution = self.solve(0, limits, limits)
        return solution.binding if solution.margin < -SOLVER_TOLERANCE / 10 else None

    def conflict(self, members: np.ndarray) -> np.ndarray | None:
        """Return some of `members` that together keep λ at 0, or None. No limits may clash."""
        if not (members & ~self.is_hard).any():
            return None
        solution = self.solve(0, members & ~self.is_hard, members)
        return solution.binding if solution.margin <= ROUNDING else None


def best_design(programme: Programme) -> np.ndarray:
    """Return the design with the largest λ.

    If limits clash, it leaves those out, and an exact relation only if nothing else is left.
    """
    soft, limits = ~programme.is_hard, programme.is_hard.copy()
    while (clash := programme.clash(limits)) is not None:
        limits &= ~(clash & programme.is_limit if (clash & programme.is_limit).any() else clash)
    best = programme.solve(0, soft, limits)
    if best.margin > 0 and len(programme.memberships.curved):
        best = _bisect(programme, best, limits)
    return _free_the_rest(programme, best, limits)


def _bisect(programme: Programme, best: Vertex, limits: np.ndarray) -> Vertex:
    tried = {0.0: best}

    def margin(level: float) -> float:
        if level not in tried:
            tried[level] = programme.solve(level, ~programme.is_hard, limits)
        return tried[level].margin

    if margin(1.0) < 0:
        # Brent's method bisects, but interpolates where it can: a quarter of the programmes.
        brentq(margin, 0, 1, xtol=ROUNDING / 100, disp=False)
    return max(reversed(tried.values()), key=lambda solution: programme.least(solution.x))


def _free_the_rest(programme: Programme, best: Vertex, limits: np.ndarray) -> np.ndarray:
    """Among optimal designs, find one where only the memberships that must be at λ are.

    A solver stops at a corner, where others can sit at λ by chance and would seem to limit it.
    """
    level, held = programme.least(best.x), best.binding | limits
    while level < 1 and (rest := ~held & ~programme.is_hard).any():
        try:
            solution = programme.solve(level, rest, held)
        except ArithmeticError:  # the optimal designs are too thin a set for the solver
            break
        if programme.least(solution.x) < level - ROUNDING:
            break
        best = solution
        if solution.margin > SOLVER_TOLERANCE or not (solution.binding & rest).any():
            break
        held = held | solution.binding
    return best.x


Finder = Callable[[np.ndarray], np.ndarray | None]


def conflicts(programme: Programme) -> list[np.ndarray]:
    """Find separate sets of members that no design satisfies together, each as small as can be.

    Limits that clash among themselves come alone: until they are mended there is no design.
    """
    clashes = _disjoint(programme.clash, programme.is_hard)
    return clashes or _disjoint(programme.conflict, np.ones_like(programme.is_hard))


def _disjoint(find: Finder, members: np.ndarray) -> list[np.ndarray]:
    found: list[np.ndarray] = []
    while len(found) < MOST_CONFLICTS and (conflict := find(members)) is not None:
        conflict = _pared_down(find, conflict)
        found.append(np.flatnonzero(conflict))
        members = members & ~conflict
    return sorted(found, key=min)


def _pared_down(find: Finder, conflict: np.ndarray) -> np.ndarray:
    """Shrink a conflict by dropping each member without which the others still conflict."""
    for member in np.flatnonzero(conflict):
        others = conflict & (np.arange(len(conflict)) != member)
        if conflict[member] and (smaller := find(others)) is not None:
            conflict = smaller
    return conflict
