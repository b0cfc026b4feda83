"""`pymoo-oa try`: one run of a job's program, with where each value came from; or a sweep."""

import argparse
import itertools
import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_oa.cli import UsageError, as_usage_error, studies
from pymoo_oa.cli.paths import check_plot_file, reading
from pymoo_oa.formats.fields import nearest
from pymoo_oa.jobs.jobfile import Job, read_job
from pymoo_oa.jobs.record.folder import history_in, holds_job
from pymoo_oa.jobs.record.outcomes import Outcome
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.record.summary import aligned
from pymoo_oa.jobs.running.outputs import Readout
from pymoo_oa.jobs.running.printed import number
from pymoo_oa.jobs.running.program import Launch, Program
from pymoo_oa.jobs.spec.description import Description, Design, JobError, JobWarning, sides
from pymoo_oa.jobs.spec.variables import Variable, as_text

MOST_RUNS = 1000  # of a sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("job", type=Path, metavar="JOB.toml")
    add(
        "values",
        nargs="*",
        metavar="NAME=VALUE",
        help="h=40; or for one variable h=36:44:9 (from, to, count) or metal=steel,alu. "
        "The others are those of the best design so far, or else of the start",
    )
    add("--case", metavar="NAME", help="default: the job's first")
    add("--out", type=Path, metavar="DIR", help="holds the best so far (default: JOB-results)")
    add("--plot", type=Path, metavar="FILE", help="for a sweep (default: beside its runs)")


@studies.plain_warnings()
def run(args: argparse.Namespace) -> int:
    """Return 0 if every output was read, also past a limit."""
    path = args.job / "job.toml" if args.job.is_dir() else args.job
    with as_usage_error(JobError), reading(path):
        job = read_job(path)
    assert isinstance(job.problem, Program)
    description = job.problem.description
    case, given = _case(args.case, description), _given(args.values, description)
    swept = next((name for name, values in given.items() if len(values) > 1), None)
    if args.plot:
        check_plot_file(args.plot)
        if not swept:
            raise UsageError("--plot goes with a sweep, such as h=36:44:9")
    with as_usage_error(JobError):
        base, origin = _base(job, args.out or path.with_name(f"{path.stem}-results"))
        rows = itertools.product(*given.values())
        designs = [base | dict(zip(given, row, strict=True)) for row in rows]
        folder = _new_folder(path.with_name(f"{path.stem}-try"))
        launch = Launch(description, job.problem.recipe, folder.absolute(), job.timeout)
        print(f"The case is {case}. " * bool(case) + f"The values not given are {origin}.")
        results = [launch.run(d, case, launch.folder / str(k)) for k, d in enumerate(designs, 1)]
    outcomes = [outcome for outcome, _ in results]
    for text in dict.fromkeys(text for each in outcomes for text in each.warnings):
        warnings.warn(text, JobWarning, stacklevel=1)
    if swept:
        print(*aligned(list(_input_rows(description, designs[0], case, but=swept))), sep="\n")
        _show_sweep(description, swept, designs, outcomes, args.plot or folder / "sweep.png")
        print(f"The runs' files are in {folder}.")
    else:
        _show_run(description, designs[0], case, *results[0])
        print(f"The run took {outcomes[0].seconds:g} s. Its files are in {folder / '1'}.")
    return int(any(each.status != "ok" for each in outcomes))


def _case(name: str | None, description: Description) -> str:
    if name is not None and name not in description.cases:
        advice = nearest(name, description.cases) if description.cases else "the job has none"
        raise UsageError(f"--case {name}: there is no such case; {advice}")
    return name or next(iter(description.cases), "")


def _given(words: list[str], description: Description) -> dict[str, list[Any]]:
    """Return the values that the command line gives to each variable."""
    variables, given = {each.name: each for each in description.variables}, {}
    for word in words:
        name = max((n for n in variables if word.startswith(f"{n}=")), key=len, default=None)
        if name is None:
            advice = nearest(word.partition("=")[0], variables)
            raise UsageError(f"{word!r} is not NAME=VALUE for a variable; {advice}")
        if name in given:
            raise UsageError(f"{name} is given twice; to sweep it, write {name}=FROM:TO:COUNT")
        with as_usage_error(ValueError):
            given[name] = list(dict.fromkeys(_values(variables[name], word[len(name) + 1 :])))
    if len(swept := [name for name, values in given.items() if len(values) > 1]) > 1:
        raise UsageError(f"sweep one variable at a time, not {' and '.join(swept)}")
    return given


def _values(variable: Variable, text: str) -> list[Any]:
    """Return what a text means for a variable. A number may lie beyond its bounds or its steps."""
    place, choices = f"{variable.name}={text}", {as_text(each): each for each in variable.listed}
    if variable.choices:
        words = [text] if text in choices else text.split(",")
        for word in (each for each in words if each not in choices):
            raise ValueError(f"{place}: {word!r} is no choice; {nearest(word, choices)}")
        return [choices[each] for each in words]
    numbers = list(map(number, text.split(":")))
    if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
        raise ValueError(f"{place}: write a number with a decimal point, or FROM:TO:COUNT")
    if len(numbers) == 3:
        first, last, count = numbers
        if count % 1 or not 2 <= count <= MOST_RUNS:
            raise ValueError(f"{place}: the count must be a whole number from 2 to {MOST_RUNS}")
        spaced = np.geomspace if variable.log and min(first, last) > 0 else np.linspace
        numbers = [float(f"{each:.12g}") for each in spaced(first, last, int(count))]
    elif variable.integer and numbers[0] % 1:
        raise ValueError(f"{place}: it takes a whole number")
    return [round(each) if variable.integer else variable.rounded(each) for each in numbers]


