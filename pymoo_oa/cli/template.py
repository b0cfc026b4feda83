"""`pymoo-oa template`: the car door or an example job, to start your own from."""

import argparse
import json
import os
import shutil
import sys
from pathlib import Path

from pymoo_oa.cli import UsageError
from pymoo_oa.cli.paths import writing
from pymoo_oa.formats import write_new
from pymoo_oa.jobs import examples
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE

EXAMPLES = Path(examples.__file__).parent
DECKS = {"ngspice": "filter.cir", "calculix": "beam.inp"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a .xlsx file for a House of Quality, or a .toml file (default: print TOML)",
    )
    parser.add_argument(
        "--job", type=Path, metavar="DIR", help="write a job for `optimize` instead"
    )
    parser.add_argument(
        "--solver", choices=DECKS, help="with --job: for a real solver, and not for a stand-in"
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    if args.job is not None:
        if args.file is not None:
            raise UsageError("give FILE or --job DIR, not both")
        return _write_job(args.job, _job_files(args.solver), args.force)
    if args.solver:
        raise UsageError("--solver goes with --job DIR")
    text = CAR_DOOR_FILE.read_text(encoding="utf-8")
    if args.file is None:
        print(text, end="")
        return 0
    if args.file.suffix.lower() in (".csv", ".tsv"):
        raise UsageError(f"{args.file}: end the name with .xlsx for a House, or .toml for a model")
    content = text.encode()
    if args.file.suffix.lower() == ".xlsx":
        from pymoo_oa.problems.qfd.house.writing import car_door_house  # openpyxl is slow to load

        content = car_door_house()
    with writing(args.file):
        write_new(args.file, content, force=args.force)
    print(f"Wrote the car door to {args.file}. Its coefficients are illustrative: put in your own.")
    return 0


def _job_files(solver: str | None) -> dict[str, str]:
    """Return the text of each file of an example job, by its name."""

    def text(name: str) -> str:
        return (EXAMPLES / name).read_text("utf-8")

    if solver:
        return {"job.toml": text(f"{solver}.toml"), DECKS[solver]: text(DECKS[solver])}
    python = "python3" if os.name == "posix" and shutil.which("python3") else sys.executable
    inputs = ("thickness", "width", "height", "radius", "ribs", "bolts")
    return {
        "job.toml": text("example.toml").replace('"python3"', json.dumps(python)),
        "simulate.py": text("example.py"),
        "bracket.inp": "".join(f"{name.upper():10} {{{name}}}\n" for name in inputs),
    }


def _write_job(folder: Path, texts: dict[str, str], force: bool) -> int:
    if folder.is_file():
        raise UsageError(f"{folder} is a file; name a folder")
    if not force and (taken := [name for name in texts if (folder / name).exists()]):
        raise UsageError(f"{folder / taken[0]} exists; choose another folder, or add --force")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        with writing(folder / name):
            write_new(folder / name, text.encode(), force=force)
    print(f"Wrote {', '.join(texts)} to {folder}. To see one run, and then to optimise:")
    print(f"  pymoo-oa try {folder / 'job.toml'}")
    print(f"  pymoo-oa optimize {folder / 'job.toml'} --workers 4")
    return 0
