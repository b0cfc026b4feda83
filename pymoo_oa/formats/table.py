"""The table on a sheet: a row of names, and the rows below it."""

import unicodedata
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from pymoo_oa.core import checks
from pymoo_oa.formats.cells import Cell, Sheet, SheetError, folded, quoted, readings

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS_ABOVE_HEADER = 100


class Table:
    """Columns are found by name in any letter case. Their index is the file's row, from 0.

    The header is the row with the most of the `expected` names, and then with the most words.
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
        self._columns: dict[str, int] = {}
        for column in range(len(header)):
            name = " ".join(sheet.text(self.header, column).split())
            if name in self._columns:
                cause = f"another column is named {quoted(name)} too; rename one"
                raise sheet.mistake(cause, self.header, column)
            if name:
                self._columns[name] = column
        self.names = list(self._columns)
        self.rows = [
            row
            for row, cells in sheet.rows.items()
            if row > self.header and cells != header and self._is_data(row)
        ]

    def find(self, name: str) -> str | None:
        """The name of a column as the file spells it."""
        if name in self._columns:
            return name
        alike = [each for each in self.names if folded(each) == folded(name)]
        if len(alike) > 1:
            cause = f"{quoted(name)} may be {' or '.join(map(quoted, alike))}; rename one"
            raise self.sheet.mistake(cause, self.header)
        return alike[0] if alike else None

    def name(self, name: str) -> str:
        """`find`, for a column that must be there."""
        if (found := self.find(name)) is None:
            advice = checks.suggestion(name[:100], [each[:40] for each in self.names[:50]])
            raise self.sheet.mistake(f"no column is named {quoted(name)}; {advice}", self.header)
        return found

    def texts(self, name: str) -> "pd.Series":
        """A column as it is written, with "" for an empty cell."""
        return self._column(name, self.sheet.text, object)

    def numbers(self, name: str) -> "pd.Series":
        """A column of numbers, with NaN for a missing one."""
        return self._column(name, self.sheet.number, float)

    def values(self, name: str) -> "pd.Series":
        """Numbers if the column holds nothing else, or else words, each in its first spelling.

        An empty cell is NaN.
        """
        texts = self.texts(name)
        written = [text for text in texts.unique() if text]
        if all(map(readings, written)):
            return self.numbers(name)
        tidy = (unicodedata.normalize("NFC", " ".join(text.split())) for text in reversed(written))
        first = {folded(text): text for text in tidy}
        return texts.map({text: first[folded(text)] for text in written})

    def mistake(self, cause: str, row: int, name: str) -> SheetError:
        """An error that names the cell of the column `name` in `row`."""
        return self.sheet.mistake(cause, row, self._columns[self.name(name)])

    def _column(self, name: str, read: Callable[[int, int], Any], dtype: type) -> "pd.Series":
        import pandas as pd  # slow to load, and importing a problem does not need it

        column = self._columns[self.name(name)]
        return pd.Series([read(row, column) for row in self.rows], self.rows, dtype)

    def _is_data(self, row: int) -> bool:
        cells, width = self.sheet.rows[row], len(self.sheet.rows[self.header])
        if len(cells) == 1 < width and str(cells[0]).startswith("#"):
            return False
        if self.sheet.delimiter and len(cells) > width:
            raise self.sheet.mistake(
                f"it has {len(cells)} cells, but the header has {width}; name every column, "
                f"and put quotes around a value with {self.sheet.delimiter!r} in it",
                row,
            )
        return any(self.sheet.cell(row, column) is not None for column in self._columns.values())


def likeness_to_header(cells: list[Cell], expected: Sequence[str]) -> tuple[int, int]:
    words = [cell for cell in cells if isinstance(cell, str) and not readings(cell)]
    return len(set(map(folded, words)) & set(map(folded, expected))), len(words)
