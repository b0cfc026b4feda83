"""A CSV file or a workbook as the record of a job: a row for each run, made or still to be made."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from pymoo_oa.designs.terms import some_of
from pymoo_oa.formats import Table, folded, write_table
from pymoo_oa.formats.appending import append_rows
from pymoo_oa.formats.cells import readings
from pymoo_oa.formats.reading import bytes_of, sheets_in, table_in
from pymoo_oa.formats.writing import whole_if_it_is
from pymoo_oa.jobs.jobfile import Job
from pymoo_oa.jobs.record.earlier import FAILURE, designs_in, read_earlier, runs_in
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import UNSCORED, Outcome, Run, has_corners, key_of
from pymoo_oa.jobs.spec.description import Design, JobError, as_text
from pymoo_oa.jobs.spec.scoring import completed

NUMBER = "run"  # the column that numbers the runs, if the sheet has it


class RunSheet:
    """The runs in a sheet, which need not exist yet.

    `history` holds the rows that are filled in or marked as failed, and `waiting` the designs of
    the others. Rows are numbered from 1, as a spreadsheet program shows them.
    """

    def __init__(self, job: Job, path: Path, title: str | None = None) -> None:
        description = self._description = job.problem.description
        if has_corners(description) or description.run_columns:
            raise JobError(
                "a sheet has one row of numbers for each design, so a job by hand can't have "
                "cases, tolerances or tables of output; remove them, or give the job a command"
            )
        self._path, self._table = path, None
        self._names = [each.name for each in description.variables]
        self._names += [each.name for each in description.measured]
        earlier = read_earlier(job.earlier, description, lambda *_: self._scored_anew)
        self.history = History(description, earlier=earlier)
        self.waiting: dict[int, Design] = {}
        self.row_of: dict[int | None, int] = {}  # by a run's number
        self._remarks: list[int] = []
        if path.exists() and not self._is_empty():
            self._bytes = bytes_of(path)
            self._table = table_in(sheets_in(str(path), self._bytes), self._names, title)
            self._read(self._table)
        self._scatters = _has_scatter(self.history.runs) and not job.noisy
        self.history.settings = {"noisy": job.noisy or self._scatters, "start": job.start_design}

    def _is_empty(self) -> bool:
        return self._path.is_file() and not self._path.stat().st_size

    def _scored_anew(self, design: Design, case: str, outcome: Outcome, folder: str) -> Outcome:
        """Judge a run of another job by this job's formulas."""
        description, stored = self._description, outcome.outputs
        measured = {x.name: stored[x.name] for x in description.measured if x.name in stored}
        outputs, raw, _ = completed(description, design, measured)
        lacks = outcome.status == "ok" and len(outputs) < len(description.outputs)
        return replace(
            outcome, status=UNSCORED if lacks else outcome.status, outputs=outputs, raw=raw
        )

    def _read(self, table: Table) -> None:
        description = self._description
        texts = {name: table.texts(name) for name in self._names}
        rows = [row for row in table.rows if self._is_run({k: x[row] for k, x in texts.items()})]
        self._remarks = sorted({row + 1 for row in table.rows} - {row + 1 for row in rows})
        self.row_of = dict(zip(_numbers(table.only(rows)), (row + 1 for row in rows), strict=True))

        results = [texts[each.name] for each in description.measured]
        verdicts = results + ([table.texts("status")] if table.find("status") else [])
        failed = {row for row in rows if any(FAILURE.match(each[row]) for each in verdicts)}
        # A spreadsheet's formula shows an error such as #DIV/0! until its inputs are typed in.
        unready = {row for row in rows if any(each[row].startswith("#") for each in results)}
        others = table.only(sorted(set(rows) - failed - unready))
        typed = {each.name: others.numbers(each.name) for each in description.measured}
        made = runs_in(table.only(pd.DataFrame(typed, others.rows).dropna().index), description)
        designs = designs_in(table.only(rows), description)
        for number, row in self.row_of.items():
            if row in made:
                self.history.runs.append(replace(made[row], id=number))
            elif row - 1 in failed:
                outcome = Outcome("failed", cause="marked as failed in the sheet")
                self.history.runs.append(Run(number, designs[row], outcome))
            else:
                self.waiting[row] = designs[row]

    def _is_run(self, texts: dict[str, str]) -> bool:
        """Tell a run from a remark, a total or a row of units, which set no variable."""
        return any(
            readings(texts[v.name])
            or folded(texts[v.name]) in (folded(as_text(x)) for x in v.listed)
            for v in self._description.variables
        )

    def notes(self) -> Iterator[str]:
        """Say which rows were not used as runs, and why."""
        runs, allows = self.history.runs, self._description.allows
        outside = [self.row_of[run.id] for run in runs if not allows(run.design)]
        unscored = [self.row_of[run.id] for run in runs if run.outcome.status == UNSCORED]
        for rows, what in (
            (self._remarks, "Not a run, since no variable is set"),
            (outside, "Outside the job's bounds or limits, and so never the best"),
            (unscored, "Not used, since a formula of the job has no value there"),
            (list(self.waiting), "Still waiting for a result"),
        ):
            if rows:
                yield f"{what}: the sheet's row {some_of(list(map(str, rows)), 12)}"
        if self._scatters:
            yield "Repeats of a design differ, so the job is taken to be noisy"

    def add(self, designs: Sequence[Design]) -> list[dict[str, Any]]:
        """Append a row for each design, and return the rows."""
        first = max(filter(None, self.row_of), default=0) + 1
        is_numbered = NUMBER not in map(folded, self._names) and (
            self._table is None or self._table.find(NUMBER)
        )
        rows = [
            ({NUMBER: number} if is_numbered else {}) | {k: _cell(x) for k, x in design.items()}
            for number, design in enumerate(designs, first)
        ]
        if rows and self._table is None:
            columns = list(dict.fromkeys([*rows[0], *self._names]))
            table = pd.DataFrame(rows, columns=columns, dtype=object)
            write_table(table, self._path, force=self._is_empty())
        elif rows and self._table is not None:
            append_rows(self._table, self._bytes, rows)
        return rows


def _numbers(table: Table) -> Iterator[int]:
    """Yield each run's number: the one in its own column, or else one that no other run has."""
    texts = table.texts(NUMBER).tolist() if table.find(NUMBER) else [""] * len(table.rows)
    typed = [int(text) if text.isdecimal() else 0 for text in texts]
    spare, taken = count(max(typed, default=0) + 1), {0}
    for number in typed:
        yield next(spare) if number in taken else number
        taken.add(number)


def _has_scatter(runs: list[Run]) -> bool:
    results = {(key_of(run.design), *run.outcome.outputs.items()) for run in runs if run.is_ok}
    return len(results) > len({result[0] for result in results})


def _cell(value: Any) -> Any:
    return as_text(value) if isinstance(value, bool) else whole_if_it_is(value)
