"""`pymoo-oa report`: the report of a study, from its stored runs alone."""

import argparse
from pathlib import Path

from pymoo_oa.experiments.cli import as_usage_error, studies
from pymoo_oa.experiments.report.study import Study
from pymoo_oa.experiments.study.settings import StudyError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a study, finished or not")
    parser.add_argument("--reference", metavar="NAME", help="test the others against this one")


def run(args: argparse.Namespace) -> int:
    with as_usage_error(StudyError):
        study = Study(args.folder, reference=args.reference)
    study.write_runs()
    study.write_report()
    studies.show(study, with_report=True)
    return 0