def _base(job: Job, results: Path) -> tuple[Design, str]:
    """Return the design that the given values change, and what it is in words."""
    best = Standing(history_in(results)).best if holds_job(results) else None
    if best is None:
        return job.first_design, "those of the start, or the middle of each range"
    design = job.first_design
    for name in design.keys() & best.design.keys():  # the job may have changed since
        if job.problem.description.can_place(changed := design | {name: best.design[name]}):
            design = changed
    return design, f"those of the best design in {results}"


def _new_folder(parent: Path) -> Path:
    """Make the next numbered folder, so that two commands at once keep apart."""
    parent.mkdir(exist_ok=True)
    for count in itertools.count(1):
        with suppress(FileExistsError):
            (parent / str(count)).mkdir()
            break
    return parent / str(count)


def _shown(value: Any, unit: str = "") -> str:
    return f"{f'{value:.10g}' if isinstance(value, float) else as_text(value)} {unit}".strip()


def _past(limited: Any, value: float) -> str:
    """Say which end of a limit a value is past, if it is past one."""
    for sign, end in sides(limited):
        if sign * (value - end) > 0:
            return f"past its {'max' if sign > 0 else 'min'} of {end:g}"
    return ""


def _input_rows(
    description: Description, design: Design, case: str, but: str = ""
) -> Iterator[list[str]]:
    """Yield the name, the value and a note for each input that does not depend on `but`."""
    variables = {each.name: each for each in description.variables}
    for name, value in description.inputs(design, case).items():
        if but not in description.behind([name]):
            variable, note = variables.get(name), description.derived.get(name, "")
            if variable and not variable.allows(value):
                note = "outside what the job allows"
            yield [name, _shown(value, variable.unit if variable else ""), note]
    for limit in (each for each in description.limits if not but and not each.holds(design)):
        yield [limit.name, _shown(total := limit.total(design)), _past(limit, total)]


def _show_run(
    description: Description, design: Design, case: str, outcome: Outcome, found: Readout | None
) -> None:
    rows = list(_input_rows(description, design, case))
    for each in [*description.run_tables, *description.outputs] if found else []:
        rows.append(_found_row(each, found))
    print(*aligned(rows), sep="\n")
    if found is None:
        print(f"The run failed: {outcome.cause}")
    if outcome.detail:
        print("The program's last words:", *outcome.detail.splitlines()[-10:], sep="\n  ")


def _found_row(wanted: Any, found: Any) -> list[str]:
    """Return the name of a table or an output, its value, and where it came from."""
    name, description = wanted.name, found.description
    if name in found.faults:
        return [name, "missing", found.faults[name]]
    if wanted in description.tables:
        return [name, "a table", found.sources[name]]
    needs = {each.partition(".")[0] for each in description.behind([name])}
    if name not in found.values:
        return [name, "missing", f"it needs {', '.join(sorted(needs & found.faults.keys()))}"]
    notes = [found.sources[each] for each in sorted(needs) if each in found.sources]
    notes = [f"a formula of {'; '.join(notes) or 'the inputs'}"] if wanted.formula else notes
    value = found.values[name]
    return [
        name,
        _shown(value, wanted.unit),
        "; ".join(filter(None, [*notes, _past(wanted, value)])),
    ]


def _show_sweep(
    description: Description, name: str, designs: list[Design], outcomes: list[Outcome], plot: Path
) -> None:
    from pymoo_oa.plots import legible  # matplotlib is slow to load
    from pymoo_oa.reports import drawing

    outputs, rows = description.outputs, [[name, *(each.name for each in description.outputs), ""]]
    for design, outcome in zip(designs, outcomes, strict=True):
        values = [outcome.outputs.get(each.name, math.nan) for each in outputs]
        broken = [each.name for each, v in zip(outputs, values, strict=True) if _past(each, v)]
        broken += [each.name for each in description.limits if not each.holds(design)]
        note = outcome.cause or f"past a limit: {', '.join(broken)}" * bool(broken)
        texts = ("" if math.isnan(each) else _shown(each) for each in values)
        rows.append([_shown(design[name]), *texts, note])
    print("", *aligned(rows), sep="\n")
    variable = next(each for each in description.variables if each.name == name)
    shown: list[Any] = [variable, *outputs]
    titles = [f"{each.name} ({each.unit})".removesuffix(" ()") for each in shown]
    x = [design[name] for design in designs]
    x = legible(list(map(as_text, x)))[0] if variable.choices else x

    def draw(figure: Any) -> None:
        (label,), font = legible(titles[:1])
        panels = drawing.panels(figure, titles[1:], columns=3, width=3 * min(len(outputs), 3))
        for axes, output in zip(panels, outputs, strict=True):
            y = [each.outputs.get(output.name, math.nan) for each in outcomes]
            axes.plot(x, y, "o" if variable.choices else "o-", color=drawing.COLOURS[0])
            axes.set_xlabel(label, **font)
            if variable.log:
                axes.set_xscale("log")
            for _, end in sides(output):
                axes.axhline(end, color=drawing.COLOURS[4], linestyle="--")

    plot.write_bytes(drawing.saved(drawing.drawn(draw), plot.suffix[1:].lower()))
    print(f"Plot: {plot}")
