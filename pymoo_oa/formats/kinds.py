"""Telling from a file's content whether it is a workbook, and how its text is encoded."""

import codecs
import os
from pathlib import Path

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def is_workbook(path: str | os.PathLike[str]) -> bool:
    if not Path(path).is_file():  # a look at a pipe would use up its start
        return False
    with Path(path).open("rb") as stream:
        return stream.read(4) in (ZIP, OLD_EXCEL)


def encoding_of(data: bytes) -> str:
    """Return the form of Unicode that some bytes seem to be in, which is UTF-8 if in doubt."""
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    # Text has no zero bytes, so here they are the upper halves of UTF-16 without a mark.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def text_encoding(data: bytes) -> str:
    """Return a CSV file's encoding and byte order: Unicode, or what Excel writes in the West."""
    orders = (f"{name}-{order}" for name in _MARKS for order in ("le", "be"))
    marked = (each for each in orders if data.startswith("\ufeff".encode(each)))
    try:
        data.decode(encoding := next(marked, None) or encoding_of(data))
    except UnicodeDecodeError:
        return "cp1252"
    return encoding
