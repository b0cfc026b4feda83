"""The strategies that descend: from the best point, and from random ones."""

import numpy as np

from pymoo_oa.algorithms.igea import tuning

from .base import Searcher, Stop, Strategy, Task
from .constrained import ConstrainedDescent
from .descent import PATIENCE, STEP_COST, Descent

MOST_STEPS, MOST_STEPS_EACH = 100, 10  # tuned: of a descent, and more for each variable
CLEARED = 100  # tuned: descend again once the value has shrunk so many times
SCARCE, FIRST_LEG = 400, 30  # tuned: evaluations for each variable
PATIENCE_DECADES = (0.5, 3)  # tuned: a restart draws its patience from these powers of ten


def descent(task: Task, starts: np.ndarray | None = None, patience: float = PATIENCE) -> Descent:
    """The right kind of descent, with the task's allowance cut to what one should need."""
    if 0 < task.frame.is_choice.sum() < task.n_var and starts is None:  # an option has no slope
        task = task.only(~task.frame.is_choice)
    task = task.within((task.n_var + STEP_COST) * (MOST_STEPS + MOST_STEPS_EACH * task.n_var))
    return (ConstrainedDescent if task.best.is_constrained else Descent)(task, starts, patience)


class LocalDescent(Strategy):
    """From the best point: first of all, and again whenever other groups have cleared the view.

    On a small budget it pauses once, for the strategies that can reach a better basin cheaply.
    """

    name, claim, is_cheap = "descend", tuning.CLAIMS["descend"], True
    _size = np.inf
    _first_leg: Descent | None = None

    def is_waiting(self) -> bool:
        return self._first_leg is not None and self._first_leg.stop_reason is Stop.SPENT

    def start(self, task: Task, due: int) -> Searcher | None:
        size, paused = abs(task.best.point.value[0]), self._first_leg if self.is_waiting() else None
        if paused is None and not size < self._size / CLEARED:
            return None
        self._size, self._first_leg = size, None
        if paused is None and task.allowance < SCARCE * task.n_var and not self.runs:
            self._first_leg = descent(task.within(max(task.allowance // 4, FIRST_LEG * task.n_var)))
            return self._first_leg
        searcher = descent(task)
        searcher.hessian = None if paused is None else paused.hessian
        return searcher


class Multistart(Strategy):
    name, claim, family = "restart", tuning.CLAIMS["restart"], "descents"
    _trial = 0.0

    def is_eager(self) -> bool:
        """Constraints make corners that trap a descent, and a few restarts often find the best."""
        return self.shape.constrained and self.spent < self._trial

    def start(self, task: Task, due: int) -> Searcher:
        self._trial = self._trial or tuning.TRIAL_SHARE * task.allowance
        if 0 < (is_choice := task.frame.is_choice).sum() < task.n_var:
            task = task.only(~is_choice, task.points(task.anywhere(1))[0])
        starts = task.rng.random((task.n_var, task.n_var))
        return descent(task, starts, patience=10 ** task.rng.uniform(*PATIENCE_DECADES))
