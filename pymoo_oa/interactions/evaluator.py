"""The evaluation of an analysis's points within its budget, and the choice of its base points."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from pymoo_oa.core.points import MOST_CELLS
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.subject import Subject
from pymoo_oa.numerics.repeats import mean_of

SEARCH_FOR_A_START = 300  # points to try before giving up on a problem that always fails
MOST_APPROACHES = 12  # times to draw a failing point in towards a good one
FEW_VALUES = 64  # with no more over the box, rounding may not be told from steps
BATCH_MARGIN = 8  # for points at which the batch matters more than at the few that are tried


class Procedure(Protocol):
    """A measurement that asks for batches of points, and is told their values, until it is done."""

    @property
    def done(self) -> bool: ...
    def ask(self) -> np.ndarray: ...
    def tell(self, Y: np.ndarray) -> None: ...


class BudgetedEvaluator:
    """Evaluates points up to a hard limit, and chooses base points at which the problem works.

    `quietest` is the point where the first output was nearest 0, and so its rounding least.
    """

    def __init__(
        self, subject: Subject, limit: int, rng: np.random.Generator, x0: np.ndarray | None = None
    ) -> None:
        self.subject, self.limit, self.rng, self.x0 = subject, limit, rng, x0
        self.space = space = subject.space
        self.is_constraint = subject.is_constraint
        self.free = np.flatnonzero(space.span > 0)
        self.quietest, self._least_size = space.lower, np.inf
        self.n_eval = self.n_failed = 0
        self.good_points: list[np.ndarray] = []
        self.seen = ErrorModel(space.n_var)
        self._n_draws = 0
        self._values = np.empty(0)  # of the first output, while they are few

    @property
    def left(self) -> int:
        return max(0, self.limit - self.n_eval)

    @property
    def n_coarse_values(self) -> int:
        """The number of distinct values of the first output if they are oddly few, or else 0."""
        count = len(self._values)
        is_coarse = 1 < count <= min(FEW_VALUES, (self.n_eval - self.n_failed) // 4)
        return count if is_coarse and self.subject.smooth.any() else 0

    @contextmanager
    def rationed(self, count: int) -> Iterator[None]:
        """Lower the limit for a while, so that only so many more points can be evaluated."""
        limit, self.limit = self.limit, self.n_eval + count
        try:
            yield
        finally:
            self.limit = limit

    def evaluate(self, X: np.ndarray) -> np.ndarray:
        """Return the points' outputs, with NaN for failures and for points past the limit."""
        Y = np.full((len(X), len(self.is_constraint)), np.nan)
        if count := min(len(X), self.left):
            Y[:count] = self.subject.evaluate(X[:count])
            self.n_eval += count
            failed = np.isnan(Y).any(axis=1)
            self.n_failed += int(failed[:count].sum())
            self.seen.observe(Y[:count])
            if len(self._values) <= FEW_VALUES:
                self._values = np.union1d(self._values, Y[~failed, 0])
            sizes = np.where(failed, np.inf, abs(Y[:, 0]))
            if sizes.min() < self._least_size:
                self.quietest, self._least_size = X[sizes.argmin()].copy(), sizes.min()
        return Y

    def repeat(self, X: np.ndarray, times: int) -> np.ndarray:
        """Evaluate each point several times, and return an array of repeats × points × outputs.

        The order is random, so that a drift in time acts as mere noise.
        """
        Y = np.empty((times, len(X), len(self.is_constraint)))
        if times * len(X) > self.left:  # whole sets of repeats, as far as they go
            order = np.arange(times * len(X))
        else:
            order = self.rng.permutation(times * len(X))
        point, repeat = np.divmod(order, times)
        for part in np.array_split(np.arange(len(order)), 1 + times * X.size // MOST_CELLS):
            Y[repeat[part], point[part]] = self.evaluate(X[point[part]])
        return Y

    def run(self, procedure: Procedure, outputs: np.ndarray, repeats: int = 1) -> None:
        """Give a procedure the values that it asks for, averaged over repeats, until it is done."""
        while not procedure.done:
            X = procedure.ask()
            Y = self.evaluate(X) if repeats == 1 else mean_of(self.repeat(X, repeats))
            procedure.tell(Y[:, outputs])

    def switch_to_single_points(self, X: np.ndarray, together: np.ndarray) -> bool:
        """Evaluate one point at a time from now on, if values prove to depend on their batch.

        A matrix product's last digits depend on the size of the batch, and a rugged function
        magnifies them until they look like noise. Return whether anything was changed.
        """
        subject = self.subject
        if subject.one_by_one or subject.problem.elementwise or self.left < 2 * len(X):
            return False
        subject.one_by_one = True
        alone = self.evaluate(X)
        differ = abs(alone - together) > self.seen.threshold(abs(together)) / BATCH_MARGIN
        subject.one_by_one = bool(differ.any() and (self.evaluate(X) == alone)[differ].all())
        return subject.one_by_one

    def find_good_points(self, count: int) -> np.ndarray:
        """Try random points until some work, keep those, and return their outputs."""
        X = self.space.sample(count, self.rng)
        if self.x0 is not None:
            X[0] = self.x0
        while True:
            Y = self.evaluate(X)
            works = ~np.isnan(Y).any(axis=1)
            if works.any() or not self.left or self.n_eval >= SEARCH_FOR_A_START:
                self.good_points = list(X[works])
                return Y[works]
            X = self.space.sample(max(count, self.n_eval // 4), self.rng)

    def draw(self, least_step: float = 0.25) -> tuple[np.ndarray, np.ndarray]:
        """Return a new base point, and a point that holds another value for each variable.

        The two values lie about `least_step` of the variable's range apart, or further.
        """
        turn, self._n_draws = self._n_draws, self._n_draws + 1
        space, n_var = self.space, self.space.n_var
        if self.x0 is not None and turn % 3 == 0:
            start = (self.x0 - space.lower) / np.where(space.span > 0, space.span, 1)
            step = (
                self.rng.uniform(0.2, 1, n_var) * 2 * least_step * self.rng.choice([-1, 1], n_var)
            )
            end = np.where(abs(start + step - 0.5) <= 0.5, start + step, start - step)
            base = self.x0
        else:
            # Every other draw leans to the bounds, where penalties and limits come into play.
            shape = 0.4 if turn % 2 else 1.0
            start, end = self.rng.beta(shape, shape, (2, n_var))
            while (near := abs(end - start) < least_step).any():
                start[near], end[near] = self.rng.beta(shape, shape, (2, near.sum()))
            base = space.at(start)
        base = self.subject.snap(base)
        moved = self.subject.away_from(base, space.at(end))
        if self.n_failed:
            base = self._working(base, self.good_points[self.rng.integers(len(self.good_points))])
            moved = self._working(moved, base)
        return base, moved

    def _working(self, x: np.ndarray, good: np.ndarray) -> np.ndarray:
        """Return the point if it can be evaluated, or else one that can, nearer a good point."""
        for _ in range(MOST_APPROACHES):
            if not np.isnan(self.evaluate(x[None])).any():
                self.good_points.append(x)
                return x
            # Some variables turn to the other side of `good`, in case it lies at the edge.
            factor = np.where(self.rng.random(len(x)) < 0.3, -0.75, 0.75)
            nearer = good + factor * (x - good)
            inside = (self.space.lower <= nearer) & (nearer <= self.space.upper)
            nearer = np.where(inside, nearer, good + 0.75 * (x - good))
            x = self.subject.snap(nearer)
        return good
