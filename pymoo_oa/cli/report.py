"""`pymoo-oa report`: the report of a job or a study, from its stored runs alone."""

import argparse
from pathlib import Path

from pymoo_oa.cli import UsageError, as_usage_error, optimize, studies
from pymoo_oa.experiments.report.study import Study
from pymoo_oa.experiments.study.execution import warn_of_earlier_runs
from pymoo_oa.experiments.study.names import split_label
from pymoo_oa.experiments.study.store import Store
from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.folder import history_in, holds_job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a job's or a study's folder, finished or not")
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
    if holds_job(args.folder):
        return _of_job(args)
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


def _of_job(args: argparse.Namespace) -> int:
    if args.reference or args.labels or args.ioh:
        raise UsageError(
            f"{args.folder} holds a job; --reference, --labels and --ioh are for studies"
        )
    with as_usage_error(ValueError):
        history = history_in(args.folder)
    summary.write_tables(history, args.folder)
    optimize.show(history, args.folder, as_json=False, with_report=True)
    return 0


def _labels(texts: list[str]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for label, name in map(split_label, texts):
        if label is None:
            raise ValueError(f"--labels takes LABEL=NAME, not {name!r}")
        if labels.setdefault(label, name) != name:
            raise ValueError(f"the label {label!r} is given twice")
    return labels
