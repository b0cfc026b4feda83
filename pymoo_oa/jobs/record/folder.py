"""Opening the folder of a job's results, for one process at a time."""

import os
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pymoo_oa.jobs.record import journal
from pymoo_oa.jobs.record.journal import History, Journal
from pymoo_oa.jobs.record.summary import EVALUATIONS, FRONT
from pymoo_oa.jobs.spec.description import Description, JobError, JobWarning
from pymoo_oa.jobs.spec.differences import differences
from pymoo_oa.system.files import locked

FIRST_RUNS = 10  # if this many fail before any works, the job stops
FALSE_START = "false-start"
_REPORT = ("report.md", "report.html", "figures", "tables", ".report-files")
_OURS = ("runs", EVALUATIONS, FRONT, *_REPORT)


def holds_job(folder: Path) -> bool:
    """Tell whether this is the folder of a job's results."""
    return (folder / journal.NAME).is_file()


def history_in(folder: Path) -> History:
    """Read the history in a job's folder, which may be done while the job runs."""
    history, _ = journal.read(folder / journal.NAME)
    if history is None:
        raise JobError(f"{folder / journal.NAME} is empty: the job has not started")
    return history


@contextmanager
def opened(folder: Path | None, description: Description, budget: float) -> Iterator[Journal]:
    """Lock a folder and open its journal, whose history has the description that was stored."""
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
        _protect_table(folder, history.last_id if history else 0)
        if history is not None and _is_false_start(history, description, budget):
            _set_aside(folder)
            history, size = None, 0
        yield Journal(history or History(description), path, size)


def _protect_table(folder: Path, last_id: int) -> None:
    """Keep the table of runs from being overwritten if it has some that the journal has lost."""
    table, path = folder / EVALUATIONS, folder / journal.NAME
    rows = table.read_bytes().splitlines()[1:] if table.is_file() else []
    if rows and not last_id:
        raise JobError(
            f"{path} is empty, but {folder} has runs; restore it, or use another folder, "
            f"which can start from this one's {EVALUATIONS} as `earlier`"
        )
    newest = max((int(found[0]) for row in rows if (found := re.match(rb"\d+", row))), default=0)
    if newest > last_id:
        kept = shutil.copyfile(table, table.with_stem(f"{table.stem}-to-{newest}"))
        text = f"{path} ends at run {last_id}; the later ones are in {kept}, which `earlier` takes"
        warnings.warn(text, JobWarning, stacklevel=3)


def _is_false_start(history: History, description: Description, budget: float) -> bool:
    """Tell whether no run has worked, and the job has changed or reached its limit of failures."""
    if not all(run.has_failed for run in history.runs):
        return False
    has_changed = any(differences(history.description, description))
    return has_changed or len(history.runs) >= min(FIRST_RUNS, budget)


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
