"""Opening a job's folder: alone, and only for the job that it belongs to."""

import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pymoo_oa.jobs.record import journal
from pymoo_oa.jobs.record.journal import History, Journal
from pymoo_oa.jobs.record.summary import EVALUATIONS, FRONT
from pymoo_oa.jobs.spec.description import Description, JobError, JobWarning
from pymoo_oa.system.files import locked

FIRST_RUNS = 10  # if this many fail before any works, the job stops
FALSE_START = "false-start"
_OURS = (
    "runs",
    EVALUATIONS,
    FRONT,
    "report.md",
    "report.html",
    "figures",
    "tables",
    ".report-files",
)


def holds_job(folder: Path) -> bool:
    return (folder / journal.NAME).is_file()


def history_in(folder: Path) -> History:
    """Also while the job runs."""
    history, _ = journal.read(folder / journal.NAME)
    if history is None:
        raise JobError(f"{folder / journal.NAME} is empty: the job has not started")
    return history


@contextmanager
def opened(folder: Path | None, description: Description, budget: float) -> Iterator[Journal]:
    if folder is None:
        yield Journal(History(description))
        return
    if folder.is_file():
        raise JobError(f"{folder} is a file; choose a folder")
    taken = [name for name in ("study.json", *_OURS) if os.path.lexists(folder / name)]
    if taken and not holds_job(folder):
        raise JobError(f"{folder} has {taken[0]} but no {journal.NAME}; use another folder")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder, JobError):
        path = folder / journal.NAME
        history, size = journal.read(path) if path.exists() else (None, 0)
        if history is not None and not _carries_on(history, description, folder, budget):
            _set_aside(folder)
            history, size = None, 0
        history = history or History(description)
        history.description = description
        yield Journal(history, path, size)


def _carries_on(history: History, description: Description, folder: Path, budget: float) -> bool:
    """False if no run has worked yet, and the user has been told to mend the job, or has."""
    change = next(description.changes_from(history.description), None)
    if not any(run.is_ok for run in history.runs):
        return change is None and len(history.runs) < min(FIRST_RUNS, budget)
    if change is not None:
        raise JobError(
            f"{folder} holds another job: {change}. Undo that, or use another folder; "
            f"it can start from this one's {EVALUATIONS} as earlier runs"
        )
    return True


def _set_aside(folder: Path) -> None:
    aside = folder / FALSE_START
    if holds_job(aside):
        shutil.rmtree(aside)
    aside.mkdir(exist_ok=True)
    for name in (*_OURS, journal.NAME):
        if (folder / name).exists():
            os.replace(folder / name, aside / name)
    warnings.warn(
        f"no run in {folder} had worked, so the job starts afresh; those runs are in {aside}",
        JobWarning,
        stacklevel=2,
    )
