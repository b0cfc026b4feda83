"""When to recombine, and with how many levels."""

import numpy as np

from pymoo_oa.algorithms.igea.part import Part, descent
from pymoo_oa.algorithms.igea.recombination import Recombination, cost, plan_for
from pymoo_oa.algorithms.igea.search import Search, Task

FIRST_LEVELS = 14
EARLY_ALTERNATIVES = 3


class Recombining(Part):
    """Coarse tables, then a few of their runners-up, then finer tables, and so on."""

    name, claim, family = "recombine", 4.0, "tables"
    is_cheap = True

    def __init__(self, n_var: int, pairs: np.ndarray) -> None:
        super().__init__()
        plan = plan_for(n_var, pairs)
        assert plan is not None
        self._pairs, self._most_levels = pairs, plan[1]
        self._last: Recombination | None = None
        self._alternatives = 0

    def start(self, task: Task, due: int) -> Search | None:
        last = self._last
        if task.best.level == np.inf:
            return None
        if last is None or last.model is None:
            return self._tabulate(task, FIRST_LEVELS, fewest=2 if task.grid.all() else 8)
        if self._alternatives < EARLY_ALTERNATIVES and (search := self._alternative(task, last)):
            return search
        finer = 2 * last.n_levels + 4
        if cost(task.n_var, self._pairs, 2 * finer) > task.allowance / 2:
            finer *= 2  # there is room for only one more, so make it as fine as can be paid for
        return self._tabulate(task, finer, last.n_levels + 4) or self._alternative(task, last)

    def polish(self, search: Search, task: Task, improved: bool) -> Search | None:
        return descent(task, search.advice[None]) if isinstance(search, Recombination) else None

    def _tabulate(self, task: Task, wanted: int, fewest: int) -> Search | None:
        """With as many levels as are wanted, or else as can be paid for."""
        wanted = min(wanted, self._most_levels)
        if task.grid.all():
            wanted = min(wanted, round(1 / task.grid.min()) + 1)
        for n_levels in range(wanted, fewest - 1, -2):
            if cost(task.n_var, self._pairs, n_levels) < 0.65 * task.allowance:
                self._last, self._alternatives = Recombination(task, self._pairs, n_levels), 0
                return self._last
        return None

    def _alternative(self, task: Task, last: Recombination) -> Search | None:
        """Only while the tables lead: if others do better, the graph is not the whole story."""
        model = last.model
        if model is None or not last.splines_won or self.boost == 1:
            return None
        if self._alternatives > 2 * task.n_var:
            return None
        self._alternatives += 1
        start = model.alternative(task.best.u, task.rng)
        return descent(task, start[None], patience=30)
