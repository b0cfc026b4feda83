"""Repeating the points of a noisy front, whose first values were mostly lucky ones."""

import moocore
import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop
from pymoo_oa.core.estimates import Estimates
from pymoo_oa.core.pareto import thinned

RUNS_EACH = 4  # tuned: the allowance is divided by this, for the number of designs to repeat
MOST_DESIGNS = 200  # tuned: a larger allowance goes to more repeats, and not to more designs


class Confirming(Searcher):
    """Runs an even selection of the front again, and judges the front anew by the means."""

    doing, repeats = "repeat", True

    def points(self, U: np.ndarray) -> np.ndarray:
        return U  # its batches hold the points themselves, since a repeat must be exact

    def _keep_best(self, told: object) -> None:
        pass

    def _start(self) -> Batch | Stop:
        runs = self.task.memory.points
        estimates = Estimates(runs, self.task.n_equalities)
        if not len(estimates.X):
            return Batch(runs.X[-1:], self._again)
        designs = np.flatnonzero(estimates.violations(estimates.means) == 0)
        if not len(designs):
            return Batch(estimates.X[estimates.best_first()[:1]], self._again)
        count = int(np.clip(self.task.allowance / RUNS_EACH, runs.n_obj + 1, MOST_DESIGNS))
        # A design that has been repeated keeps its place unless another is clearly ahead of it.
        F = estimates.cautious[designs, : runs.n_obj]
        is_ahead = moocore.is_nondominated(F)
        return Batch(estimates.X[designs[is_ahead][thinned(F[is_ahead], count)]], self._again)

    def _again(self, _: object) -> Batch | Stop:
        return self._start()
