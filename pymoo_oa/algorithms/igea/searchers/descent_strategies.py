"""The strategies that start descents, from the best point and from random ones."""

import numpy as np

from pymoo_oa.algorithms.igea import tuning

from .base import Searcher, Stop, Strategy, Task
from .constrained import ConstrainedDescent
from .descent import PATIENCE, STEP_COST, Descent

MOST_STEPS, MOST_STEPS_EACH = 100, 10  # tuned: of a descent, and so many more for each variable
SHRINKING_FOR_REPEAT = 100  # tuned: descend again once the best value is so many times smaller
SMALL_BUDGET_EACH = 400  # tuned: with fewer evaluations for each variable, the first descent pauses
BEFORE_PAUSE_EACH = 30  # tuned: the least evaluations for each variable before that pause
PATIENCE_DECADES = (0.5, 3)  # tuned: a restart draws its patience from these powers of ten


def descent(task: Task, starts: np.ndarray | None = None, patience: float = PATIENCE) -> Descent:
    """Make the descent that suits the task, and allow it no more evaluations than it needs."""
    if 0 < task.frame.is_choice.sum() < task.n_var and starts is None:  # an option has no slope
        task = task.only(~task.frame.is_choice)
    task = task.within((task.n_var + STEP_COST) * (MOST_STEPS + MOST_STEPS_EACH * task.n_var))
    return (ConstrainedDescent if task.best.is_constrained else Descent)(task, starts, patience)


class LocalDescent(Strategy):
    """Starts a descent from the best point, and another whenever the best value has shrunk a lot.

    A smaller value has a smaller rounding error, so finer slopes can then be measured. On a small
    budget the first descent pauses once, for the strategies that can reach a better basin cheaply.
    """

    name, claim, is_cheap = "descend", tuning.CLAIMS["descend"], True
    _size = np.inf
    _first_leg: Descent | None = None

    def is_waiting(self) -> bool:
        return self._first_leg is not None and self._first_leg.stop_reason is Stop.SPENT

    def start(self, task: Task, due: int) -> Searcher | None:
        size, paused = abs(task.best.point.value[0]), self._first_leg if self.is_waiting() else None
        if paused is None and not size < self._size / SHRINKING_FOR_REPEAT:
            return None
        self._size, self._first_leg = size, None
        if paused is None and task.allowance < SMALL_BUDGET_EACH * task.n_var and not self.runs:
            before_pause = max(task.allowance // 4, BEFORE_PAUSE_EACH * task.n_var)
            self._first_leg = descent(task.within(before_pause))
            return self._first_leg
        searcher = descent(task)
        searcher.hessian = None if paused is None else paused.hessian
        return searcher


class Multistart(Strategy):
    """Starts descents from the best of a few random points, to find other local minima."""

    name, claim, family = "restart", tuning.CLAIMS["restart"], "descents"
    _trial = 0.0

    def is_eager(self) -> bool:
        """Go first under constraints, whose corners trap a descent but seldom a few of them."""
        return self.shape.constrained and self.spent < self._trial

    def start(self, task: Task, due: int) -> Searcher:
        self._trial = self._trial or tuning.TRIAL_SHARE * task.allowance
        if 0 < (is_choice := task.frame.is_choice).sum() < task.n_var:
            task = task.only(~is_choice, task.points(task.anywhere(1))[0])
        starts = task.rng.random((task.n_var, task.n_var))
        return descent(task, starts, patience=10 ** task.rng.uniform(*PATIENCE_DECADES))
