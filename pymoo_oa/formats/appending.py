"""Adding rows to a person's own CSV file or workbook, and changing nothing else in it.

A workbook is not loaded and saved again, which would drop its charts and its formulas' values.
The new cells go into the XML of one sheet, and every other part is copied as it is.
"""

import csv
import io
import os
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from pymoo_oa.formats.cells import Sheet, column_letters, readings
from pymoo_oa.formats.kinds import ZIP, text_encoding
from pymoo_oa.formats.reading import sheets_in
from pymoo_oa.formats.table import Table
from pymoo_oa.formats.writing import as_csv_cell
from pymoo_oa.system.files import write_atomically

Cells = dict[int, Any]  # of one row, by column


def append_rows(table: Table, read: bytes, rows: Sequence[Mapping[str, Any]]) -> None:
    """Add rows below a table, whose file held the bytes `read`. Each row has values by column name.

    On any error the file is as it was. One that is open in a spreadsheet program is refused, since
    either the new rows or what is being typed would be lost.
    """
    sheet, path = table.sheet, Path(table.sheet.file).resolve()
    new = [{table.columns[table.name(name)]: value for name, value in row.items()} for row in rows]
    is_workbook = read.startswith(ZIP)
    content = _workbook(table, read, new) if is_workbook else read + _lines(table, read, new)
    _check_reading(sheet, content, new)
    for lock in (f"~${path.name}", f"~${path.name[2:]}", f".~lock.{path.name}#"):
        if path.with_name(lock).exists():
            advice = f"save and close it. If it is not, delete {lock}"
            raise sheet.mistake(f"it is open in a spreadsheet program; {advice}")
    with path.open("r+b", buffering=0) as file:  # which fails if it is read-only, or locked
        if file.read() != read:
            raise sheet.mistake("it was saved again just now, and is left as it is; try again")
        if not is_workbook:
            _append(file, content[len(read) :])
            return
    mode = path.stat().st_mode
    write_atomically(path, content)
    path.chmod(mode)


def _append(file: Any, data: bytes) -> None:
    size = file.tell()
    try:
        while data:
            data = data[file.write(data) :]
        os.fsync(file.fileno())
    except BaseException:  # such as a full disk
        file.truncate(size)
        raise


def _check_reading(before: Sheet, content: bytes, new: list[Cells]) -> None:
    """Read the new content, and refuse it unless it has all the old cells and all the new ones."""
    after = next(each for each in sheets_in(before.file, content) if each.title == before.title)
    old, now = (
        {
            (row, k): x
            for row, cells in each.rows.items()
            for k, x in enumerate(cells)
            if x is not None
        }
        for each in (before, after)
    )
    if not old.items() <= now.items() or len(now) != len(old) + sum(map(len, new)):
        advice = "unmerge any cells below the table, or save it again as .xlsx or UTF-8 .csv"
        raise before.mistake(f"rows can't be added to it safely; {advice}")


def _lines(table: Table, read: bytes, new: list[Cells]) -> bytes:
    """Write rows with the file's own encoding, delimiter, decimal mark and line ends."""
    sheet, encoding = table.sheet, text_encoding(read)
    old, lines = read.decode(encoding, "replace"), io.StringIO()
    ending = found[0] if (found := re.search(r"\r\n?|\n", old)) else "\n"
    lines.write(ending * (not old.endswith(("\r", "\n"))))
    writer = csv.writer(lines, delimiter=sheet.delimiter, lineterminator=ending)
    for cells in new:
        columns = range(len(sheet.rows[table.header]))
        writer.writerow(_csv_cell(sheet, k, cells.get(k)) for k in columns)
    return lines.getvalue().encode(encoding)


def _csv_cell(sheet: Sheet, column: int, value: Any) -> Any:
    if not isinstance(value, float):
        return as_csv_cell(value)
    usual = "," if sheet.delimiter == ";" else "."
    text = repr(value).replace(".", sheet.known_decimal_mark(column) or usual)
    return text + "0" * (len(readings(text)) > 1 and sheet.delimiter != ",")  # 1,234 is unclear


def _workbook(table: Table, read: bytes, new: list[Cells]) -> bytes:
    sheet, stream = table.sheet, io.BytesIO()
    # Cells beside the table don't push the new rows down, but a total below it does.
    used = (
        row
        for row in sheet.rows
        if any(sheet.cell(row, k) is not None for k in table.columns.values())
    )
    rows = dict(enumerate(new, max(used) + 2))
    with zipfile.ZipFile(io.BytesIO(read)) as old, zipfile.ZipFile(stream, "w") as package:
        package.comment = old.comment
        for part in old.infolist():
            data = old.read(part)
            if part.filename == sheet.part:
                data = _with_rows(data.decode(), rows).encode()
            package.writestr(part, data)
    return stream.getvalue()


def _with_rows(xml: str, rows: dict[int, Cells]) -> str:
    """Put rows of cells into a sheet's XML. An empty cell that is there keeps its format."""
    prefix = re.findall(r"<(\w+:)?sheetData\b", xml)[0]
    xml = re.sub(rf"<{prefix}dimension\b[^>]*/>", "", xml, count=1)  # optional, and now too small
    for number, cells in rows.items():
        start, end = _place(xml, f"{prefix}row", "", number, xml.index(f"</{prefix}sheetData>"))
        row = xml[start:end] or f'<{prefix}row r="{number}"/>'
        row = re.sub(r'\sspans="[^"]*"', "", re.sub(r"/>\Z", f"></{prefix}row>", row), count=1)
        for column, value in cells.items():
            row = _with_cell(row, prefix, column_letters(column), number, value)
        xml = xml[:start] + row + xml[end:]
    return xml


def _with_cell(row: str, prefix: str, letters: str, number: int, value: Any) -> str:
    start, end = _place(row, f"{prefix}c", letters, number, row.rindex("</"))
    style = "".join(re.findall(r'\ss="\d+"', row[start:end])[:1])
    body = f"><{prefix}v>{value!r}</{prefix}v>"
    if isinstance(value, str):
        body = f' t="inlineStr"><{prefix}is><{prefix}t>{escape(value)}</{prefix}t></{prefix}is>'
    return f'{row[:start]}<{prefix}c r="{letters}{number}"{style}{body}</{prefix}c>{row[end:]}'


def _place(xml: str, tag: str, letters: str, number: int, end: int) -> tuple[int, int]:
    """Return the span of the row or cell with an address, or an empty span where it belongs."""
    wanted = (len(letters), letters, number)
    element = rf"<{tag}\b[^>]*?\sr=.([A-Z]*)(\d+)[^>]*?(/>|>.*?</{tag}>)"
    for found in re.finditer(element, xml, re.DOTALL):
        if (address := (len(found[1]), found[1], int(found[2]))) >= wanted:
            return found.start(), found.end() if address == wanted else found.start()
    return end, end
