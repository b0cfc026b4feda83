"""A first look at small values, which uniform points within very wide bounds would never have."""

from dataclasses import replace

import numpy as np

from pymoo_oa.algorithms.igea import zoom
from pymoo_oa.core.points import Points

from .base import Batch, Searcher, Stop, Task

N_POINTS = 8  # tuned: one in each window, from the whole box down to a size of about 1


class Magnitudes(Searcher):
    """Evaluates random points in ever smaller windows round 0, to find the answer's scale."""

    doing = "find scale"

    def __init__(self, task: Task) -> None:
        self._box = task.frame
        super().__init__(task.framed(replace(task.frame, is_log=zoom.spans_decades(task.frame))))

    def _start(self) -> Batch:
        box, shares = self._box, self.task.rng.random((N_POINTS, self.task.n_var))
        reach = np.maximum(-box.lower, box.upper)
        sizes = np.maximum(reach, 1) ** np.linspace(0, 1, N_POINTS, endpoint=False)[:, None]
        sizes = sizes + np.maximum(np.maximum(box.lower, -box.upper), 0)
        low, high = np.maximum(box.lower, -sizes), np.minimum(box.upper, sizes)
        self._values = low + shares * (high - low)
        self._is_windowed = zoom.is_wide(box) & ~self.task.frame.is_log
        return Batch(shares, self._end)

    def points(self, U: np.ndarray) -> np.ndarray:
        """Return the points as they were drawn, since the unit cube has too few digits for them."""
        X, variables = super().points(U), self.task.variables
        X[:, variables] = np.where(self._is_windowed, self._values, X[:, variables])
        return X

    def _end(self, told: Points) -> Stop:
        return Stop.FINISHED
