"""Reading the sheets of a CSV file or a workbook, within limits on their size."""

import csv
import io
import os
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from pymoo_oa.core import checks
from pymoo_oa.formats.cells import Cell, Sheet, SheetError, Uncalculated, folded, quoted
from pymoo_oa.formats.kinds import OLD_EXCEL, ZIP, text_encoding
from pymoo_oa.formats.table import MOST_ROWS_ABOVE_HEADER, Table, likeness_to_header
from pymoo_oa.formats.writing import FORMULA_START

MOST_BYTES = 100_000_000  # of a file, and of a workbook once unpacked
MOST_CELLS = 5_000_000
MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384  # as in Excel

_DELIMITERS = "\t;,| "  # a tie goes to the earlier one, since commas may be decimal
_MERGED_AREA = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)")
# A writer that can't calculate, such as XlsxWriter, stores 0 for each formula and sets a flag.
_NOT_CALCULATED = re.compile(
    rb"<(\w+:)?calcPr[^>]*(fullCalcOnLoad=.(1|true)|calcOnSave=.(0|false))"
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def read_table(
    path: str | os.PathLike[str], expected: Sequence[str] = (), *, sheet: str | None = None
) -> Table:
    """Read the table in a CSV file or a workbook. A mistake in it raises a `SheetError`.

    The `expected` names help to find the header. Unless a `sheet` is named, they also choose the
    sheet: the first with the most of them.
    """
    return table_in(read_sheets(path), expected, sheet)


def table_in(sheets: list[Sheet], expected: Sequence[str], title: str | None = None) -> Table:
    """Return the table on the sheet with a title, or else on the one that best fits the names."""
    if title is not None:
        file, titles = sheets[0].file, [each.title for each in sheets]
        sheets = [each for each in sheets if folded(each.title) == folded(title)]
        if not sheets:
            advice = checks.suggestion(title, titles) if any(titles) else "it is no workbook"
            raise SheetError(f"{file}: no sheet is named {quoted(title)}; {advice}")

    def matches(each: Sheet) -> int:
        top = islice(each.rows.values(), MOST_ROWS_ABOVE_HEADER)
        return max((likeness_to_header(cells, expected)[0] for cells in top), default=-1)

    return Table(max(sheets, key=matches), expected)


def read_sheets(path: str | os.PathLike[str]) -> list[Sheet]:
    """Read each sheet of a workbook, or a CSV file as one sheet, whatever the file's name."""
    return sheets_in(os.fspath(path), bytes_of(path))


def bytes_of(path: str | os.PathLike[str]) -> bytes:
    with Path(path).open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size  # 0 for a pipe
        data = stream.read((size or MOST_BYTES) + 1) if size <= MOST_BYTES else b""
    _check_size(os.fspath(path), max(size, len(data)), MOST_BYTES, "bytes")
    return data


def sheets_in(file: str, data: bytes) -> list[Sheet]:
    if data.startswith(OLD_EXCEL):
        raise SheetError(f"{file}: it is an old .xls file or has a password; save it as .xlsx")
    return _workbook(file, data) if data.startswith(ZIP) else [_csv(file, data)]


def _check_size(file: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise SheetError(f"{file}: it passes the limit of {limit:,} {what}; keep only the table")


def _filled(file: str, *sheets: Iterable[Sequence[Any]]) -> Iterator[dict[int, list[Cell]]]:
    """Yield, for each sheet, the rows that hold something, without their empty last cells."""
    n_cells = 0
    for rows in sheets:
        filled = {}
        for row, values in enumerate(rows):
            n_cells += len(values) or 1
            _check_size(file, n_cells, MOST_CELLS, "cells")
            _check_size(file, row + 1, MOST_ROWS, "rows")
            _check_size(file, len(values), MOST_COLUMNS, "columns")
            cells = [_cell(value) for value in values]
            while cells and cells[-1] is None:
                cells.pop()
            if cells:
                filled[row] = cells
        yield filled


def _cell(value: Any) -> Cell:
    if value is None or isinstance(value, Uncalculated):
        return value
    if type(value) in (int, float):
        return float(value)
    text = str(value)
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip() or None


def _csv(file: str, data: bytes) -> Sheet:
    text = data.decode(text_encoding(data), "replace")
    if "\0" in text:
        raise SheetError(f"{file}: it is neither text nor a workbook; save it as .csv or .xlsx")
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    _check_size(file, text.count("\n"), MOST_ROWS, "rows")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text[:200_000])
    _check_size(file, text.count(delimiter) + text.count("\n"), MOST_CELLS, "cells")
    return Sheet(file, next(_filled(file, _records(file, text, delimiter))), delimiter=delimiter)


def _split(text: str, delimiter: str) -> Any:
    text = re.sub(r'(?<=\S") +(?=[\t;,|\n])', "", text)  # padding after a closing quote
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)


