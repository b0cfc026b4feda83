"""Runs that the user made before, from a CSV file or a workbook."""

import math
import os
import warnings
from typing import Any

from pymoo_oa.core import checks
from pymoo_oa.formats import Table, folded, read_table
from pymoo_oa.formats.cells import quoted, readings
from pymoo_oa.jobs.record.journal import Outcome, Run
from pymoo_oa.jobs.spec.description import Description, JobWarning, Variable, as_text

_FAILED = ("failed", "timeout")
SAME = 1e-9  # a spreadsheet keeps fewer digits than we write


def read_earlier(path: str | os.PathLike[str], description: Description) -> list[Run]:
    """A row with an output missing is a failure. One that the job does not allow is left out."""
    variables, outputs = description.variables, [each.name for each in description.outputs]
    table = read_table(path, [*(each.name for each in variables), *outputs])
    columns = {each.name: _column(table, each) for each in variables}
    results = {name: table.numbers(name) for name in outputs}
    statuses = table.texts("status") if table.find("status") else {}
    runs, outside = [], []
    for place, row in enumerate(table.rows):
        design = {name: column[place] for name, column in columns.items()}
        is_allowed = all(each.allows(design[each.name]) for each in variables)
        if not is_allowed or not all(limit.holds(design) for limit in description.limits):
            outside.append(row + 1)
            continue
        found = {name: float(each[row]) for name, each in results.items()}
        found = {name: value for name, value in found.items() if not math.isnan(value)}
        is_ok = len(found) == len(outputs) and folded(statuses.get(row, "")) not in _FAILED
        runs.append(Run(None, design, Outcome("ok" if is_ok else "failed", found)))
    if outside:
        rows = ", ".join(map(str, outside[:5])) + ", …" * (len(outside) > 5)
        warnings.warn(
            f"{os.fspath(path)}: {len(outside):,} of {len(table.rows):,} rows lie outside the "
            f"job's bounds, values or limits, and are left out: row {rows}",
            JobWarning,
            stacklevel=3,
        )
    return runs


def _column(table: Table, variable: Variable) -> list[Any]:
    if variable.choices:
        texts = table.texts(variable.name)
        return [_choice(table, variable, row, text) for row, text in texts.items()]
    values = []
    for row, number in table.numbers(variable.name).items():
        if math.isnan(number):
            raise table.mistake(
                "a value is missing; fill it in or delete the row", row, variable.name
            )
        near = (each for each in variable.listed if math.isclose(each, number, rel_tol=SAME))
        values.append(next(near, int(number) if variable.integer and not number % 1 else number))
    return values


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
