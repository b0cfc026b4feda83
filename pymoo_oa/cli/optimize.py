"""`pymoo-oa optimize`: the best design for a user's own program."""

import argparse
import json
import math
import os
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TextIO

from pymoo_oa import IGEA, EvaluationBudget
from pymoo_oa.cli import as_usage_error, studies
from pymoo_oa.cli.paths import reading
from pymoo_oa.core import checks
from pymoo_oa.formats import SheetError
from pymoo_oa.jobs.jobfile import Job, read_job
from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.folder import history_in, holds_job
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import has_corners
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.report.live import live_page
from pymoo_oa.jobs.running.outage import NothingWorks
from pymoo_oa.jobs.running.session import Session
from pymoo_oa.jobs.spec.description import JobError
from pymoo_oa.system.workers import cluster


class _Default(int):
    """A number that the user has not given."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, count = parser.add_argument, studies.count
    evals = "designs in all (default: 100, or with --hours as many as fit)"
    add(
        "job", type=Path, metavar="JOB.toml", help="`pymoo-oa template --job DIR` writes an example"
    )
    add("--evals", type=count, default=_Default(100), metavar="N", help=evals)
    add("--hours", type=float, metavar="H", help="start no design after this time")
    add("--target", type=float, metavar="VALUE", help="stop at a feasible design that reaches it")
    add("--retry-failed", action="store_true", help="first run the failed designs again")
    add("--same-results", action="store_true", help="the stored runs hold for the edited deck")
    add("--workers", type=count, metavar="N", help="runs at once (default: 1, or the cluster's)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--out", type=Path, metavar="DIR", help="the job carries on from it (default: JOB-results)")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")
    add("--json", action="store_true", help="print the outcome as JSON")
    add("--no-report", action="store_true", help="write the journal and evaluations.csv only")
    add("--quiet", action="store_true", help="show no progress bar")


@studies.plain_warnings()
def run(args: argparse.Namespace) -> int:
    """Carry the job on and show its outcome. The exit status is 1 without a feasible design."""
    with as_usage_error(ValueError):
        checks.whole_number("--seed", args.seed, minimum=0)
        checks.number_between("--hours", args.hours or 0, 0, math.inf)
        checks.number_between("--target", args.target or 0, -math.inf, math.inf)
    path = args.job / "job.toml" if args.job.is_dir() else args.job
    with as_usage_error(JobError), reading(path):
        job = read_job(path)
    folder = args.out or path.with_name(f"{path.stem}-results")
    try:
        with as_usage_error(JobError, SheetError):
            _carry_out(job, path, folder, args)
    except NothingWorks as error:
        print(f"pymoo-oa: {error}\nEach run's files are in {folder / 'runs'}.", file=sys.stderr)
        if not args.no_report:
            _report(history_in(folder), folder, sys.stderr)
        return 1
    except (KeyboardInterrupt, OSError):
        if holds_job(folder):
            print("Finished runs are stored; the same command carries on.", file=sys.stderr)
        raise
    history = history_in(folder)
    show(history, folder, as_json=args.json, with_report=not args.no_report)
    return 0 if Standing(history).is_feasible else 1


def _carry_out(job: Job, path: Path, folder: Path, args: argparse.Namespace) -> None:
    evals = None if args.hours is not None and isinstance(args.evals, _Default) else args.evals
    console, description = sys.stderr if args.json else sys.stdout, job.problem.description
    if has_corners(description):
        print(summary.cost(description, evals), file=console, flush=True)
    notes: dict[str, Any] = {"start": job.start_design}
    with suppress(ValueError):  # on Windows, another drive
        notes["job"] = os.path.relpath(path, folder)
    with ExitStack() as stack:
        if not args.no_report:
            stack.enter_context(live_page(folder))
        client = args.scheduler and stack.enter_context(cluster(args.scheduler, JobError))
        result = Session(
            job.problem,
            IGEA(x0=job.start, noisy=job.noisy),
            evals and EvaluationBudget(evals),
            workers=args.workers,
            executor=client.get_executor(pure=False) if client else None,
            folder=folder,
            timeout=job.timeout,
            seed=args.seed,
            earlier=job.earlier,
            hours=args.hours,
            target=args.target,
            retry_failed=args.retry_failed,
            same_results=args.same_results,
            progress=not args.quiet,
            notes=notes,
        ).run()
    if result.stopped:
        print(f"Stopped: {result.stopped}.", file=console)


def show(history: History, folder: Path, *, as_json: bool, with_report: bool) -> None:
    """Print a job's summary, and write its report."""
    standing = Standing(history)
    if as_json:
        print(json.dumps(summary.as_json(standing) | {"folder": str(folder)}, indent=2))
    else:
        print("\n".join(summary.lines(standing)))
        print(f"{summary.counts(history)}: {folder / summary.EVALUATIONS}", flush=True)
        if len(history.description.goals) > 1:
            print(f"The front: {folder / summary.FRONT}")
        if any(run.has_failed for run in history.runs):
            print("If their cause has been mended, --retry-failed runs the failures again.")
    if with_report:
        _report(history, folder, sys.stderr if as_json else sys.stdout)


def _report(history: History, folder: Path, stream: TextIO) -> None:
    from pymoo_oa.jobs.report.contents import write_report  # matplotlib is slow to load

    print(f"Report: {write_report(history, folder)}", file=stream)
