"""IGEA's points in batches of one size, for parallel workers that wait for each other."""

import numpy as np

from pymoo_oa.algorithms.igea.proposals import Proposals, Repair
from pymoo_oa.core.points import Points


class FullBatches:
    """Gives every worker a point, by splitting a searcher's batch or adding spare points to it."""

    def __init__(self, proposals: Proposals, size: int) -> None:
        self._proposals, self._size = proposals, size
        self._queue = np.empty((0, 0))  # the searcher's points that are not yet told
        self.held: list[Points] = []  # and those that are, until the rest follow

    def next_points(self, left: int, repaired: Repair) -> np.ndarray:
        """Return the next batch, which is smaller only at the end of the budget or the space."""
        if not len(self._queue):
            self._queue = self._proposals.next_points(left, repaired)
        X = self._queue[: self._size]
        while 0 < len(X) < min(self._size, left):
            running = np.vstack([X, *(each.X for each in self.held)])
            if (x := self._proposals.spare(running, repaired)) is None:
                break
            X = np.vstack([X, x])
        return X

    def take(self, told: Points) -> None:
        """Take a batch's values. The searcher gets its own once all of them are there."""
        n_own = min(len(self._queue), self._size)
        for row in range(n_own, len(told)):
            self._proposals.take_spare(told.take([row]))
        self.held.append(told.take(np.arange(n_own)))
        self._queue = self._queue[n_own:]
        if not len(self._queue):
            whole, self.held = Points.join(self.held), []
            self._proposals.take(whole)
