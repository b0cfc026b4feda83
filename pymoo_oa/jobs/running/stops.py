"""Stopping a job after so many hours, or at a target."""

import math
import time
from typing import Any

from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pymoo_oa.core import checks
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import Run
from pymoo_oa.jobs.record.standing import Standing, rank
from pymoo_oa.jobs.spec.description import Description, JobError

LEAST_PLANNED = 100  # designs beyond those done, while the pace is unknown or time is short
LEAST_REPEATS, SURE = 3, 2  # runs and standard errors by which a noisy design must meet a target


class Stops:
    """Says when a job is to start no further design. Its clock runs from when it is made."""

    def __init__(self, description: Description, hours: Any = None, target: Any = None) -> None:
        self._began, self._seconds, self._target = time.monotonic(), math.inf, -math.inf
        if hours is not None:
            self._seconds = 3600 * checks.number_between("hours", hours, 0, math.inf)
        if target is not None:
            goal, *others = description.goals
            if others:
                raise JobError("a target needs a job with one goal; make the others limits")
            target = checks.number_between("target", target, -math.inf, math.inf)
            self._target = goal.cost(target)
        # With no budget, the algorithm plans for as many designs as the time seems to allow.
        self.budget = MaximumFunctionCallTermination(LEAST_PLANNED) if hours is not None else None
        self._n_ended, self._is_met = 0, False

    def note(self, history: History, runs: list[Run] | None = None) -> None:
        """Take in the runs that have just ended or, without them, the whole history."""
        self._n_ended += len(runs or ())
        if self.budget:
            spent = time.monotonic() - self._began
            ahead = self._n_ended * min((self._seconds - spent) / max(spent, 1e-3), 1e9)
            self.budget.n_max_evals = len(history.runs) + max(int(ahead), LEAST_PLANNED)
        if self._target > -math.inf and (runs is None or runs):
            ranks = (rank(history.description, run) for run in runs or ())
            if runs is None or history.settings.get("noisy") or min(ranks) <= (0, self._target):
                self._is_met = self._meets(Standing(history))

    def __call__(self) -> str:
        if self._is_met:
            return "the target has been reached"
        return "the time is up" if time.monotonic() - self._began >= self._seconds else ""

    def _meets(self, standing: Standing) -> bool:
        best, description = standing.best, standing.description
        if best is None or (standing.is_noisy and len(best.repeats) < LEAST_REPEATS):
            return False
        violation, cost = rank(description, best)
        error = best.errors.get(description.objective.name, 0)
        return violation == 0 and cost + SURE * error <= self._target
