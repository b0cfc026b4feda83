"""`pymoo-oa benchmark`: measure the figures that the docs give, each beside its target."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from pymoo_oa.cli import UsageError, as_usage_error, studies
from pymoo_oa.core import checks
from pymoo_oa.experiments.benchmarks import (
    formulas,
    fronts,
    grouping,
    hard_ground,
    hidden,
    page,
    resultfile,
    robustness,
    small,
    speed,
    tables,
    workers,
)
from pymoo_oa.experiments.study.execution import Execution, n_workers
from pymoo_oa.system.files import write_atomically

PARTS = {
    "speed": speed.against_ga,
    "scaling": speed.scaling,
    "threads": speed.threads,
    "igea": speed.igea_against_ga,
    "trade-offs": fronts.own_time,
    "noise": robustness.noise,
    "large": robustness.large,
    "limits": hard_ground.curved_limits,
    "switch": hard_ground.switch,
    "door": formulas.car_door,
    "outputs": formulas.many_outputs,
    "tables": tables.scaling,
    "results": resultfile.reading,
    "groups": grouping.against_erdg,
    "page": page.size_and_speed,
    "workers": workers.figures,
}
# These parts are studies, and so need a folder.
SUITES = {
    "small": small.SUITES,
    "formulas": formulas.SUITES,
    "hidden": hidden.SUITES,
    "fronts": fronts.SUITES,
}
USUAL = [part for part in PARTS if part not in ("page", "workers")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parts = f"{', '.join([*PARTS, *SUITES])}; default: {', '.join(USUAL)}"
    parser.add_argument("parts", nargs="*", metavar="PART", help=parts)
    parser.add_argument("--evals", type=int, default=200_000, help="default: %(default)s")
    add = parser.add_argument_group(f"{', '.join(SUITES)}: IGEA beside its peers").add_argument
    add("--out", type=Path, metavar="DIR", help="keeps the runs, so that none is repeated")
    suites = [name for part in SUITES.values() for name in part]
    add("--suites", nargs="+", choices=suites, metavar="SUITE", help=", ".join(suites))
    add("--algorithms", nargs="+", metavar="NAME", help="run these only; all in DIR are shown")
    add(
        "--runs", type=studies.count, default=3, metavar="N", help="instances or seeds (default: 3)"
    )
    add("--redo", action="store_true", help="first delete those algorithms' runs of those suites")
    add("--details", action="store_true", help="also show the scores on each problem")
    add("--figure", type=Path, metavar="FILE", help="draw the targets reached, as .png or .pdf")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default: 1)")
    add("--quiet", action="store_true", help="show no progress bar")


def run(args: argparse.Namespace) -> int:
    """Print each figure beside its target. The status is 1 if one misses."""
    for part in args.parts:
        if part not in (known := [*PARTS, *SUITES]):
            raise UsageError(f"unknown part {part!r}; {checks.suggestion(part, known)}")
    if args.evals < 1:
        raise UsageError("--evals must be at least 1")
    if any(part in SUITES for part in args.parts) != (args.out is not None):
        raise UsageError(f"--out DIR and the part {' or '.join(SUITES)} go together")
    if args.figure and args.figure.suffix not in (".png", ".pdf"):
        raise UsageError("--figure takes a file that ends in .png or .pdf")
    if strays := set(args.suites or ()).difference(*(SUITES.get(part, ()) for part in args.parts)):
        raise UsageError(f"the suite {min(strays)} is in none of the parts that you named")
    held: list[bool] = []
    with threadpool_limits(1):
        for part in args.parts or USUAL:
            held += _studies(part, args) if part in SUITES else _ratios(part, args.evals)
    return int(not all(held))


def _ratios(part: str, n_evals: int) -> Iterator[bool]:
    for ratio in PARTS[part](n_evals):
        target = f"{'>=' if ratio.at_least else '<='} {ratio.target:g}"
        verdict = "ok" if ratio.holds else "MISSED"
        line = f"{ratio.what:46}{ratio.measured:7.2f}  {target:8}{verdict:8}{ratio.detail}"
        print(line, flush=True)
        yield ratio.holds


def _studies(part: str, args: argparse.Namespace) -> Iterator[bool]:
    measured, suites = [], SUITES[part]
    for suite in (suites[name] for name in args.suites or suites if name in suites):
        with as_usage_error(ValueError), studies.plain_warnings():
            execution = Execution(n_workers(args.jobs), None, not args.quiet)
            results = small.run(suite, args.out, execution, args.algorithms, args.runs, args.redo)
        print(f"\n{suite.title}")
        if results.failures:
            print(f"{len(results.failures):,} failed in all. {results.failures[0]}")
            yield False
        if not results.shared_problems:
            continue
        if suite.goal:
            measured.append((suite, results))
        if args.details and suite.goal:
            each = small.by_problem(suite, results)
            wide = each.pivot_table(index="problem", columns="algorithm", sort=False)
            print(wide.to_string(float_format="{:.2f}".format))
        table = small.table(suite, results)
        digits = {"median": "{:.7g}".format, "above_best": "{:.2%}".format}
        print(
            table.to_string(
                index=False, float_format="{:.3f}".format, formatters=digits, na_rep="–"
            )
        )
        for target, holds in (*small.verdicts(suite, table), *suite.further_verdicts(results)):
            print(f"{'ok' if holds else 'MISSED':8}IGEA, {target}")
            yield holds
        print(end="", flush=True)
    if not (summary := small.summary(measured)).empty:
        rows = [summary.columns, ["---"] * summary.shape[1], *summary.to_numpy()]
        print("", *(f"| {' | '.join(row)} |" for row in rows), sep="\n")
    if args.figure and measured:
        from pymoo_oa.reports import drawing

        figure = drawing.drawn(partial(small.draw, measured))
        write_atomically(args.figure, drawing.saved(figure, args.figure.suffix[1:]))
