"""IGEA's points in batches of one size, for parallel workers that wait for each other."""

import warnings

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_oa.algorithms.igea.proposals import Proposals, Repair
from pymoo_oa.core.points import Points


def workers_of(problem: Problem) -> int | None:
    """Return the number of workers of a problem's parallel runner, or None if it has none."""
    runner = getattr(problem, "elementwise_runner", None)
    if runner is None or type(runner) is LoopedElementwiseEvaluation:
        return None
    pool = getattr(getattr(runner, "starmap", None), "__self__", None)
    if n_processes := getattr(pool, "_processes", None):  # a pool has no public count
        return int(n_processes)
    if hasattr(runner, "joblib"):
        return int(runner.joblib.effective_n_jobs(runner.n_jobs))
    if hasattr(runner, "client") and (n_threads := sum(runner.client.nthreads().values())):
        return int(n_threads)
    warnings.warn(
        "IGEA cannot tell how many workers the problem's runner has, and on a small budget it "
        "asks for one point at a time; to keep 8 workers busy, pass IGEA(batch_size=8)",
        stacklevel=2,
    )
    return None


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
