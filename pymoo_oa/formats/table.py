"""The table on a sheet: a row of names, and the rows below it."""

import copy
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from pymoo_oa.core import checks
from pymoo_oa.formats.cells import Cell, Sheet, SheetError, folded, quoted, readings

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS_ABOVE_HEADER = 100
# A person types 007 or 1e3 and wants to see it again. Programs write 1e-05 or 1.00E+03.
_PADDED, _TYPED_POWER = re.compile(r"0\d+"), re.compile(r"[-+]?[\d.]+[eE]-?[1-9]")


class Table:
    """The named columns of a sheet. Each is a Series whose index is the file's row, from 0.

    The header is the row with the most of the `expected` names, and then with the most words.
    A column is found by its name in any letter case.
    """

    def __init__(self, sheet: Sheet, expected: Sequence[str] = ()) -> None:
        if not sheet.rows:
            raise sheet.mistake("it is empty")
        self.sheet = sheet
        self.header = max(
            islice(sheet.rows, MOST_ROWS_ABOVE_HEADER),
            key=lambda row: likeness_to_header(sheet.rows[row], expected),
        )
        header = sheet.rows[self.header]
        if not likeness_to_header(header, expected)[1]:
            raise sheet.mistake("it has no header; add a first row with each column's name")
        self.columns: dict[str, int] = {}  # each name's place on the sheet
        for column in range(len(header)):
            name = " ".join(sheet.text(self.header, column).split())
            if name in self.columns and (self.header, column) in sheet.copies:
                if (self.header + 1, column) in sheet.copies:  # only a wide column
                    continue
                name = f"{name} ({column - self.columns[name] + 1})"
            if name in self.columns:
                cause = f"another column is named {quoted(name)} too; rename one"
                raise sheet.mistake(cause, self.header, column)
            if name:
                self.columns[name] = column
        self.names = list(self.columns)
        self.rows = [
            row
            for row, cells in sheet.rows.items()
            if row > self.header and cells != header and self._is_data(row)
        ]

    def only(self, rows: Iterable[int]) -> "Table":
        """Return the same table with only some of its rows."""
        table = copy.copy(self)
        table.rows = list(rows)
        return table

    def find(self, name: str) -> str | None:
        """Return a column's name as the file spells it, or None if there is no such column."""
        if name in self.columns:
            return name
        alike = [each for each in self.names if folded(each) == folded(name)]
        if len(alike) > 1:
            cause = f"{quoted(name)} may be {' or '.join(map(quoted, alike))}; rename one"
            raise self.sheet.mistake(cause, self.header)
        return alike[0] if alike else None

    def name(self, name: str) -> str:
        """Return a column's name as the file spells it, or raise an error if there is none."""
        if (found := self.find(name)) is None:
            advice = checks.suggestion(name[:100], [each[:40] for each in self.names[:50]])
            raise self.sheet.mistake(f"no column is named {quoted(name)}; {advice}", self.header)
        return found

    def texts(self, name: str) -> "pd.Series":
        """Return a column as it is written, with "" for an empty cell."""
        return self._column(name, self.sheet.text, object)

    def numbers(self, name: str) -> "pd.Series":
        """Return a column of numbers, with NaN for a missing one."""
        return self._column(name, self.sheet.number, float)

    def values(self, name: str) -> "pd.Series":
        """Return a column as numbers if it holds nothing else, or else as words.

        Each word gets its first spelling, and an empty cell is NaN. Numbers that were typed like
        007 or 1e3 stay as they were typed.
        """
        texts = self.texts(name)
        written = [text for text in texts.unique() if text]
        if all(map(readings, written)) and not any(map(_PADDED.fullmatch, written)):
            numbers = self.numbers(name)
            is_typed = any(map(_TYPED_POWER.fullmatch, written))
            return texts.groupby(numbers).transform("first") if is_typed else numbers
        tidy = (unicodedata.normalize("NFC", " ".join(text.split())) for text in reversed(written))
        first = {folded(text): text for text in tidy}
        return texts.map({text: first[folded(text)] for text in written})

    def mistake(self, cause: str, row: int, name: str) -> SheetError:
        """Return an error that names one cell of the table, and says what is wrong with it."""
        return self.sheet.mistake(cause, row, self.columns[self.name(name)])

    def _column(self, name: str, read: Callable[[int, int], Any], dtype: type) -> "pd.Series":
        import pandas as pd  # slow to load, and importing a problem does not need it

        column = self.columns[self.name(name)]
        return pd.Series([read(row, column) for row in self.rows], self.rows, dtype)

    def _is_data(self, row: int) -> bool:
        cells, width = self.sheet.rows[row], len(self.sheet.rows[self.header])
        if len(cells) == 1 < width and str(cells[0]).startswith("#"):
            return False
        if row == self.header + 1 and any(self._is_tall_name(k) for k in range(width)):
            return False  # the header's second row, such as one of units
        if self.sheet.delimiter and len(cells) > width:
            raise self.sheet.mistake(
                f"it has {len(cells)} cells, but the header has {width}; name every column, "
                f"and put quotes around a value with {self.sheet.delimiter!r} in it",
                row,
            )
        return any(self.sheet.cell(row, column) is not None for column in self.columns.values())

    def _is_tall_name(self, column: int) -> bool:
        """Tell whether a column's name is merged with the one cell below it."""
        name, below, next_one = (self.sheet.cell(self.header + k, column) for k in range(3))
        return (self.header + 1, column) in self.sheet.copies and name == below != next_one


def likeness_to_header(cells: list[Cell], expected: Sequence[str]) -> tuple[int, int]:
    """Count the expected names in a row, and all its words. Equal neighbours count once."""
    words = [cell for cell, _ in groupby(cells) if isinstance(cell, str) and not readings(cell)]
    return len(set(map(folded, words)) & set(map(folded, expected))), len(words)