def _delimiter(sample: str) -> str:
    """Return the delimiter that cuts the most rows into the same number of cells."""

    def evenness(delimiter: str) -> tuple[bool, int]:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            widths.update(len(cells) for cells in _split(sample, delimiter) if len(cells) > 1)
        count = max(widths.values(), default=0)
        return count > 1 and delimiter != " ", count - (delimiter == " ")

    return max(_DELIMITERS, key=evenness)


def _records(file: str, text: str, delimiter: str) -> Iterator[list[str]]:
    row = 0
    try:
        for cells in _split(text, delimiter):
            row += 1
            yield [
                cell[1:] if cell[:1] == "'" and FORMULA_START.match(cell, 1) else cell
                for cell in cells
            ]
    except csv.Error as error:
        cause = f"a quote is not closed, or a cell is too long ({error})"
        raise SheetError(f"{file}, row {row + 1}: {cause}") from None


def _workbook(file: str, data: bytes) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        parts = _xml_parts(file, data)
        trusts_zeros = not any(map(_NOT_CALCULATED.search, parts.values()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not needed
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            with closing(values), closing(formulas):
                shown = [each for each in values.worksheets if each.sheet_state == "visible"]
                cells = (_values(each, formulas[each.title], trusts_zeros) for each in shown)
                sheets = [
                    _unmerged(Sheet(file, rows, each.title, part=each._worksheet_path), parts)
                    for each, rows in zip(shown, _filled(file, *cells), strict=True)
                ]
    except SheetError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = f"it is damaged, or no .xlsx workbook ({quoted(str(error))})"
        raise SheetError(f"{file}: {cause}; save it again as .xlsx") from None
    return sheets or [Sheet(file, {})]


def _xml_parts(file: str, data: bytes) -> dict[str, bytes]:
    """Unpack a workbook's XML files, and refuse any that would take long to parse."""
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        size = sum(part.file_size for part in package.infolist())  # no part unpacks to more
        _check_size(file, size, MOST_BYTES, "bytes, unpacked")
        parts, n_tags = {}, 0
        for part in package.infolist():
            if part.filename.endswith((".xml", ".rels")):
                with package.open(part) as stream:
                    content = parts[part.filename] = stream.read(part.file_size)
                if b"<!ENTITY" in content:
                    raise ValueError("it defines XML entities")
                n_tags += content.count(b"<") - content.count(b"</")
                _check_size(file, n_tags, MOST_CELLS, "XML elements")
    return parts


def _values(values: Any, formulas: Any, trusts_zeros: bool) -> Iterator[list[Any]]:
    """Yield each row's values. A formula gives the value that was saved with it, if one was."""

    def is_uncalculated(cell: Any) -> bool:
        return (cell.value is None and cell.data_type == "n") if trusts_zeros else not cell.value

    for each in (values, formulas):
        each.reset_dimensions()  # the size that a file states may be wrong, or vast
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            Uncalculated() if source.data_type == "f" and is_uncalculated(cell) else cell.value
            for cell, source in zip(cells, sources, strict=True)
        ]


def _unmerged(typed: Sheet, parts: dict[str, bytes]) -> Sheet:
    """Return the sheet in which a merged area's value stands in each of its cells, as if typed.

    A title or a footnote, which is alone in its row, stays one cell. No row is added.
    """
    from openpyxl.utils import range_boundaries

    if not (areas := _MERGED_AREA.findall(parts.get(typed.part, b""))):
        return typed
    rows = {row: list(cells) for row, cells in typed.rows.items()}
    filled, copies, n_cells = list(rows), set(), 0
    for area in areas:
        left, top, right, bottom = (end - 1 for end in range_boundaries(area.decode()))
        if (value := typed.cell(top, left)) is None:
            continue
        if isinstance(value, str) and sum(cell is not None for cell in typed.rows[top]) == 1:
            right = left
        for row in filled[bisect_left(filled, top) : bisect_right(filled, bottom)]:
            n_cells += right + 1 - min(left, len(rows[row]))
            _check_size(typed.file, n_cells, MOST_CELLS, "merged cells")
            rows[row] += [None] * (left - len(rows[row]))
            rows[row][left : right + 1] = [value] * (right + 1 - left)
            copies |= {(row, k) for k in range(left, right + 1) if (row, k) != (top, left)}
    return replace(typed, rows=rows, copies=frozenset(copies))
