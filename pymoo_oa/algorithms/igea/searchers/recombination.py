"""Exact recombination: measure a table for each linked pair, and compute the best combination.

It is the idea of the paper's interaction crossover, but no two effects are confounded and every
linked pair counts.
"""

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.core.points import MOST_CELLS, Points
from pymoo_oa.numerics.elimination import Tables, elimination_order
from pymoo_oa.numerics.table_model import TableModel

from .base import Batch, Searcher, Shape, Stop, Strategy, Task
from .descent_strategies import descent

# The time to find the best combination grows as the levels to the power of the width, which is the
# most links that a variable has left when it is eliminated.
MOST_LEVELS_BY_WIDTH = {1: 320, 2: 100, 3: 28}  # tuned: the levels that can be afforded
AFFORDABLE_VARIABLES = 40  # tuned: with more variables, fewer levels can
MOST_LINKS_EACH = 3  # tuned: a group with more links for each variable gets no tables
FIRST_LEVELS, FEWEST_LEVELS = 14, 8  # tuned: the levels wanted for the first tables, and the least
MORE_LEVELS = 4  # tuned: later tables have at least so many more levels than those before
LARGEST_SHARE = 0.65  # tuned: of the allowance, for one set of tables
EARLY_ALTERNATIVES = 3  # tuned: so many runners-up get a descent before finer tables are measured
ALTERNATIVE_PATIENCE = 30  # tuned: the patience of such a descent; see `Descent`


def plan_for(n_var: int, pairs: np.ndarray) -> tuple[list[int], int] | None:
    """Return the order in which to eliminate variables, and the most levels that are affordable.

    None means that the variables are too densely linked.
    """
    found = elimination_order(n_var, pairs, max_width=max(MOST_LEVELS_BY_WIDTH))
    if found is None:
        return None
    order, width = found
    share = min(1, AFFORDABLE_VARIABLES / n_var) ** (1 / (width + 1))
    return order, int(share * MOST_LEVELS_BY_WIDTH[width])


def cost(n_var: int, pairs: np.ndarray, n_levels: int) -> int:
    """Return the evaluations that it takes to measure tables with so many levels."""
    return n_var * n_levels + len(pairs) * n_levels**2 + 2


class ExactRecombination(Strategy):
    """Takes turns at measuring ever finer tables, and at descending from their runners-up."""

    name, claim, family, is_cheap = "recombine", tuning.CLAIMS["recombine"], "tables", True
    _last: "Recombination | None" = None
    _alternatives = 0

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        assert shape.pairs is not None
        plan = plan_for(shape.n_var, shape.pairs)
        assert plan is not None
        self._pairs, self._most_levels = shape.pairs, plan[1]

    @staticmethod
    def suits(shape: Shape) -> bool:
        n_var, pairs = shape.n_var, shape.pairs
        if pairs is None or not 0 < len(pairs) <= MOST_LINKS_EACH * n_var:
            return False
        is_complete = len(pairs) >= n_var * (n_var - 1) // 2 and n_var > 2
        return not is_complete and plan_for(n_var, pairs) is not None

    def start(self, task: Task, due: int) -> Searcher | None:
        last = self._last
        if task.best.feasible_value == np.inf:
            return None
        if last is None or last.model is None:
            return self._tabulate(task, FIRST_LEVELS, 2 if task.grid.all() else FEWEST_LEVELS)
        if self._alternatives < EARLY_ALTERNATIVES and (searcher := self._alternative(task, last)):
            return searcher
        finer, fewest = 2 * last.n_levels + MORE_LEVELS, last.n_levels + MORE_LEVELS
        if cost(task.n_var, self._pairs, 2 * finer) > task.allowance / 2:
            finer *= 2  # there is room for only one more, so make it as fine as can be paid for
        return self._tabulate(task, finer, fewest) or self._alternative(task, last)

    def _tabulate(self, task: Task, wanted: int, fewest: int) -> Searcher | None:
        """Start tables with the levels wanted, or as many as can be paid for; None if too few."""
        wanted = min(wanted, self._most_levels)
        if task.grid.all():
            wanted = min(wanted, round(1 / task.grid.min()) + 1)
        for n_levels in range(wanted, fewest - 1, -2):
            if cost(task.n_var, self._pairs, n_levels) < LARGEST_SHARE * task.allowance:
                self._last, self._alternatives = Recombination(task, self._pairs, n_levels), 0
                return self._last
        return None

    def _alternative(self, task: Task, last: "Recombination") -> Searcher | None:
        """Start a descent from a runner-up of the tables, as long as they lead the other searches.

        If others do better, the known links are not the whole story.
        """
        is_leading = last.splines_won and self.boost > 1
        if last.model is None or not is_leading or self._alternatives > 2 * task.n_var:
            return None
        self._alternatives += 1
        start = last.model.alternative(task.best.u, task.rng)
        return descent(task, start[None], ALTERNATIVE_PATIENCE)


class Recombination(Searcher):
    """Measures each variable's effects and each linked pair's table, with all else fixed.

    If only those pairs interact, the tables give the value of every combination of levels.
    """

    doing = "recombine"

    def __init__(self, task: Task, pairs: np.ndarray, n_levels: int) -> None:
        super().__init__(task)
        self._pairs, self.n_levels, self.splines_won = pairs, n_levels, False
        self.model: TableModel | None = None
        self._waiting = [(i,) for i in range(task.n_var)] + list(map(tuple, pairs.tolist()))
        self._tables: Tables = {}
        self._choice: np.ndarray | None = None

    @property
    def advice(self) -> np.ndarray:
        """The best combination of levels, from which to descend even if a trial was lower."""
        return super().advice if self._choice is None else self._choice

    @property
    def lead(self) -> np.ndarray:
        return self.advice

    def _start(self) -> Batch:
        n_levels = self.n_levels
        self._scopes = self._waiting[: max(1, MOST_CELLS // (self.task.n_var * n_levels**2))]
        parts = []
        for scope in self._scopes:
            cells = np.indices((n_levels,) * len(scope)).reshape(len(scope), -1).T
            trials = np.tile(self.task.best.u, (len(cells), 1))
            trials[:, scope] = cells / (n_levels - 1)
            parts.append(trials)
        return Batch(np.vstack(parts), self._take)

    def _take(self, told: Points) -> Batch | Stop:
        effects, n_levels = told.feasible_value - self.task.best.feasible_value, self.n_levels
        for scope in self._scopes:
            table, effects = np.split(effects, [n_levels ** len(scope)])
            if len(scope) == 2:
                first, second = (self._tables[variable,] for variable in scope)
                table = table.reshape(n_levels, n_levels) - first[:, None] - second
            self._tables[scope] = np.where(np.isfinite(table), table, np.inf)
        del self._waiting[: len(self._scopes)]
        return self._start() if self._waiting else self._combine()

    def _combine(self) -> Batch:
        plan = plan_for(self.task.n_var, self._pairs)
        assert plan is not None
        self.model = model = TableModel(self._tables, *plan)
        choices = [model.best_levels()]
        if model.can_interpolate:
            choices.append(model.best_between_levels())
        self._candidates = np.array(choices)
        return Batch(self._candidates, self._choose)

    def _choose(self, told: Points) -> Batch | Stop:
        self._choice = self._candidates[told.best_row()]
        self.splines_won = told.best_row() == 1
        return Stop.FINISHED
