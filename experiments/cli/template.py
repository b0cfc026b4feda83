"""`pymoo-oa template`: the car door as a model file or a workbook, to start your own from."""

import argparse
from pathlib import Path

from pymoo_oa.experiments.cli.files import writing
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE
from pymoo_oa.sheets import write_new


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a .xlsx file for a House of Quality, or a .toml file (default: print TOML)",
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    text = CAR_DOOR_FILE.read_text(encoding="utf-8")
    if args.file is None:
        print(text, end="")
        return 0
    content = text.encode()
    if args.file.suffix.lower() == ".xlsx":
        from pymoo_oa.problems.qfd.house.writing import car_door_house  # openpyxl is slow to load

        content = car_door_house()
    with writing(args.file):
        write_new(args.file, content, force=args.force)
    print(f"Wrote the car door to {args.file}. Its coefficients are illustrative: put in your own.")
    return 0
