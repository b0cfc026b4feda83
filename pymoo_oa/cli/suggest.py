"""`pymoo-oa suggest`: add the next runs to a sheet, for a person to make and fill in."""

import argparse
import json
from pathlib import Path
from typing import Any

from pymoo_oa.cli import UsageError, as_usage_error, studies
from pymoo_oa.cli.paths import check_page_file, printable, reading, save_page, writing
from pymoo_oa.core import checks
from pymoo_oa.formats import SheetError
from pymoo_oa.jobs.byhand.next_runs import next_designs
from pymoo_oa.jobs.byhand.sheet import RunSheet
from pymoo_oa.jobs.jobfile import read_job
from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.spec.description import JobError, as_text

MOST_ROWS = 1000  # of one call


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("job", type=Path, metavar="JOB.toml", help="its variables and outputs; it needs no command")
    add("file", type=Path, metavar="SHEET", help="a .csv or .xlsx file, which is made if need be")
    add("-n", type=int, default=1, metavar="N", help="rows to add; 0 only looks (default: 1)")
    add("--sheet", metavar="NAME", help="of a workbook (default: the first with the job's columns)")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")
    add("--json", action="store_true", help="print JSON instead of text")
    add("--html", type=Path, metavar="FILE", help="write the job's report as one web page")


@studies.plain_warnings()
def run(args: argparse.Namespace) -> int:
    _check_options(args)
    with as_usage_error(JobError, SheetError):
        with reading(args.job):
            job = read_job(args.job, by_hand=True)
        with reading(args.file):
            sheet = RunSheet(job, args.file, args.sheet)
        waiting = list(sheet.waiting.values())
        designs = next_designs(job, sheet.history, waiting, args.n, args.seed) if args.n else []
        with writing(args.file, "; no row was added. Is it open elsewhere, or the disk full?"):
            rows = sheet.add(designs)
    standing, notes = Standing(sheet.history), list(sheet.notes())
    if len(rows) < args.n:
        notes.append("No other design was found that the job allows and the sheet lacks")
    if args.json:
        print(json.dumps(summary.as_json(standing) | {"added": rows, "notes": notes}, indent=2))
    else:
        lines = [
            *_best_so_far(standing, sheet),
            *(f"{note}." for note in notes),
            *_added(rows, args.file),
        ]
        print(printable("\n".join(lines)))
    if args.html is not None:
        from pymoo_oa.jobs.report.contents import Places, parts_of  # matplotlib is slow to load

        save_page(parts_of(sheet.history, Places()), args.html)
    return 0


def _check_options(args: argparse.Namespace) -> None:
    with as_usage_error(ValueError):
        checks.whole_number("--seed", args.seed, minimum=0)
    if not 0 <= args.n <= MOST_ROWS:
        raise UsageError(f"-n must be from 0 to {MOST_ROWS:,}, not {args.n}")
    if not args.file.exists() and args.file.suffix.lower() not in (".csv", ".xlsx"):
        raise UsageError(f"{args.file}: end a new sheet's name with .csv or .xlsx")
    check_page_file(args.html)


def _best_so_far(standing: Standing, sheet: RunSheet) -> list[str]:
    if not (standing.best or sheet.history.runs):
        return ["No result has been filled in yet."]
    row = standing.best and sheet.row_of.get(standing.best.id)
    return [*summary.lines(standing), *[f"It is in the sheet's row {row}."] * bool(row)]


def _added(rows: list[dict[str, Any]], path: Path) -> list[str]:
    if not rows:
        return []
    table = summary.aligned([list(rows[0]), *(list(map(as_text, row.values())) for row in rows)])
    return [f"Added to {path}:", *table, "Fill in the results, or type failed, and run this again."]
