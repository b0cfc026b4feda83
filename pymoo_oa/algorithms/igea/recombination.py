"""Recombine exactly: IC with tables that are not aliased, and every pair taken into account."""

import numpy as np

from pymoo_oa.algorithms.igea.elimination import Tables, elimination_order
from pymoo_oa.algorithms.igea.search import MOST_CELLS, Search, Task, levels
from pymoo_oa.algorithms.igea.tables import TableModel
from pymoo_oa.algorithms.points import Points

FINEST = {1: 320, 2: 100, 3: 28}  # the levels that elimination can afford, by the graph's width


def is_sparse(n_var: int, pairs: np.ndarray) -> bool:
    n_pairs = n_var * (n_var - 1) // 2
    few = len(pairs) <= 3 * n_var and (len(pairs) < n_pairs or n_var == 2)
    return len(pairs) > 0 and few and plan_for(n_var, pairs) is not None


def plan_for(n_var: int, pairs: np.ndarray) -> tuple[list[int], int] | None:
    """The order of elimination, and the most levels that it can afford."""
    found = elimination_order(n_var, pairs, max_width=max(FINEST))
    if found is None:
        return None
    order, width = found
    return order, int(FINEST[width] * min(1, 40 / n_var) ** (1 / (width + 1)))


def cost(n_var: int, pairs: np.ndarray, n_levels: int) -> int:
    return n_var * n_levels + len(pairs) * n_levels**2 + 2


class Recombination(Search):
    """Measure each variable's main effects and each linked pair's table, with all else fixed.

    If only those pairs interact, the tables give the value of every combination of levels.
    """

    doing = "recombine"

    def __init__(self, task: Task, pairs: np.ndarray, n_levels: int) -> None:
        super().__init__(task)
        self.n_levels = n_levels
        self.model: TableModel | None = None
        self.splines_won = False
        self._pairs = pairs
        self._waiting = [(i,) for i in range(task.n_var)] + list(map(tuple, pairs.tolist()))
        self._tables: Tables = {}
        self._choice: np.ndarray | None = None
        self._measure()

    @property
    def advice(self) -> np.ndarray:
        """The best combination, even if a trial was better: a descent from it may not be."""
        return super().advice if self._choice is None else self._choice

    def _measure(self) -> None:
        n_levels = self.n_levels
        self._scopes = self._waiting[: max(1, MOST_CELLS // (self.task.n_var * n_levels**2))]
        parts = []
        for scope in self._scopes:
            cells = np.indices((n_levels,) * len(scope)).reshape(len(scope), -1).T
            trials = np.tile(self.task.best.u, (len(cells), 1))
            trials[:, scope] = cells / (n_levels - 1)
            parts.append(trials)
        self._evaluate(np.vstack(parts), self._take)

    def _take(self, told: Points) -> None:
        effects, n_levels = levels(told) - self.task.best.level, self.n_levels
        for scope in self._scopes:
            table, effects = np.split(effects, [n_levels ** len(scope)])
            if len(scope) == 2:
                first, second = (self._tables[variable,] for variable in scope)
                table = table.reshape(n_levels, n_levels) - first[:, None] - second
            self._tables[scope] = np.where(np.isfinite(table), table, np.inf)
        del self._waiting[: len(self._scopes)]
        if self._waiting:
            self._measure()
        else:
            self._combine()

    def _combine(self) -> None:
        plan = plan_for(self.task.n_var, self._pairs)
        assert plan is not None
        self.model = model = TableModel(self._tables, *plan)
        choices = [model.best_levels()]
        if model.can_interpolate:
            choices.append(model.best_between_levels())
        self._candidates = np.array(choices)
        self._evaluate(self._candidates, self._choose)

    def _choose(self, told: Points) -> None:
        self._choice = self._candidates[told.best_row()]
        self.splines_won = told.best_row() == 1
