"""Runs that were made before a job: from CSV files, workbooks and the folders of other jobs."""

import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pymoo_oa.core import checks
from pymoo_oa.formats import Table, folded, read_table
from pymoo_oa.formats.cells import quoted, readings
from pymoo_oa.jobs.record.folder import history_in, holds_job
from pymoo_oa.jobs.record.journal import History, Rereading
from pymoo_oa.jobs.record.outcomes import FAILURES, UNSCORED, Outcome, Run, conditions, key_of
from pymoo_oa.jobs.record.summary import EVALUATIONS
from pymoo_oa.jobs.spec.description import (
    Description,
    Design,
    JobError,
    JobWarning,
    Variable,
    as_text,
)
from pymoo_oa.jobs.spec.scoring import completed

GOOD = {"", "ok", "okay", "done", "success", "successful", "succeeded", "converged", "finished"}
GOOD |= {"complete", "completed", "good", "valid", "pass", "passed"}  # the words of a `status`
# What a person types in the place of a result, perhaps with a reason after it.
FAILURE = re.compile(
    r"(fail(ed|ure|s)?|crash(ed)?|broken?|timeout|error|aborted|diverged|not converged)\b",
    re.IGNORECASE,
)
SAME = 1e-9  # a spreadsheet keeps fewer digits than we write

# Takes the description under which a folder's runs were made, and that folder.
Rereader = Callable[[Description, Path], Rereading]


def read_earlier(paths: Iterable[Any], description: Description, rereader: Rereader) -> list[Run]:
    """Return the runs of these files and folders. One that several of them hold comes once."""
    runs, seen = [], Counter[Hashable]()
    for path in map(Path, paths):
        here = Counter[Hashable]()
        for run in _runs_at(path, description, rereader):
            here[key := (key_of(run.design), frozenset(run.outcome.outputs.items()))] += 1
            runs += [run] * (here[key] > seen[key])
        seen |= here
    return runs


def _runs_at(path: Path, description: Description, rereader: Rereader) -> list[Run]:
    if path.is_dir() and not holds_job(path):
        raise JobError(f"{path} holds no job's results; name a job's folder, or a table of runs")
    if path.is_dir():
        history = history_in(path)
        if missing := _names(description) ^ _names(history.description):
            raise JobError(f"only one of this job and {path} has the variable {min(missing)}")
        runs = _own(history, description, rereader(history.description, path))
        runs = _allowed(path, {run.id or 0: run for run in runs}, description, "run")
    else:
        names = [v.name for v in description.variables] + [o.name for o in description.outputs]
        runs = _allowed(path, runs_in(read_table(path, names), description), description, "row")
        if path.name != EVALUATIONS or not holds_job(path := path.parent):
            return runs
        history = history_in(path)
    if _names(description) != _names(history.description):
        return runs
    return _inherited(history, description, rereader(history.description, path)) + runs


def _names(description: Description) -> set[str]:
    return {each.name for each in description.variables}


def _own(history: History, description: Description, reread: Rereading) -> list[Run]:
    """Return a folder's runs as this job judges them."""
    if conditions(history.description) != conditions(description):
        # Their values are those of other corners. Without `ranges` they serve only as starts.
        if not conditions(description):
            raise JobError("earlier has runs over cases or tolerances, and this job has none")
        return [Run(run.id, run.design, replace(run.outcome, ranges={})) for run in history.runs]
    revised = History(description)
    revised.take({"event": "revised"} | history.revision(description, reread))
    return revised.runs


def _inherited(history: History, description: Description, reread: Rereading) -> list[Run]:
    """Return the runs that a job itself started from."""
    old, runs = history.description, [r for r in history.earlier if description.allows(r.design)]
    if conditions(old) != conditions(description):
        return []
    if (old.outputs, old.tables) != (description.outputs, description.tables):
        for k, run in enumerate(runs):
            if run.is_ok:  # a failure stays one, whatever numbers stood beside it
                runs[k] = Run(None, run.design, reread(run.design, "", run.outcome, "earlier"))
    return [run for run in runs if run.outcome.status != UNSCORED]


def _allowed(path: Path, runs: dict[int, Run], description: Description, unit: str) -> list[Run]:
    """Leave out, with a warning, the runs that lie outside the job or lack one of its outputs."""
    outside = [number for number, run in runs.items() if not description.allows(run.design)]
    unscored = [n for n in runs if runs[n].outcome.status == UNSCORED and n not in outside]
    for numbers, fault in (
        (outside, "lie outside the job's bounds, values or limits"),
        (unscored, "lack an output that the job needs"),
    ):
        if numbers:
            listed = ", ".join(map(str, numbers[:5])) + ", …" * (len(numbers) > 5)
            text = f"{len(numbers):,} of {len(runs):,} {unit}s {fault}, and are left out"
            warnings.warn(f"{os.fspath(path)}: {text}: {unit} {listed}", JobWarning, stacklevel=5)
    left_out = {*outside, *unscored}
    return [Run(None, run.design, run.outcome) for n, run in runs.items() if n not in left_out]


