"""The cells of one sheet, and what their text means as a number."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

MISSING = {"na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing", "-", "–", "—", ".", "?"}

_SIGNS = str.maketrans("−–’", "--'")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class SheetError(ValueError):
    """A file that can't be read as it is. The message is one line: the place and the cause."""


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose value the file does not hold."""


Cell = str | float | Uncalculated | None


def folded(name: str) -> str:
    """Return one form for names that differ only in case, spacing or how an accent is stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def readings(text: str) -> dict[str, float]:
    """Return the number that a text stands for with each decimal mark, point or comma.

    A word gives none, "1.5" gives one, and "1,234" gives two.
    """
    text = _GROUPING_SPACE.sub("", unicodedata.normalize("NFKD", text).translate(_SIGNS))
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _WITH_MARK.items()
        if pattern.fullmatch(text)
    }


def quoted(value: object) -> str:
    """Return a value as a message quotes it: short, and on one line."""
    text = repr(value)
    return text if len(text) <= 40 else text[:39] + "…"


def column_letters(column: int) -> str:
    earlier, last = divmod(column, 26)
    return (column_letters(earlier - 1) if earlier else "") + chr(ord("A") + last)


@dataclass(frozen=True)
class Sheet:
    """A CSV file, or one sheet of a workbook. Rows and columns count from 0."""

    file: str
    rows: dict[int, list[Cell]]  # only those that hold something
    title: str = ""  # of a workbook's sheet
    delimiter: str = ""  # of a CSV file
    part: str = ""  # the file within a workbook that holds the sheet
    copies: frozenset[tuple[int, int]] = frozenset()  # cells that repeat the first of a merged area

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows.get(row, ())
        return cells[column] if column < len(cells) else None

    def text(self, row: int, column: int) -> str:
        cell = self._calculated(row, column)
        return f"{cell:.15g}" if isinstance(cell, float) else cell or ""

    def number(self, row: int, column: int) -> float | None:
        """Return a cell's number, or None if it is empty or says that its value is missing."""
        cell = self._calculated(row, column)
        if isinstance(cell, str):
            if cell.casefold() in MISSING:
                return None
            cell = self.parsed(cell, row, column)
        if cell is not None and not math.isfinite(cell):
            raise self.mistake("the number is too large", row, column)
        return cell

    def mistake(self, cause: str, row: int | None = None, column: int | None = None) -> SheetError:
        place = [self.file, *([f"sheet {quoted(self.title)}"] if self.title else [])]
        if row is not None:
            place.append(
                f"row {row + 1}" if column is None else f"cell {column_letters(column)}{row + 1}"
            )
        return SheetError(f"{', '.join(place)}: {cause}")

    def known_decimal_mark(self, column: int) -> str | None:
        """Return the decimal mark that a column's cells prove, or else that all the cells do."""
        by_column, whole_file, _ = self._evidence
        for marks in (by_column.get(column, set()), whole_file):
            if len(marks) == 1:
                return next(iter(marks))
        return None

    def _calculated(self, row: int, column: int) -> str | float | None:
        cell = self.cell(row, column)
        if isinstance(cell, Uncalculated):
            advice = "open the workbook in a spreadsheet program and save it"
            raise self.mistake(f"its formula has not been calculated; {advice}", row, column)
        return cell

    def parsed(self, text: str, row: int, column: int) -> float:
        """Return the number that some text of a cell stands for, or raise an error for the cell."""
        options = readings(text)
        values = set(options.values())
        if len(values) == 1:
            return values.pop()
        if not values:
            advice = "write a number alone, with no unit, or leave the cell empty"
            raise self.mistake(f"{quoted(text)} is not a number; {advice}", row, column)
        if mark := self._decimal_mark("," if "," in text else ".", column):
            return options[mark]
        low, high = sorted(values, key=abs)
        advice = f"write {text}0 for the first, or drop the thousands separator"
        raise self.mistake(f"{quoted(text)} may be {low:g} or {high:g}; {advice}", row, column)

    def _decimal_mark(self, written: str, column: int) -> str | None:
        """Decide which mark is the decimal one in a number such as 1,234, or return None.

        The other cells decide if they can, and otherwise the custom in files of this delimiter.
        """
        if mark := self.known_decimal_mark(column):
            return mark
        if self.delimiter == ";":  # beside 987, the mark may well group thousands
            return None if column in self._evidence[2] else written
        return "." if written == "." else None

    @cached_property
    def _evidence(self) -> tuple[dict[int, set[str]], set[str], set[int]]:
        """Find the marks that can only be decimal, for each column and for the whole sheet.

        The third item lists the columns that hold a whole number of three digits.
        """
        marks: dict[int, set[str]] = {}
        with_hundreds = set()
        for cells in self.rows.values():
            for column, cell in enumerate(cells):
                if not isinstance(cell, str):
                    continue
                if "," in cell or "." in cell:
                    if len(options := readings(cell)) == 1:
                        marks.setdefault(column, set()).update(options)
                elif len(digits := cell.lstrip("-")) == 3 and digits.isdigit():
                    with_hundreds.add(column)
        return marks, set().union(*marks.values()), with_hundreds
