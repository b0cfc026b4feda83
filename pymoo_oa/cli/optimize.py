"""`pymoo-oa optimize`: the best design for a user's own program."""

import argparse
import json
import sys
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from pymoo_oa import IGEA, EvaluationBudget, optimize
from pymoo_oa.cli import UsageError, as_usage_error, studies
from pymoo_oa.cli.paths import reading
from pymoo_oa.core import checks
from pymoo_oa.formats import SheetError
from pymoo_oa.jobs.jobfile import Job, read_job
from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.folder import history_in, holds_job
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.report.live import live_page
from pymoo_oa.jobs.running.runner import NothingWorks
from pymoo_oa.jobs.spec.description import JobError
from pymoo_oa.system.workers import cluster


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, count = parser.add_argument, studies.count
    add(
        "job", type=Path, metavar="JOB.toml", help="`pymoo-oa template --job DIR` writes an example"
    )
    add("--evals", type=count, default=100, metavar="N", help="runs in all (default: 100)")
    add("--workers", type=count, metavar="N", help="runs at once (default: 1, or the cluster's)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--out", type=Path, metavar="DIR", help="the job carries on from it (default: JOB-results)")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")
    add("--json", action="store_true", help="print the outcome as JSON")
    add("--no-report", action="store_true", help="write the journal and evaluations.csv only")
    add("--quiet", action="store_true", help="show no progress bar")


@studies.plain_warnings()
def run(args: argparse.Namespace) -> int:
    """The exit status is 1 if no design meets the limits."""
    with as_usage_error(ValueError):
        checks.whole_number("--seed", args.seed, minimum=0)
    path = args.job / "job.toml" if args.job.is_dir() else args.job
    with as_usage_error(JobError), reading(path):
        job = read_job(path)
    folder = args.out or path.with_name(f"{path.stem}-results")
    try:
        with as_usage_error(JobError, SheetError):
            _carry_out(job, folder, args)
    except NothingWorks as error:
        print(f"pymoo-oa: {error}\nEach run's files are in {folder / 'runs'}.", file=sys.stderr)
        if not args.no_report:
            _report(history_in(folder), folder, sys.stderr)
        return 1
    except (KeyboardInterrupt, OSError, BrokenExecutor) as error:
        if holds_job(folder):
            print("Finished runs are stored; the same command carries on.", file=sys.stderr)
        if isinstance(error, BrokenExecutor):
            raise UsageError(error) from None
        raise
    history = history_in(folder)
    show(history, folder, as_json=args.json, with_report=not args.no_report)
    return 0 if Standing(history).is_feasible else 1


def _carry_out(job: Job, folder: Path, args: argparse.Namespace) -> None:
    with ExitStack() as stack:
        if not args.no_report:
            stack.enter_context(live_page(folder))
        client = args.scheduler and stack.enter_context(cluster(args.scheduler, JobError))
        optimize(
            job.problem,
            IGEA(x0=job.start, noisy=job.noisy),
            EvaluationBudget(args.evals),
            workers=args.workers,
            executor=client.get_executor(pure=False) if client else None,
            out=folder,
            timeout=job.timeout,
            seed=args.seed,
            earlier=job.earlier[0] if job.earlier else None,
            progress=not args.quiet,
        )


def show(history: History, folder: Path, *, as_json: bool, with_report: bool) -> None:
    if as_json:
        print(json.dumps(summary.as_json(Standing(history)) | {"folder": str(folder)}, indent=2))
    else:
        print("\n".join(summary.lines(Standing(history))))
        print(f"{summary.counts(history)}: {folder / summary.EVALUATIONS}", flush=True)
    if with_report:
        _report(history, folder, sys.stderr if as_json else sys.stdout)


def _report(history: History, folder: Path, stream: TextIO) -> None:
    from pymoo_oa.jobs.report.contents import write_report  # matplotlib is slow to load

    print(f"Report: {write_report(history, folder)}", file=stream)
