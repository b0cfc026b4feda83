"""`pymoo-oa report`: make the report of a job, a sheet or a study from its stored runs alone."""

import argparse
from pathlib import Path

from pymoo_oa.cli import UsageError, as_usage_error, optimize, studies
from pymoo_oa.cli.paths import printable, reading, save_page
from pymoo_oa.experiments.report.study import Study
from pymoo_oa.experiments.study.execution import warn_of_earlier_runs
from pymoo_oa.experiments.study.names import split_label
from pymoo_oa.experiments.study.store import Store
from pymoo_oa.formats import SheetError
from pymoo_oa.jobs.byhand.sheet import RunSheet
from pymoo_oa.jobs.jobfile import read_job
from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.folder import history_in, holds_job
from pymoo_oa.jobs.spec.description import JobError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a job's or a study's folder, finished or not")
    add(
        "sheet",
        type=Path,
        nargs="?",
        metavar="SHEET",
        help="of `suggest`, with its job file as DIR",
    )
    add("--reference", metavar="NAME", help="test the others against this one")
    add(
        "--labels",
        nargs="+",
        action="extend",
        metavar="LABEL=NAME",
        help="show problems or algorithms under other labels",
    )
    add("--ioh", type=Path, metavar="OUT", help="also write the runs in IOHanalyzer's format")


@studies.plain_warnings()
def run(args: argparse.Namespace) -> int:
    if args.sheet or args.folder.is_file() or holds_job(args.folder):
        if args.reference or args.labels or args.ioh:
            raise UsageError(
                f"{args.folder} holds a job; --reference, --labels and --ioh are for studies"
            )
        return (
            _of_job(args.folder)
            if args.folder.is_dir() and not args.sheet
            else _of_sheet(args.folder, args.sheet)
        )
    with as_usage_error(ValueError):
        study = Study(args.folder, reference=args.reference, labels=_labels(args.labels or []))
        if args.ioh:
            study.write_ioh(args.ioh)
    if study.runs["earlier"].any():
        warn_of_earlier_runs(Store(args.folder))
    study.write_runs()
    study.write_report()
    studies.show(study, with_report=True)
    if args.ioh:
        print(f"For IOHanalyzer: {args.ioh}")
    return 0


def _of_job(folder: Path) -> int:
    with as_usage_error(ValueError):
        history = history_in(folder)
    summary.write_tables(history, folder)
    optimize.show(history, folder, as_json=False, with_report=True)
    return 0


def _of_sheet(job_file: Path, path: Path | None) -> int:
    """Write the page of a sheet. If only the sheet is named, its job file lies beside it."""
    from pymoo_oa.jobs.report.contents import Places, parts_of  # matplotlib is slow to load

    if path is None:
        path, beside = job_file, sorted(job_file.parent.glob("*.toml"))
        if path.suffix.lower() not in (".csv", ".xlsx") or len(beside) != 1:
            raise UsageError(
                f"for {path}, name a folder of results, or else a job file and then its sheet"
            )
        job_file = beside[0]
    if not path.is_file():
        raise UsageError(f"there is no sheet {path}")
    with as_usage_error(JobError, SheetError):
        with reading(job_file):
            job = read_job(job_file, by_hand=True)
        with reading(path):
            sheet = RunSheet(job, path)
    for note in sheet.notes():
        print(printable(f"{note}."))
    save_page(parts_of(sheet.history, Places()), path.with_name(f"{path.stem}-report.html"))
    return 0


def _labels(texts: list[str]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for label, name in map(split_label, texts):
        if label is None:
            raise ValueError(f"--labels takes LABEL=NAME, not {name!r}")
        if labels.setdefault(label, name) != name:
            raise ValueError(f"the label {label!r} is given twice")
    return labels
