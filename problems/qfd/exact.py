"""The exact optimum, and the conflicts of a model that has none, by linear programming.

Every membership is at least λ on a convex polytope. With linear ramps one programme finds the
largest λ. With curved ones each λ has its own programme, and bisection finds the largest.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq, linprog

from pymoo_oa.problems.qfd.memberships import ROUNDING, Memberships

SOLVER_TOLERANCE = 1e-9
MOST_CONFLICTS = 10  # each takes a programme for every member


class Solution(NamedTuple):
    x: np.ndarray
    margin: float
    binding: np.ndarray  # the memberships that together keep the margin from growing


class Programme:
    """A model's memberships as linear inequalities: one for a ramp, two for a triangle."""

    def __init__(self, memberships: Memberships) -> None:
        self.memberships = memberships
        triangles = np.flatnonzero(memberships.is_triangle)
        self.owner = np.r_[np.arange(len(memberships.rows)), triangles]
        sign = np.r_[np.ones(len(memberships.rows)), -np.ones(len(triangles))]
        slopes = sign[:, None] * memberships.slopes.toarray()[self.owner]
        offsets = sign * memberships.offsets[self.owner] + memberships.is_triangle[self.owner]

        # The solver drops tiny coefficients. With each range as the unit, those do not matter.
        self.origin = np.clip(0, memberships.low, memberships.high)
        self.unit = memberships.high - memberships.low
        self.slopes = sparse.csr_array(slopes * self.unit)
        self.offsets = offsets + slopes @ self.origin
        ends = np.column_stack([memberships.low, memberships.high])
        self.bounds = (ends - self.origin[:, None]) / np.where(self.unit, self.unit, 1)[:, None]

    def solve(self, level: float, raised: np.ndarray, held: np.ndarray | None = None) -> Solution:
        """Maximise the margin, up to 1, by which the `raised` memberships clear `level`.

        The `held` ones only have to reach it, and any others are left out.
        """
        sides = np.flatnonzero((raised if held is None else raised | held)[self.owner])
        owner = self.owner[sides]
        needed = level ** (1 / self.memberships.exponents[owner]) if level > 0 else level
        result = linprog(
            c=np.r_[np.zeros(len(self.unit)), -1],
            A_ub=sparse.hstack([-self.slopes[sides], sparse.csr_array(1.0 * raised[owner, None])]),
            b_ub=self.offsets[sides] - needed,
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
        return Solution(
            np.clip(x, self.memberships.low, self.memberships.high), -result.fun, binding
        )

    def least(self, x: np.ndarray) -> float:
        return float(self.memberships(x[None]).min())


def best_design(memberships: Memberships) -> np.ndarray:
    programme = Programme(memberships)
    everything = np.ones(len(memberships.rows), dtype=bool)
    best = programme.solve(0, everything)
    if best.margin > 0 and len(memberships.curved):
        best = _bisect(programme, best, everything)
    return _free_the_rest(programme, best)


def _bisect(programme: Programme, best: Solution, everything: np.ndarray) -> Solution:
    tried = {0.0: best, 1.0: programme.solve(1, everything)}

    def margin(level: float) -> float:
        if level not in tried:
            tried[level] = programme.solve(level, everything)
        return tried[level].margin

    if margin(1.0) < 0:
        # Brent's method bisects, but interpolates where it can: a quarter of the programmes.
        brentq(margin, 0, 1, xtol=ROUNDING / 100, disp=False)
    return max(reversed(tried.values()), key=lambda solution: programme.least(solution.x))


def _free_the_rest(programme: Programme, best: Solution) -> np.ndarray:
    """Among optimal designs, find one where only the memberships that must be at λ are.

    A solver stops at a corner, where others can sit at λ by chance and would seem to limit it.
    """
    level, held = programme.least(best.x), best.binding
    while level < 1 and not held.all():
        try:
            solution = programme.solve(level, ~held, held)
        except ArithmeticError:  # the optimal designs are too thin a set for the solver
            break
        if programme.least(solution.x) < level - ROUNDING:
            break
        best = solution
        if solution.margin > SOLVER_TOLERANCE or not (solution.binding & ~held).any():
            break
        held = held | solution.binding
    return best.x


def conflicts(memberships: Memberships) -> list[np.ndarray]:
    """Disjoint sets of memberships that cannot all be above 0, each with none to spare."""
    programme = Programme(memberships)
    remaining = np.ones(len(memberships.rows), dtype=bool)
    found: list[np.ndarray] = []
    while remaining.any() and len(found) < MOST_CONFLICTS:
        solution = programme.solve(0, remaining)
        if solution.margin > ROUNDING:
            break
        conflict = _pared_down(programme, solution.binding)
        found.append(np.flatnonzero(conflict))
        remaining &= ~conflict
    return sorted(found, key=min)


def _pared_down(programme: Programme, conflict: np.ndarray) -> np.ndarray:
    """Leave out each member in turn, and for good if the others are still in conflict."""
    for member in np.flatnonzero(conflict):
        others = conflict & (np.arange(len(conflict)) != member)
        if conflict[member] and others.any():
            solution = programme.solve(0, others)
            if solution.margin <= ROUNDING:
                conflict = solution.binding
    return conflict