def designs_in(table: Table, description: Description) -> dict[int, Design]:
    """Return the design in each row of a table, by the row's number in the file, counted from 1."""
    columns = {each.name: _column(table, each) for each in description.variables}
    rows = enumerate(table.rows)
    return {row + 1: {name: each[k] for name, each in columns.items()} for k, row in rows}


def runs_in(table: Table, description: Description) -> dict[int, Run]:
    """Return a run for each row of a table, by the row's number in the file, counted from 1.

    A row is a failure if an output is missing, or if its `status` does not say that it worked.
    """
    designs = designs_in(table, description)
    given = [each.name for each in description.outputs if table.find(each.name) or not each.formula]
    statuses = _statuses(table)
    for name in given:
        statuses |= {row: "failed" for row, x in table.texts(name).items() if FAILURE.match(x)}
    worked = table.only(row for row in table.rows if statuses[row] not in FAILURES)
    results = {name: worked.numbers(name) for name in given}
    runs = {}
    for row, design in zip(table.rows, designs.values(), strict=True):
        typed = {name: float(each.get(row, math.nan)) for name, each in results.items()}
        typed = {name: value for name, value in typed.items() if math.isfinite(value)}
        measured = {o.name: typed[o.name] for o in description.measured if o.name in typed}
        # A formula's own column counts only where the formula needs a table that the run wrote.
        worked_out = completed(description, design, measured)[0]
        outputs, raw, _ = completed(description, design, typed | worked_out)
        if (status := statuses[row]) == "ok" and len(outputs) < len(description.outputs):
            status = UNSCORED if len(typed) == len(given) else "failed"
        runs[row + 1] = Run(None, design, Outcome(status, outputs, raw=raw))
    return runs


def _statuses(table: Table) -> dict[int, str]:
    """Read the column `status`. Any word that is not known to be good marks a failure."""
    texts = table.texts("status") if table.find("status") else dict.fromkeys(table.rows, "")
    words = {row: folded(text).rstrip(".!") for row, text in texts.items()}
    own = (*FAILURES, UNSCORED)
    statuses = {row: "ok" if w in GOOD else w if w in own else "failed" for row, w in words.items()}
    if others := [row for row, word in words.items() if word not in GOOD and word not in own]:
        text = (
            f"the status {quoted(words[others[0]])} is taken for a failure (rows of that kind: "
            f"{len(others):,}); write ok for a run that worked"
        )
        warnings.warn(str(table.mistake(text, others[0], "status")), JobWarning, stacklevel=6)
    return statuses


def _column(table: Table, variable: Variable) -> list[Any]:
    if variable.choices:
        texts = table.texts(variable.name)
        return [_choice(table, variable, row, text) for row, text in texts.items()]
    numbers = table.numbers(variable.name)
    for row in numbers.index[numbers.isna()]:
        raise table.mistake("a value is missing; fill it in or delete the row", row, variable.name)
    return [_meant(variable, number) for number in numbers]


def _meant(variable: Variable, number: float) -> Any:
    """Return the bound, step or listed value that a number stands for, but for rounding."""
    exact = variable.listed or list(variable.bounds or ())
    size = 0 if variable.log else max(map(abs, exact))
    if variable.bounds and (variable.step or variable.integer):
        with suppress(ValueError, OverflowError):
            exact = [variable.value(variable.number(number))]
    near = (
        each for each in exact if math.isclose(each, number, rel_tol=SAME, abs_tol=1e-15 * size)
    )
    found = next(near, number)
    return found if variable.integer or variable.listed else float(found)


def _choice(table: Table, variable: Variable, row: Any, text: str) -> Any:
    choices, numbers = variable.listed, readings(text).values()
    for matches in (
        [each for each in choices if as_text(each) == text],
        [each for each in choices if folded(as_text(each)) == folded(text)],
        [each for each in choices if not isinstance(each, str) and each in numbers],
    ):
        if len(matches) == 1:
            return matches[0]
    advice = checks.suggestion(text[:100], map(as_text, choices))
    raise table.mistake(f"{quoted(text)} is no choice of the job; {advice}", row, variable.name)
