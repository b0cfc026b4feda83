"""The problem that is analysed, as a function from rows of numbers to rows of outputs."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import Repair

from pymoo_oa.core.space import Space

SAMPLE, NUDGE = 16, 1e-7  # points, and a share of the range, that show what a repair rounds


class Subject:
    """Evaluates a problem on arrays of numbers, after passing them through its repair.

    `smooth` marks the variables that can make a tiny move, because they are neither whole, fixed
    nor rounded by the repair. Set `one_by_one` if a point's values depend on the batch that it
    comes in.
    """

    def __init__(self, problem: Any, repair: Repair | None, rng: np.random.Generator) -> None:
        self.problem, self.repair, self._rng = problem, repair, rng
        self.space, self.one_by_one = Space(problem), False
        self._counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        self.is_constraint = np.arange(sum(self._counts.values())) >= problem.n_obj
        self.smooth = ~self.space.whole & (self.space.span > 0)
        if repair is not None:
            X = self.space.sample(SAMPLE, rng)
            if self._from_repair(X).dtype.kind in "iu":  # the problem may well index with them
                self.space = Space(problem, integer=True)
            nudged = self.space.snap(X + NUDGE * self.space.span)
            follows = (self._repaired(X) != self._repaired(nudged)).mean(axis=0) > 0.25
            self.smooth &= follows & ~self.space.whole

    @property
    def outputs(self) -> list[str]:
        """The names of the objectives and the constraints, such as F and G[0]."""
        names = [f"{kind}[{k}]" for kind, count in self._counts.items() for k in range(count)]
        return ["F", *names[1:]] if self._counts["F"] == 1 else names

    def evaluate(self, X: np.ndarray) -> np.ndarray:
        """Return each point's objectives and then its constraints, with NaN for failures."""
        if self.one_by_one and len(X) > 1:
            return np.vstack([self.evaluate(x[None]) for x in X])
        # Ask for all three, as pymoo's evaluator does: its wrappers count on them.
        out = self.problem.evaluate(
            self.space.typed(self._repaired(X)),
            return_values_of=list(self._counts),
            return_as_dictionary=True,
        )
        parts = [np.asarray(out[kind], dtype=float) for kind, n in self._counts.items() if n]
        Y = np.hstack([part.reshape(len(X), -1) for part in parts])
        return np.where(np.isfinite(Y), Y, np.nan)

    def snap(self, X: np.ndarray) -> np.ndarray:
        """Return the points within the bounds, with each stepped variable on an allowed value."""
        X = self.space.snap(X)
        return np.where(self.smooth, X, self._repaired(np.atleast_2d(X)).reshape(X.shape))

    def away_from(self, base: np.ndarray, moved: np.ndarray) -> np.ndarray:
        """Return a snapped point in which every free variable differs from the base point.

        It is `moved`, but a variable that snapping would put back at `base` goes further.
        """
        space = self.space
        neighbour = np.where(base < space.upper, base + 1, base - 1)
        far_bound = np.where(base - space.lower < space.upper - base, space.upper, space.lower)
        moved = self.snap(moved)
        for further in (np.where(space.whole, neighbour, far_bound), far_bound):
            if (stuck := (moved == base) & (space.span > 0)).any():
                moved = np.where(stuck, self.snap(np.where(stuck, further, moved)), moved)
        return np.where(moved == base, far_bound, moved)

    def _repaired(self, X: np.ndarray) -> np.ndarray:
        if self.repair is None:
            return X
        repaired = self._from_repair(X)
        if self.space.keys is not None:
            repaired = np.array([self.space.point("a repaired point", x) for x in repaired])
        return self.space.snap(self.space.checked("repair", repaired, len(X)))

    def _from_repair(self, X: np.ndarray) -> np.ndarray:
        assert self.repair is not None
        population = Population.new(X=self.space.typed(X))
        return self.repair(self.problem, population, random_state=self._rng).get("X")
