"""Writing tables in which text stays text, to files that are not there yet."""

import csv
import io
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pymoo_oa.system.files import write_atomically

if TYPE_CHECKING:
    import pandas as pd

FORMULA_START = re.compile(r"'*(\s*[=@]|\s*[-+](?!\Z)|[\t\r])")  # a lone sign is a level
HEADER_COLOUR = "DCE6F1"


def write_table(
    frame: "pd.DataFrame", path: Path, *, force: bool = False, notes: Sequence[str] = ()
) -> None:
    """Write a table as CSV, or as a workbook with the `notes` if the name ends in .xlsx."""
    if path.suffix.lower() == ".xlsx":
        write_new(path, _workbook(frame, notes), force=force)
    else:
        text = csv_text(frame)
        # Without the mark, Excel takes UTF-8 for a local code page.
        write_new(path, text.encode("ascii" if text.isascii() else "utf-8-sig"), force=force)


def write_new(path: Path, content: bytes, *, force: bool = False) -> None:
    """Write a file, replacing one only if forced. A write that fails leaves what was there."""
    if force and path.is_file():
        write_atomically(path.resolve(), content)
        return
    is_ours = not os.path.lexists(path)
    stream = path.open("wb" if force else "xb")
    try:
        with stream:
            stream.write(content)
    except BaseException:
        if is_ours:
            path.unlink(missing_ok=True)
        raise


def csv_text(frame: "pd.DataFrame") -> str:
    """Return a table as CSV, with all the digits of its numbers.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    lines = []
    for row in _rows(frame):
        line = io.StringIO()
        csv.writer(line).writerow(map(as_csv_cell, row))  # its line end makes it quote a lone \r
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def whole_if_it_is(value: Any) -> Any:
    """Return a float that is a whole number as an int, so that 80.0 is written as 80."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value


def as_csv_cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and FORMULA_START.match(value) else value


def put(sheet: Any, row: int, column: int, value: Any) -> Any:
    """Set a cell of an openpyxl sheet, counting from 0, so that text can't become a formula."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    cell = sheet.cell(row + 1, column + 1)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value) or None
        cell.data_type = "s"
        cell.quotePrefix = bool(FORMULA_START.match(value))  # nor when it is edited
    else:
        cell.value = value
    return cell


def workbook_bytes(book: Any) -> bytes:
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _rows(frame: "pd.DataFrame") -> Iterator[Sequence[Any]]:
    yield list(frame.columns)
    yield from frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)


def _workbook(frame: "pd.DataFrame", notes: Sequence[str]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill

    book: Any = Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Runs", "A2"
    centred = Alignment(horizontal="center")
    for row, values in enumerate(_rows(frame)):
        for column, value in enumerate(values):
            put(sheet, row, column, value).alignment = centred
    for cells in sheet.columns:
        cells[0].font = Font("Calibri", 11, bold=True)
        cells[0].fill = PatternFill("solid", fgColor=HEADER_COLOUR)
        longest = max(len(str(cell.value)) for cell in cells)
        sheet.column_dimensions[cells[0].column_letter].width = min(max(longest + 4, 10), 50)
    if notes:
        sheet = book.create_sheet("Notes")
        for row, line in enumerate(notes):
            put(sheet, row, 0, line)
    return workbook_bytes(book)
