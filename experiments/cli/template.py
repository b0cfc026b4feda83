"""`pymoo-oa template`: the car-door model file, to start your own from."""

import argparse
from pathlib import Path

from pymoo_oa.experiments.cli import UsageError
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="where to write it (default: print it)"
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    text = CAR_DOOR_FILE.read_text(encoding="utf-8")
    if args.file is None:
        print(text, end="")
        return 0
    if args.file.is_dir():
        raise UsageError(f"{args.file} is a folder; name a file, as in {args.file / 'model.toml'}")
    try:
        with args.file.open("w" if args.force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise UsageError(f"{args.file} exists; choose another name, or add --force") from None
    except OSError as error:
        raise UsageError(f"cannot write {args.file}: {error.strerror}") from None
    print(f"Wrote the car door to {args.file}. Its coefficients are illustrative: put in your own.")
    return 0
