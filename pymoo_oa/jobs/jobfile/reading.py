"""Reading a job file as a whole."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pymoo_oa.formats import fields
from pymoo_oa.formats.fields import mistake, shown
from pymoo_oa.formats.toml import read_tables
from pymoo_oa.jobs.jobfile import references, sections, wanted
from pymoo_oa.jobs.jobfile.commands import as_list, recipe_from
from pymoo_oa.jobs.jobfile.placeholders import Placeholders
from pymoo_oa.jobs.jobfile.sections import Section
from pymoo_oa.jobs.running.program import Program
from pymoo_oa.jobs.spec.description import Description, Design, JobError, JobWarning
from pymoo_oa.jobs.spec.jobproblem import JobProblem
from pymoo_oa.jobs.spec.limits import WithinLimits

FORMAT = 2  # it differs from 1 only in that a placeholder may have a format
TOP_KEYS = ("command", "steps", "templates", "files", "fail_on", "timeout", "earlier", "noisy")
TABLES = ("variable", "derived", "case", "limit", "table", "output")


@dataclass
class Job:
    """What a job file says."""

    problem: JobProblem  # a `Program`, unless the job was read for runs by hand
    timeout: float | None
    first_design: Design  # the start values, and usual ones for the other variables
    has_start: bool
    earlier: list[Path]
    noisy: bool

    @property
    def start_design(self) -> Design | None:
        """The design of the first run, if the file gives any start value."""
        return self.first_design if self.has_start else None

    @property
    def start(self) -> dict[str, float] | None:
        """The same in the algorithm's numbers."""
        numbers = self.problem.description.numbers(self.first_design)
        return dict(zip(self.first_design, numbers, strict=True)) if self.has_start else None


def read_job(path: Path, by_hand: bool = False) -> Job:
    """Read a job file, or raise a `JobError`. `by_hand` passes over the keys about a program."""
    with fields.reported_as(JobError, str(path)):
        stored, home = read_tables(path), path.absolute().parent
        version = _version(stored)
        sections.check_no_strays(stored, ("version", *TOP_KEYS))
        entries = fields.record("", stored, {}, ("version", *TOP_KEYS, *TABLES))
        description, start = _description(entries, home)
        problem, placeholders = JobProblem(description), Placeholders(description, version > 1)
        if not by_hand:
            problem = Program(description, recipe_from(entries, home, description, placeholders))
            placeholders.settle()
        timeout = fields.number("timeout", entries["timeout"]) if "timeout" in entries else None
        if timeout is not None and timeout <= 0:
            raise mistake("timeout", "must be above 0 seconds; leave it out for none")
        sources = as_list(entries.get("earlier", []))
        earlier = [wanted.beside("earlier", each, home, may_be_folder=True) for each in sources]
        noisy = sections.flag("noisy", entries.get("noisy", False))
        job = Job(problem, timeout, _first_design(start, description), bool(start), earlier, noisy)
    idle = sorted(entries.get("table", {}).keys() - {each.name for each in description.tables})
    notes = [f"no formula uses a column of the table {name}, so it is not read" for name in idle]
    for text in list(dict.fromkeys(placeholders.warnings + notes))[:10]:
        warnings.warn(f"{path}: {text}", JobWarning, stacklevel=2)
    return job


def _version(stored: Section) -> int:
    version = stored.get("version", 1)
    if type(version) is int and version > FORMAT:
        raise mistake("version", f"is {version}, and this release reads {FORMAT}; upgrade pymoo-oa")
    if isinstance(version, bool) or version not in range(1, FORMAT + 1):
        raise mistake("version", f"cannot be {shown(version)}; write version = {FORMAT}")
    return int(version)


def _description(entries: Section, home: Path) -> tuple[Description, Design]:
    """Return what the job means, and its start values."""
    variables, start = sections.variables(entries.get("variable", {}))
    tables, data_files = wanted.tables(entries.get("table", {}), home)
    description = Description(
        variables,
        wanted.outputs(entries.get("output", {})),
        wanted.limits(entries.get("limit", {}), variables),
        derived=sections.derived(entries.get("derived", {})),
        tables=tables,
        cases=sections.alike_rows("case", entries.get("case", {})),
        fail_on=[wanted.pattern("fail_on", each) for each in as_list(entries.get("fail_on", []))],
    )
    references.check_names(description)
    for table in list(tables):
        if not (names := description.columns_of(table.name)):
            tables.remove(table)  # no formula uses it
        elif table.name in data_files:
            table.data = wanted.data_in(data_files[table.name], table, names)
    references.check_shapes(description)
    return description, start


def _first_design(given: Design, description: Description) -> Design:
    """Add to the start values the middle of each other range, or its first choice.

    If that breaks a limit, only the values that were not given move.
    """
    usual = {v.name: v.value(0 if v.choices else sum(v.ends) / 2) for v in description.variables}
    x = np.array(description.numbers(usual | given), dtype=float)
    if not description.limits:
        return description.design(x)
    WithinLimits(description)  # it refuses limits that no design meets
    try:
        return description.design(WithinLimits(description, fixed=given).moved(x))
    except JobError:
        limit = next(each for each in description.limits if not each.holds(usual | given))
        is_theirs = limit.terms and limit.terms.keys() <= given.keys()
        what = f"gives {limit.total(usual | given):g}" if is_theirs else "leaves no way to meet it"
        fix = f"the start {what}; change it, or the limit"
        raise mistake(fields.inside("limit", limit.name), fix) from None
