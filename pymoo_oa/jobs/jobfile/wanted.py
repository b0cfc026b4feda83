"""The tables of a job file that say what is read and what is wanted: outputs, tables, limits."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

from pymoo_oa.formats import SheetError, fields, is_workbook, read_sheets, read_table
from pymoo_oa.formats.fields import inside, mistake, shown
from pymoo_oa.jobs.jobfile.sections import Section, named, one_of, text_of
from pymoo_oa.jobs.running.columns import Columns
from pymoo_oa.jobs.running.outputs import TAKES
from pymoo_oa.jobs.running.printed import Unreadable
from pymoo_oa.jobs.spec.description import Output, TableSource, VariableLimit
from pymoo_oa.jobs.spec.variables import Variable

MOST_GOALS = 5
LONGEST_PATTERN, MOST_REPEATS = 1000, 100_000


def outputs(value: Any) -> list[Output]:
    """Return the outputs, of which at least one has a goal."""
    found = []
    for place, name, table in named("output", value):
        keys = ("goal", "min", "max", "file", "pattern", "take", "formula", "unit", "over")
        entries = fields.record(place, table, {}, keys)
        output = Output(name, _goal(inside(place, "goal"), entries.get("goal")))
        output.min, output.max = _ends(place, entries)
        if output.min is not None and output.min == output.max:
            fix = "give min and max some room, or make that value the goal"
            raise mistake(place, f"no run would hit one value exactly; {fix}")
        output.unit = fields.text(inside(place, "unit"), entries.get("unit", ""))
        output.file, output.formula = _file_in_run(place, entries), _formula(place, entries)
        if "pattern" in entries:
            output.pattern = pattern(inside(place, "pattern"), entries["pattern"])
        if "take" in entries:
            output.take = one_of(inside(place, "take"), entries["take"], TAKES)
        if output.formula and (extra := entries.keys() & {"file", "pattern", "take"}):
            raise mistake(inside(place, min(extra)), "does not go with a formula; remove one")
        if "over" in entries:
            if output.goal is None:
                raise mistake(inside(place, "over"), "goes with a goal; a limit takes the worst")
            is_mean = one_of(inside(place, "over"), entries["over"], ("worst", "mean")) == "mean"
            output.over = "mean" if is_mean else None
        found.append(output)
    goals = [each.name for each in found if each.goal is not None]
    if not goals:
        raise mistake("output", 'none has a goal; add goal = "min" or "max" under [output.NAME]')
    if len(goals) > MOST_GOALS:
        fix = f"a job has at most {MOST_GOALS} goals; give this output a min or a max in its place"
        raise mistake(inside(inside("output", goals[MOST_GOALS]), "goal"), fix)
    return found


def _goal(place: str, value: Any) -> str | float | None:
    if not isinstance(value, str):
        return None if value is None else fields.number(place, value)
    if not re.fullmatch(r"(min|max)(imise|imize|imum)?", word := value.strip().lower()):
        raise mistake(place, f'must be "min", "max" or a number without quotes, not {shown(value)}')
    return word[:3]


def _ends(place: str, entries: Section) -> tuple[float | None, float | None]:
    low, high = (
        fields.number(inside(place, key), entries[key]) if key in entries else None
        for key in ("min", "max")
    )
    if low is not None and high is not None and low > high:
        raise mistake(place, f"its min, {low:g}, is above its max, {high:g}; swap them")
    return low, high


def _formula(place: str, entries: Section) -> str | None:
    value = entries.get("formula")  # it may run over several lines
    one_line = {"formula": " ".join(value.split())} if isinstance(value, str) else entries
    return text_of(place, one_line, "formula")


def _file_in_run(place: str, entries: Section) -> str | None:
    if (file := text_of(place, entries, "file")) is None:
        return None
    path = PurePath(file := file.replace("\\", "/"))
    if path.anchor or ".." in path.parts or not path.name:
        fix = "runs would share it; name a file inside the run's own folder"
        raise mistake(inside(place, "file"), fix)
    if "{" in file:
        raise mistake(inside(place, "file"), "takes no placeholder; each run has its own folder")
    return file


def pattern(place: str, value: Any) -> str:
    """Check a regular expression, and its counted repeats, which its compiler writes out."""
    if not isinstance(value, str) or "\b" in value:
        raise mistake(place, r"must be text in single quotes, as in 'mass\s+(\S+)'")
    counts = [(bool(end), int(n)) for end, n in re.findall(r"(\)?)\s*\{(\d{1,12})", value[:5000])]
    size = math.prod(n or 1 for is_group, n in counts if is_group)
    size *= max((n for is_group, n in counts if not is_group), default=1) or 1
    if len(value) > LONGEST_PATTERN or size > MOST_REPEATS:
        limit = f"{LONGEST_PATTERN:,} characters or {MOST_REPEATS:,} counted repeats"
        raise mistake(place, f"passes the limit of {limit}; make it simpler")
    try:
        re.compile(value)
    except (re.error, RecursionError, OverflowError) as error:
        fix = r"put \ before a sign such as * or ( that stands for itself"
        raise mistake(place, f"{shown(value)} is no regular expression ({error}); {fix}") from None
    if not value:
        raise mistake(place, "is empty; fill it in, or remove it")
    return value


def limits(value: Any, known: list[Variable]) -> list[VariableLimit]:
    """Return the limits on the variables."""
    found, by_name = [], {each.name: each for each in known}
    for place, name, table in named("limit", value):
        entries = fields.record(place, table, {}, ("terms", "formula", "min", "max"))
        if ("terms" in entries) == ("formula" in entries):
            raise mistake(place, 'give either terms = { NAME = 1 } or formula = "h / b"')
        terms = {}
        for term, factor in fields.table(inside(place, "terms"), entries.get("terms", {})).items():
            here = inside(inside(place, "terms"), term)
            if term not in by_name:
                raise mistake(here, f"is no variable; {fields.nearest(term, by_name)}")
            if by_name[term].choices:
                raise mistake(here, "has choices, which are no amounts; give it values instead")
            terms[term] = fields.number(here, factor)
        if "terms" in entries and not any(terms.values()):
            raise mistake(place, "limits nothing; give one of its terms a coefficient other than 0")
        if (ends := _ends(place, entries)) == (None, None):
            raise mistake(place, "has no end; give it a min, a max or both")
        found.append(VariableLimit(name, terms, *ends, _formula(place, entries)))
    return found


def tables(value: Any, home: Path) -> tuple[list[TableSource], dict[str, Path]]:
    """Return the tables, and the file of each that holds data. Those files are not read yet."""
    found, data = [], {}
    for place, name, table in named("table", value):
        keys = ("file", "data", "after", "occurrence", "columns", "rows")
        entries = fields.record(place, table, {}, keys)
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise mistake(place, "a table's name is one word of letters, digits and _; rename it")
        source = TableSource(name, _file_in_run(place, entries), text_of(place, entries, "after"))
        for key in entries.keys() & {"occurrence", "rows"}:
            count = entries[key]
            if type(count) is not int or not count or (key == "rows" and count < 0):
                fix = "; -1 is the last" * (key == "occurrence")
                raise mistake(inside(place, key), f"must be a whole number from 1 on{fix}")
            setattr(source, key, count)
        if source.occurrence and not source.after:
            raise mistake(inside(place, "occurrence"), 'counts headings; add after = "HEADING"')
        if "columns" in entries:
            source.columns = _column_names(inside(place, "columns"), entries["columns"])
        if "data" in entries:
            if source.file:
                raise mistake(place, "give file for what a run writes, or data for your own file")
            data[name], source.data = beside(inside(place, "data"), entries["data"], home), {}
        found.append(source)
    return found, data


def _column_names(place: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not value:
        raise mistake(place, 'must be a list with a name for each column, as in ["node", "x"]')
    names = [fields.text(place, each) for each in value]
    if len(set(kept := [each for each in names if each not in ("", "_")])) < len(kept):
        raise mistake(place, 'has a name twice; call the columns that you do not need "_"')
    return names


def beside(place: str, value: Any, home: Path, may_be_folder: bool = False) -> Path:
    """Return the path of a file that the job file names."""
    name = fields.text(place, value)
    for path in (home / os.path.expanduser(name), home / name.replace("\\", "/")):
        if os.path.isfile(path) or (may_be_folder and name and os.path.isdir(path)):
            return path
    raise mistake(place, f"there is no file {shown(name)}; give its path from this file's folder")


def data_in(path: Path, source: TableSource, names: Sequence[str]) -> dict[str, list[float]]:
    """Read columns of a file of data: as a sheet, unless it is laid out like a solver's table."""
    try:
        is_listing = source.after or source.columns or read_sheets(path)[0].delimiter == " "
        if is_listing and not is_workbook(path):
            return {n: each.tolist() for n, each in Columns(path, source, names).values.items()}
        table = read_table(path, names)
        columns = {name: table.numbers(name) for name in names}
        for name, column in columns.items():
            for row in column.index[column.isna()]:
                raise table.mistake("a value is missing; fill it in or delete the row", row, name)
        if not table.rows or source.rows not in (None, len(table.rows)):
            raise table.sheet.mistake(f"it has {len(table.rows)} rows of numbers")
    except (SheetError, Unreadable) as error:
        raise mistake(inside(inside("table", source.name), "data"), str(error)) from None
    return {name: column.tolist() for name, column in columns.items()}
