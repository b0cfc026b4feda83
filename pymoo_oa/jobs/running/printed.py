"""The text that a program wrote, a block at a time, and the numbers in it."""

import math
import os
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from pymoo_oa.formats.kinds import encoding_of

BLOCK, MARGIN, LONGEST_LINE = 2**19, 2**16, 2**21  # characters

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
NUMBER = re.compile(
    r"(?P<digits>[-+−]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eEdDqQ](?P<power>[-+−]?[0-9]+)"
    r"|(?<=[0-9])(?P<bare>[-+][0-9]{3})(?![0-9.]))?"  # Fortran drops the E of E-100
)


class Unreadable(ValueError):
    """A run's files do not give a value beyond doubt. The message becomes its cause of failure."""


class Passage(NamedTuple):
    """Whole lines of a file. Its own lie from `start` to `end`, amid some of its neighbours'."""

    text: str
    start: int
    end: int
    line: int  # the number of its first own line


def number(text: str) -> float:
    """Return the number that a text is, or NaN if it is anything more or less than one."""
    parts = NUMBER.fullmatch(text.strip())
    if not parts or (parts["bare"] and "." not in text):
        return math.nan
    return float(f"{parts['digits']}e{parts['power'] or parts['bare'] or 0}".replace("−", "-"))


def blocks(path: Path) -> Iterator[Passage]:
    """Yield a file's blocks in order, so that a file of any size takes little memory."""
    before, own, line = "", "", 1
    for following in chain(_pieces(path), [""]):
        if own:
            after = following[: following.rfind("\n", 0, MARGIN) + 1]
            yield Passage(before + own + after, len(before), len(before) + len(own), line)
            before = own[-MARGIN:].partition("\n")[2] if len(own) > MARGIN else own
            line += own.count("\n")
        own = following


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. The last one is empty if the file ends with a line end."""
    count, rest = 1, ""
    for piece in _pieces(path):
        *whole, rest = (rest + piece).split("\n")
        yield from enumerate(whole, count)
        count, rest = count + len(whole), rest[-LONGEST_LINE:]
    yield count, rest


def _pieces(path: Path) -> Iterator[str]:
    """Decode a file in pieces that end with a line, without the codes of terminal colours."""
    with path.open("rb") as file:
        start = file.read(1000)
    encoding = encoding_of(start if b"\0\0" not in start else start[:2].strip(b"\0"))
    with path.open(encoding=encoding.replace("utf-8", "utf-8-sig"), errors="replace") as file:
        cut = ""  # it marks both sides of a cut in a line, so that no half passes for a number
        while text := file.read(BLOCK):
            rest = "" if text.endswith("\n") else file.readline(LONGEST_LINE)
            text, cut = cut + text + rest, "_" * (len(rest) == LONGEST_LINE)
            yield (_COLOUR.sub("", text) if "\x1b" in text else text) + cut


def last_lines(path: Path, length: int) -> str:
    """Return the end of a file, fit to be shown."""
    with path.open("rb") as file:
        start = file.seek(max(0, os.fstat(file.fileno()).st_size - length))
        text = _COLOUR.sub("", file.read(length).decode(errors="replace")).strip()
    return harmless(text.partition("\n")[2] or text if start else text)


def harmless(text: str) -> str:
    """Replace the characters that would control a terminal."""
    return "".join(each if each.isprintable() or each in "\n\t" else " " for each in text)
