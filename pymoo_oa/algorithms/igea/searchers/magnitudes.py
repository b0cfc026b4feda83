"""A first look at values of all sizes, which uniform points in generous bounds would never have."""

from dataclasses import replace

import numpy as np

from pymoo_oa.algorithms.igea import zoom
from pymoo_oa.core.points import Points

from .base import Batch, Searcher, Stop, Task

N_POINTS = 8  # tuned


class Magnitudes(Searcher):
    """Random points in ever smaller windows, from the bounds down to about 1."""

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
        """The unit cube has too few digits for the smallest windows."""
        X, variables = super().points(U), self.task.variables
        X[:, variables] = np.where(self._is_windowed, self._values, X[:, variables])
        return X

    def _end(self, told: Points) -> Stop:
        return Stop.FINISHED
