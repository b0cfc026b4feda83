"""The options and the output that the commands `compare` and `reproduce` share."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pymoo_oa.cli import UsageError
from pymoo_oa.experiments.study.run import Failure
from pymoo_oa.experiments.study.settings import StudyError, StudyWarning
from pymoo_oa.jobs.spec.description import JobWarning

if TYPE_CHECKING:
    from pymoo_oa.experiments.report.study import Study


def count(text: str) -> int:
    """Read a whole number from 1 up, which may be written as 2e5 or 200_000."""
    try:
        if float(text) >= 1 and float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")


def add_execution_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the study's folder; the runs that it holds are not repeated",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, default=-1, metavar="N", help="worker processes (default: all cores)")
    where("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--no-report", action="store_true", help="store the runs and runs.csv only")
    add("--quiet", action="store_true", help="show no progress bar")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a study's or a job's warnings as one line each."""
    show_other = warnings.showwarning

    def show_warning(message: Any, category: Any, *where: Any, **more: Any) -> None:
        if issubclass(category, StudyWarning | JobWarning):
            print(f"pymoo-oa: warning: {message}", file=sys.stderr)
        else:
            show_other(message, category, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        warnings.simplefilter("always", JobWarning)
        warnings.showwarning = show_warning
        yield


@plain_warnings()
def carry_out(start: Callable[..., "Study"], args: argparse.Namespace, **request: Any) -> int:
    """Run a study and show its outcome. The exit status is 1 if a run failed."""
    try:
        study = start(
            out=args.out,
            runs=args.runs,
            evals=args.evals,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=not args.quiet,
            report=not args.no_report,
            **request,
        )
    except StudyError as error:
        raise UsageError(error) from None
    except (KeyboardInterrupt, OSError):
        if (args.out / "study.json").is_file():
            print("Finished runs are stored; the same command carries on.", file=sys.stderr)
        raise
    show(study, with_report=not args.no_report)
    return 0 if study.failures.empty else 1


def show(study: "Study", *, with_report: bool) -> None:
    if with_report:
        _print_headline(study)
    print(f"{len(study.runs):,} runs: {study.folder / 'runs.csv'}")
    if with_report:
        print(f"Report: {study.folder / 'report.md'}, and as a page {study.folder / 'report.html'}")
    failures = study.failures
    if not failures.empty:
        first = Failure(**failures.iloc[0])
        print(f"pymoo-oa: {len(failures):,} failed in all. {first}", file=sys.stderr)


def _print_headline(study: "Study") -> None:
    tables = study.tables
    if "verdicts" in tables:
        for claim, verdict, _ in tables["verdicts"].itertuples(index=False):
            print(f"{verdict:>13}  {claim}")
    elif "medians" in tables:
        is_long = len(tables["medians"]) > 30 and "scores" in tables
        has_fronts = study.runs["hypervolume"].notna()
        what = ["error, or median value where no optimum is known"] * (not has_fronts.all())
        what += ["shortfall in hypervolume (0 is best, 1 worst)"] * bool(has_fronts.any())
        print("Scores:" if is_long else f"Median {'; with several objectives, the '.join(what)}:")
        table = tables["scores" if is_long else "medians"]
        print(table.to_string(index=False, float_format="{:.6g}".format, na_rep="–"))
    if "saw-outputs" in tables:
        names = dict.fromkeys(study.runs.query("saw_outputs")["algorithm"])
        print(f"{', '.join(names)} saw the outputs behind an objective, and others did not.")
