"""Finding a program's outputs in what it wrote, from the end and a block at a time."""

import json
import math
import os
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pymoo_oa.formats.cells import quoted

BLOCK, OVERLAP = 2**22, 2**16  # bytes
MOST_OBJECTS = 100  # of JSON, tried in each block

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_OBJECT = re.compile(r"^ ?(?=\{)", re.MULTILINE)
_BEFORE_NAME = re.compile(r"(?:\A|[,;|\]]|\d[ \t])[ \t]*\Z")  # so not `total mass = 3`
# All that belongs to a value, so that 1,5 or 1.#QNAN is refused and not read as 1.
_VALUE = (
    r"[-+−]?(?:\.?\d(?:[\w.+\-−#]|[,/:'×*](?=\d)| (?=\d{3}\b))*|(?i:nan|inf|infinity)\b|\*{3,})"
)
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d+\.?\d*|\.\d+))"
    r"(?:[eEdDqQ](?P<power>[-+]?\d+)|(?<=\d)(?P<bare>[-+]\d{3}))?"  # Fortran drops the E of E-100
    r"(?![eEdD]\Z)(?:[^\W\d_]*|\.)"  # a unit, or a sentence's end
)


def read_outputs(path: Path, names: Sequence[str]) -> tuple[dict[str, float], list[str]]:
    """The last value of each name, and a complaint for each that has none or no finite one."""
    written: dict[str, Any] = {}
    for text in _blocks(path):
        written = _last_values(text, [name for name in names if name not in written]) | written
        if len(names) == 1 and not written and path.stat().st_size < 100:
            written = {names[0]: text.strip()} if re.fullmatch(_VALUE, text.strip()) else {}
        if len(written) == len(names):
            break
    numbers = {name: number(value) for name, value in written.items()}
    found = {name: value for name, value in numbers.items() if math.isfinite(value)}
    complaints = [
        f"{name} is {quoted(written[name])}, not a finite number"
        if name in written
        else f"no {name} = NUMBER in {path.name}"
        for name in names
        if name not in found
    ]
    return found, complaints


def number(value: Any) -> float:
    """NaN for what is not plainly one number, such as 1,234."""
    if isinstance(value, list) and len(value) == 1:
        (value,) = value
    if not (parts := _NUMBER.fullmatch(str(value).strip().replace("−", "-"))):
        return math.nan
    return float(f"{parts['digits']}e{parts['power'] or parts['bare'] or 0}")


def last_lines(path: Path, length: int) -> str:
    with path.open("rb") as file:
        start = file.seek(max(0, os.fstat(file.fileno()).st_size - length))
        text = _COLOUR.sub("", file.read(length).decode(errors="replace")).strip()
    text = text.partition("\n")[2] or text if start else text
    return "".join(each if each.isprintable() or each in "\n\t" else " " for each in text)


def _blocks(path: Path) -> Iterator[str]:
    """Last first. They overlap, and each holds whole lines only."""
    with path.open("rb") as file:
        mark = file.read(2)  # Windows PowerShell writes UTF-16
        encoding = {BOM_UTF16_LE: "utf-16-le", BOM_UTF16_BE: "utf-16-be"}.get(mark, "utf-8")
        size = end = os.fstat(file.fileno()).st_size
        while True:
            start = file.seek(max(0, end - BLOCK) // 4 * 4)
            text = file.read(end - start).decode(encoding, "replace").replace("\r", "\n")
            first = text.find("\n") + 1 if start else 0
            last = text.rfind("\n") + 1 if end < size else len(text)
            yield text[first:last].lstrip("\ufeff")
            if not start:
                return
            end = start + OVERLAP


def _last_values(text: str, names: list[str]) -> dict[str, Any]:
    text = _COLOUR.sub("", text) if "\x1b" in text else text
    places: dict[str, tuple[int, Any]] = {}
    for place, entries in _objects(text):
        places |= {name: (place, entries[name]) for name in names if name in entries}
    for name in names:
        entry = re.compile(rf"{re.escape(name)}[ \t]*[=:][ \t]*({_VALUE})")
        for found in reversed(list(entry.finditer(text, places.get(name, (0,))[0]))):
            place = found.start()
            if _BEFORE_NAME.search(text[max(0, place - 200) : place].rpartition("\n")[2]):
                places[name] = place, found[1]
                break
    return {name: value for name, (_, value) in places.items()}


def _objects(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """The JSON objects that start a line, each with the place where it ends."""
    end = 0
    starts = [found.end() for found in _OBJECT.finditer(text)] if "{" in text else []
    for start in starts[-MOST_OBJECTS:]:
        if start >= end:
            try:
                entries, end = json.JSONDecoder().raw_decode(text, start)
            except (ValueError, RecursionError):
                continue
            yield end, entries
