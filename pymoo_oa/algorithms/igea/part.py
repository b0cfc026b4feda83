"""A kind of search that competes for the budget of a group of variables."""

import numpy as np

from pymoo_oa.algorithms.igea.constrained import ConstrainedDescent
from pymoo_oa.algorithms.igea.descent import Descent
from pymoo_oa.algorithms.igea.search import Search, Task


def descent(task: Task, starts: np.ndarray | None = None, patience: float = 1e3) -> Descent:
    """The right kind of descent, with the task's allowance cut to what one should need."""
    n_var = task.n_var
    task.allowance = min(task.allowance, (n_var + 4) * (100 + 10 * n_var))
    return (ConstrainedDescent if task.best.is_constrained else Descent)(task, starts, patience)


class Part:
    name: str
    claim: float  # on the budget, before any result is in
    is_cheap = False  # enough to go before a descent that is waiting for the budget
    family = ""  # parts that start afresh have one, and lead together; others build on the best

    def __init__(self) -> None:
        self.spent = self.runs = 0
        self.matches = 0  # runs that ended at the best point, since that was found
        self.boost = 1.0
        self.behind: list[float] = []  # how far each result is behind the run's best, sorted
        self.passed = self.just_improved = False

    @property
    def weight(self) -> float:
        return self.claim * self.boost

    @property
    def is_eager(self) -> bool:
        """Whether it is in the middle of something, and goes next whatever it has spent."""
        return False

    @property
    def is_waiting(self) -> bool:
        return False

    def prospect(self, budget: int) -> float:
        """The result to hope for. Scattered results promise more, if many runs can be paid for."""
        if not self.behind or self.behind[0] == np.inf:
            return np.inf
        scatter = self.behind[(len(self.behind) + 2) // 4] - self.behind[0]
        more = max(budget / self.spent, 1)  # how many times its runs so far the budget holds
        return self.behind[0] - (scatter * np.log10(more) / 2 if scatter < np.inf else 0)

    def start(self, task: Task, due: int) -> Search | None:
        """`due` is the part's share of the task's allowance. A part may lower that allowance for
        its search. None passes the turn.
        """
        raise NotImplementedError

    def polish(self, search: Search, task: Task, improved: bool) -> Search | None:
        return descent(task) if improved and not isinstance(search, Descent) else None
