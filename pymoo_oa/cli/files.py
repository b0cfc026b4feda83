"""The files that commands read and write."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
def writing(path: Path) -> Iterator[None]:
    if path.is_dir():
        raise UsageError(f"{path} is a folder; name a file")
    if path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".numbers"):
        raise UsageError(f"cannot write {path}: end a workbook's name with .xlsx")
    try:
        yield
    except FileExistsError:
        raise UsageError(f"{path} exists; choose another name, or add --force") from None
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None


def check_plot_file(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise UsageError(f"--plot {path}: end the name with .png, .svg, .pdf or .jpg")
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"--plot {path}: name a file in a folder that exists")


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
