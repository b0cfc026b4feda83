"""A job that changes in place: its stored runs are scored anew, unless they no longer hold."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from pymoo_oa.jobs.record.journal import Journal, Rereading
from pymoo_oa.jobs.record.outcomes import UNSCORED, conditions
from pymoo_oa.jobs.spec.description import Description, JobError, JobWarning
from pymoo_oa.jobs.spec.differences import changed_inputs

MOST_NAMED = 8  # changes in a message


def refuse(folder: Path | None, change: str, fix: str = "") -> NoReturn:
    """Raise the error for a folder whose runs belong to another job."""
    raise JobError(
        f"{folder} holds another job: {change}. Undo that, {fix}or use another folder, "
        "which can start from this one's runs as `earlier`"
    )


def check_runs_hold(folder: Path, old: Description, new: Description, same_results: bool) -> None:
    """Refuse a change after which the program would not give what the stored runs say."""
    kinds = [{each.name: bool(each.choices) for each in job.variables} for job in (old, new)]
    if differing := kinds[0].items() ^ kinds[1].items():
        refuse(folder, f"the variable {min(differing)[0]} is new, gone or of another kind")
    if conditions(old) != conditions(new):
        refuse(folder, "its runs were made for other cases or tolerances")
    if (edits := changed_inputs(old, new)) and not same_results:
        refuse(folder, edits[0], "or give --same-results if the stored results still hold, ")


def rescore(journal: Journal, new: Description, reread: Rereading, changes: Sequence[str]) -> None:
    """Put a description in force, score the stored runs under it, and say what has changed."""
    history = journal.history
    revision, n_good = history.revision(new, reread), sum(run.is_ok for run in history.runs)
    unscored = [each for each in revision["runs"] if each["status"] == UNSCORED]
    if n_good and unscored and not any(each["status"] == "ok" for each in revision["runs"]):
        raise JobError(
            f"no stored run has what the changed job needs ({unscored[0].get('cause')}). "
            "Undo the change, or use another folder"
        )
    journal.record("revised", **revision)
    history.description = new
    notes = [f"Its {len(history.runs):,} stored runs are scored anew"]
    if n_outside := sum(not new.allows(run.design) for run in history.runs):
        notes += [f"{n_outside:,} are no longer allowed, and cannot be the answer"]
    if unscored:
        notes += [f"{len(unscored):,} cannot be scored ({unscored[0].get('cause')})"]
    if changes:
        named = "; ".join(changes[:MOST_NAMED]) + "; …" * (len(changes) > MOST_NAMED)
        warnings.warn(f"the job has changed: {named}. {'; '.join(notes)}", JobWarning, stacklevel=4)
