"""Checking the paths that a command is given, and turning their errors into one plain line."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pymoo_oa.cli import UsageError


@contextmanager
def reading(path: object, advice: str = "") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UsageError(f"cannot read {str(path)!r}: {error.strerror}{advice}") from None


@contextmanager
def writing(path: Path, advice: str = "") -> Iterator[None]:
    if path.is_dir():
        raise UsageError(f"{path} is a folder; name a file")
    if path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".numbers"):
        raise UsageError(f"cannot write {path}: end a workbook's name with .xlsx")
    try:
        yield
    except FileExistsError:
        raise UsageError(f"{path} exists; choose another name, or add --force") from None
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}{advice}") from None


def add_figure_arguments(parser: argparse.ArgumentParser, subject: str) -> None:
    add = partial(parser.add_argument, type=Path, metavar="FILE")
    add("--plot", help=f"draw {subject} to a .png, .svg or .pdf file")
    add("--html", help="write the tables and figures as one web page, which needs no other file")


def check_figure_files(args: argparse.Namespace) -> None:
    if args.plot is not None:
        check_plot_file(args.plot)
    check_page_file(args.html)


def check_page_file(path: Path | None) -> None:
    if path is not None:
        _check_new_file("--html", path, (".html", ".htm"))


def check_plot_file(path: Path) -> None:
    _check_new_file("--plot", path, (".png", ".svg", ".pdf", ".jpg", ".jpeg"))


def _check_new_file(flag: str, path: Path, endings: tuple[str, ...]) -> None:
    if path.suffix.lower() not in endings:
        raise UsageError(
            f"{flag} {path}: end the name with {', '.join(endings[:-1])} or {endings[-1]}"
        )
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"{flag} {path}: name a file in a folder that exists")


def save_page(parts: Iterable[Any], path: Path) -> None:
    from pymoo_oa.reports.publish import write_page  # matplotlib is slow to load

    verb = "Replaced" if path.exists() else "Wrote"
    with writing(path):
        write_page(parts, path)
    print(f"{verb} {path}", file=sys.stderr)


def save_plot(draw: Callable[[], Any], path: Path) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")  # a file needs no display
    verb, figure = "Replaced" if path.exists() else "Wrote", draw()
    figure.savefig(path)
    pyplot.close(figure)
    print(f"{verb} {path}", file=sys.stderr)


def printable(text: str) -> str:
    """Spell out the signs that we use, such as λ, if the console can't show them."""
    for sign, letters in {"λ": "lambda", "→": "->"}.items():
        if not sign.encode(sys.stdout.encoding or "utf-8", "ignore"):
            text = text.replace(sign, letters)
    return text
