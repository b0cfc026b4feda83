"""Telling a streak of bad designs from a fault of the surroundings, such as a licence server."""

from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import Outcome, Run

STREAK = 5  # failures in a row, beyond the runs in flight, after which a good design is run again
LAST_STREAK = 3  # the same at the end of a job, where no further run would tell


class NothingWorks(RuntimeError):
    """The first runs have all failed, or a design that used to work fails now."""


class Streak:
    """The latest failures, for which the designs may not be to blame.

    A run that works clears only the failures from before its start: it may have had its licence.
    """

    def __init__(self) -> None:
        self.length, self.patience = 0, STREAK
        self._failed: list[Run] = []
        self._n_cleared = 0
        self._marks: dict[int | None, int] = {}  # how many had failed when each run started

    def note_start(self, number: int | None) -> None:
        self._marks[number] = len(self._failed)

    def note_end(self, run: Run) -> None:
        if run.has_failed:
            self._failed.append(run)
            self.length += 1
        else:
            self.clear(run.id)

    def clear(self, number: int | None) -> None:
        """Take note that the run with this id has worked."""
        self.length, self._n_cleared = 0, max(self._n_cleared, self._marks.pop(number))

    @property
    def last(self) -> Run:
        return self._failed[-1]

    def take(self) -> list[int | None]:
        """Return the ids of the failures that have not been cleared, and forget them."""
        suspects, self._n_cleared = self._failed[self._n_cleared :], len(self._failed)
        return [run.id for run in suspects]


def witness(history: History) -> Run | None:
    """Return the run to repeat as a check: the quickest that has worked."""
    worked = (run for run in history.runs if run.is_ok)
    usable = (run for run in worked if history.description.can_place(run.design))
    return min(usable, key=lambda run: run.outcome.seconds, default=None)


def outage_error(number: int, check: Outcome) -> NothingWorks:
    head = (
        f"run {number} worked, but its design fails now, so the fault is not in the designs. The "
        f"latest failures do not count: mend the cause and carry on. It ends with: {check.cause}"
    )
    return NothingWorks(f"{head}\n{check.detail}".rstrip())


def false_start_error(runs: list[Run]) -> NothingWorks:
    run = min(runs, key=lambda run: (not run.outcome.detail, run.id))
    head = f"the first {len(runs)} runs all failed" if len(runs) > 1 else "the first run failed"
    return NothingWorks(f"{head}. Run {run.id}: {run.outcome.cause}\n{run.outcome.detail}".rstrip())
