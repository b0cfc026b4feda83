"""Pushing one part of the front forward, by the searches that IGEA has for one objective."""

import numpy as np

from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.schedule import Scheduler
from pymoo_oa.algorithms.igea.searchers.base import Searcher, Task
from pymoo_oa.algorithms.igea.searchers.descent_strategies import descent
from pymoo_oa.algorithms.igea.searchers.structure import Links
from pymoo_oa.core.memory import Memory
from pymoo_oa.core.points import Points

from .directions import Direction


class Pursuit(Searcher):
    """A run for one direction, from the front's best point in it, within the task's allowance.

    With `links` it uses all of IGEA's searches but the models, and shares what it learns of the
    variables' interactions. Without, it is one descent. It pauses whenever it has spent `pause_at`.
    """

    doing, pause_at = "pursue", 0

    def __init__(
        self, task: Task, front: Points, direction: Direction, links: Links | None
    ) -> None:
        super().__init__(task)
        self._direction, self.has_ended = direction, False
        points, n_obj = direction.judged(front), front.n_obj
        best = points.take([points.best_row()])
        noise = np.linalg.norm(task.noises[:n_obj] * direction.weights)
        noises = np.append(noise, task.noises[n_obj:])
        own = Incumbent(best, task.frame, Memory(best), task.n_equalities, task.rng, noises)
        self._memory = own.memory
        self._search: Scheduler | Searcher = (
            _Sharing(own, links) if links else descent(own.task(task.allowance))
        )

    def ask(self) -> np.ndarray | None:
        """Return the next points themselves, since its own searchers have their own frames."""
        search, left, X = self._search, self.task.allowance - self.spent, None
        if left > 0 and self.spent >= self.pause_at:
            return None
        if left > 0 and isinstance(search, Scheduler):
            X = search.ask(left)
        elif left > 0 and isinstance(search, Searcher) and (U := search.ask()) is not None:
            X = search.points(U)
        self.has_ended = X is None
        return X

    def points(self, U: np.ndarray) -> np.ndarray:
        return U

    def tell(self, told: Points, n_new: int | None = None) -> None:
        n_new, told = len(told) if n_new is None else n_new, self._direction.judged(told)
        self.spent += max(n_new, 1)
        self._memory.add(told)
        self._search.tell(told, n_new)


class _Sharing(Scheduler):
    """The scheduler of a pursuit, which starts from the links that earlier ones have measured."""

    def __init__(self, incumbent: Incumbent, links: Links) -> None:
        super().__init__(incumbent, False, False, frozenset(["model"]))
        self.links = links
        self._regroup()
