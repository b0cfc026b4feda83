"""What is waiting to be evaluated, and the best point or the front so far."""

from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from pymoo_oa.core.pareto import Front
from pymoo_oa.core.points import Points, unevaluated


class PendingBatch:
    """The one batch that awaits its values. If a budget cuts it, a larger one takes up the rest."""

    def __init__(self) -> None:
        self.best: Points | None = None
        self.front: Front | None = None  # with several objectives
        self.generation: list[Points] = []  # what was evaluated since the last callback
        self.waiting: np.ndarray | None = None  # the open batch's points that have no value yet
        self.answered: list[Points] = []  # and those that have
        self.handed_out: Population | None = None
        self._best_key = (True, np.inf, np.inf)
        self.n_eval_after = 0  # what the count will be once the points handed out are told
        self.is_orphaned = False  # whether a search of another release proposed the open batch

    @property
    def answer(self) -> Points | None:
        """What a result shows: the best point, or with several objectives the front."""
        return self.best if self.front is None else self.front.shown

    def consider(self, points: Points) -> None:
        """Let evaluated points compete with the best so far."""
        if not len(points):
            return
        if self.best is None and points.n_obj > 1:
            self.front = Front(points)
        elif self.front is not None:
            self.front.add(points)
        row = points.best_row()
        key = points.key(row)
        if self.best is None or key < self._best_key:
            self.best, self._best_key = points.take([row]), key

    def record(self, points: Points) -> Points | None:
        """Book the values of the first waiting points. Return the batch if that completes it."""
        assert self.waiting is not None
        self.consider(points)
        self.generation.append(points)
        self.answered.append(points)
        self.waiting, self.handed_out = self.waiting[len(points) :], None
        if len(self.waiting):
            return None
        batch = Points.join(self.answered)
        self.waiting, self.answered = None, []
        return batch

    def hand_out(self, X: np.ndarray, evaluator: Evaluator, generation: int) -> Population:
        self.handed_out = unevaluated(X, [generation] * len(X))
        self.n_eval_after = evaluator.n_eval + len(X)
        return self.handed_out

    def take_back(self, told: Any, algorithm: Any) -> Points:
        """Accept the values of the points handed out, and count them whoever evaluated them."""
        assert self.handed_out is not None and self.waiting is not None
        size = len(self.handed_out)
        if not all(hasattr(member, "F") for member in told):
            raise TypeError("infills must be the Population from ask(), with its values set")
        if len(told) != size:
            raise ValueError(
                f"tell() needs all {size} points of the last ask(), not {len(told)}; "
                "give NaN for an evaluation that failed"
            )
        points = Points.from_population(told, algorithm.problem, algorithm._space, algorithm.n_iter)
        algorithm.evaluator.n_eval = max(algorithm.evaluator.n_eval, self.n_eval_after)
        return _in_order_of(self.waiting[:size], points)


def _in_order_of(asked: np.ndarray, told: Points) -> Points:
    """Undo a shuffle. Points that were changed, say by rounding, are matched with the nearest."""
    if np.array_equal(asked, told.X):
        return told
    asked_order, told_order = np.lexsort(asked.T), np.lexsort(told.X.T)
    if np.array_equal(asked[asked_order], told.X[told_order]):
        return told.take(told_order[asked_order.argsort()])
    return told.take(linear_sum_assignment(cdist(asked, told.X, "sqeuclidean"))[1])
