"""Pushing one part of the front forward, by a search for one objective."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.cma import default_size
from pymoo_oa.numerics.cube import CubeCMA, unfold

from .directions import Direction

GENERATIONS, GENERATIONS_EACH = 20, 8  # tuned: of an evolution, and more for each variable
# It has settled when the better half of a generation lies within one of these.
SHARE_OF_LEAD, SHARE_OF_WIDTH = 0.03, 0.01  # tuned: of its gain or lag, and of its first width


class Pursuit(Searcher):
    """Runs a searcher for one objective on a direction, from the front's best point in it."""

    def __init__(
        self, kind: Callable[[Task], Searcher], task: Task, front: Points, direction: Direction
    ) -> None:
        points, n_obj = direction.judged(front), front.n_obj
        best = points.take([points.best_row()])
        noise = np.linalg.norm(task.noises[:n_obj] * direction.weights)
        noises = np.append(noise, task.noises[n_obj:])
        own = replace(task, origin=best.X[0], best=task.sample(best), noises=noises, goal=None)
        self._searcher, self._direction = kind(own), direction
        super().__init__(replace(self._searcher.task, noises=task.noises))
        self.doing = self._searcher.doing

    @property
    def advance(self) -> float:
        """How far its best point is ahead of the front in its direction, or negative if behind."""
        found = self._searcher.found
        return self._searcher.task.best.feasible_value - (found.feasible_value if found else np.inf)

    def ask(self) -> np.ndarray | None:
        return self._searcher.ask()

    def tell(self, told: Points, n_new: int | None = None) -> None:
        self._searcher.tell(self._direction.judged(told), n_new)


class BriefEvolution(Searcher):
    """Runs CMA-ES with the largest population that can settle within the allowance.

    A large population sees the trend beneath many local minima. The run does not go on to the last
    digits, since the front as a whole is never that exact.
    """

    doing = "evolve"

    def __init__(self, task: Task, width: float) -> None:
        super().__init__(task)
        self._tolerance = SHARE_OF_WIDTH * width
        size = task.allowance // (GENERATIONS + GENERATIONS_EACH * task.n_var)
        self._cma = CubeCMA(
            unfold(task.best.u), width, max(size, default_size(task.n_var)), task.grid
        )

    def _start(self) -> Batch:
        return Batch(self._cma.sample(self.task.rng), self._select)

    def _select(self, told: Points) -> Batch | Stop:
        self._cma.update(order := told.best_first())
        self._cma.limit_width()
        best, median = told.feasible_value[order[[0, len(order) // 2]]]
        lead = abs(best - self.task.best.feasible_value)
        is_settled = median - best <= max(SHARE_OF_LEAD * lead, self._tolerance) < np.inf
        return (
            Stop.CONVERGED if is_settled and self._cma.generation > GENERATIONS else self._start()
        )
