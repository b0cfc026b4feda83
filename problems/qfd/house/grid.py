"""Finding the sections, rows and columns of a House of Quality, wherever they stand.

People draw more into a house than a model can use, such as importances, groups and directions.
These are set aside, each with a note. What looks like a slip in a part of the model is refused.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from pymoo_oa.formats import Sheet, SheetError, folded
from pymoo_oa.formats.cells import column_letters, quoted, readings
from pymoo_oa.formats.fields import nearest
from pymoo_oa.problems.qfd.house import layout

_FACTS = layout.ROWS[layout.ENGINEERING]
_LABELS = {label for labels in layout.COLUMNS.values() for label in labels}


@dataclass
class HouseSection:
    """The row of a section's heading, and the places of its own columns and of its rows."""

    heading: int = 0
    columns: dict[str, int] = field(default_factory=dict)  # beside the matrix, by label
    rows: dict[str, int] = field(default_factory=dict)  # by name


class Grid:
    """The places of a house's parts on its sheet.

    `margin` is the column of the rows' names, and `matrix` gives the column of each engineering
    value. `aside` says in words what else is on the sheet.
    """

    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheet, top, self._titles = _corner(sheets)
        self.sections = {title: HouseSection() for title in layout.COLUMNS}
        self.aside: list[str] = []
        self._unused: set[int] = set()  # columns
        rows_of = self._rows_by_section()
        self.margin = self._find_margin(rows_of[layout.ENGINEERING])
        self.matrix = self._find_matrix(top, rows_of)
        for title, section in self.sections.items():
            if rows_of[title]:
                self._add_columns(title, section)
        for title, rows in rows_of.items():
            for row in rows:
                self._add_row(title, row)
        self._note_labels_at_the_side([row for title in self.sections for row in rows_of[title]])

    def _is_at_the_side(self, column: int) -> bool:
        """Tell whether a column lies beyond the rows' names, and has no part in the model."""
        is_beyond = column > self.margin if self._titles > self.margin else column < self.margin
        parts = (self.matrix, *(each.columns for each in self.sections.values()))
        return is_beyond and not any(column in each.values() for each in parts)

    def _note_labels_at_the_side(self, rows: list[int]) -> None:
        known = {"", *(name for each in self.sections.values() for name in each.rows)}
        width = max(map(len, self.sheet.rows.values()))
        for column in sorted(set(filter(self._is_at_the_side, range(width))) - self._unused):
            labels = (self._words(row, column) for row in rows)
            if label := next((x for x in labels if x not in known and not _title(x)), None):
                self.aside.append(f"labels in column {column_letters(column)}, such as {label!r}")

    def _words(self, row: int, column: int) -> str:
        """Return a cell's text on one line, or "" if it is a number or a formula."""
        cell = self.sheet.cell(row, column)
        return cell.replace("\r", "").replace("\n", " ") if isinstance(cell, str) else ""

    def _is_number(self, row: int, column: int) -> bool:
        cell = self.sheet.cell(row, column)
        return bool(readings(cell)) if isinstance(cell, str) else cell is not None

    def _is_data(self, row: int, column: int) -> bool:
        return self._is_number(row, column) or layout.is_mark(self._words(row, column))

    def _rows_by_section(self) -> dict[str, list[int]]:
        """Find each section's heading and its rows. Rows above the first come under ""."""
        rows_of: dict[str, list[int]] = {title: [] for title in ("", *layout.COLUMNS)}
        title = ""
        for row, cells in self.sheet.rows.items():
            text = self._words(row, self._titles) * ((row, self._titles) not in self.sheet.copies)
            if found := _title(text):
                if rows_of[title := found]:
                    raise self.sheet.mistake("this section is there twice", row, self._titles)
                self.sections[title].heading = row
                continue
            far = (cell for k, cell in enumerate(cells) if abs(k - self._titles) > 1)
            has_labels = sum(folded(str(cell)) in _LABELS for cell in far)
            is_heading = has_labels and len(cells) - cells.count(None) <= has_labels + 2
            if text and title and (is_heading or _is_misspelt(text, layout.COLUMNS)):
                raise self._unknown("section", row, self._titles, layout.COLUMNS)
            rows_of[title].append(row)
        return rows_of

    def _find_margin(self, rows: list[int]) -> int:
        """Return the column in which the engineering values' rows are named."""
        for row in rows:
            for column in reversed(range(len(self.sheet.rows[row]))):
                if folded(self._words(row, column)) == layout.BOUNDS[0]:
                    return column
        return self._titles + 1

    def _find_matrix(self, top: int, rows_of: dict[str, list[int]]) -> dict[str, int]:
        """Pick the columns of the matrix from the header.

        They have bounds, or are named like a rating. One whose bounds were forgotten is kept, to
        be refused later: it has a unit or a cost, or has terms and follows another of the matrix.
        """
        names = {row: self._words(row, self.margin) for row in self.sheet.rows}
        facts = [row for row in rows_of[layout.ENGINEERING] if _label(names[row], _FACTS)]
        bounds = [row for row in facts if _label(names[row], layout.BOUNDS)]
        wishes = rows_of[layout.CUSTOMERS]
        matrix: dict[str, int] = {}
        follows_matrix = not bounds
        for column, name in self._header(top).items():
            has_bounds = any(self._is_number(row, column) for row in bounds)
            has_terms = any(self._is_data(row, column) for row in wishes)
            has_facts = any(self.sheet.cell(row, column) is not None for row in facts)
            is_prose = not has_terms and any(self._words(row, column) for row in wishes)
            is_forgotten = has_facts or (follows_matrix and has_terms)
            is_other = is_prose or _label(name, _LABELS) or layout.EXTRA.search(name)
            if not (
                has_bounds or name in map(names.get, wishes) or (is_forgotten and not is_other)
            ):
                follows_matrix &= not _label(name, _LABELS)
                continue
            follows_matrix = True
            self._add(matrix, name, column, (top, column))
        return matrix

    def _header(self, row: int) -> dict[int, str]:
        """Return the texts that a heading's row gives to columns. A merged one counts once."""
        cells = self.sheet.rows[row]
        return {
            k: self._words(row, k) or self.sheet.text(row, k)
            for k in sorted(set(range(len(cells))) - {self._titles, self.margin})
            if cells[k] is not None
            and ((row, k) not in self.sheet.copies or cells[k] != cells[k - 1])
        }

    def _add_columns(self, title: str, section: HouseSection) -> None:
        labels, row = layout.COLUMNS[title], section.heading
        texts = {k: text for k, text in self._header(row).items() if k not in self.matrix.values()}
        lacking = set(labels) - set(map(folded, texts.values()))
        for column, text in texts.items():
            if label := _label(text, labels):
                self._add(section.columns, label, column, (row, column))
            elif _is_misspelt(text, lacking):
                raise self._unknown("column", row, column, labels)
            elif column not in self._unused:
                self._unused.add(column)
                if folded(text) != "notes":
                    self.aside.append(f"column {column_letters(column)}, {quoted(text)}")

    def _add_row(self, title: str, row: int) -> None:
        section = self.sections.get(title, HouseSection())
        name = self._words(row, self.margin) or self.sheet.text(row, self.margin)
        filled = [k for k in range(len(self.sheet.rows[row])) if self._is_own(section, row, k)]
        if not filled and (title in ("", layout.ROOF) or not name):
            return
        has_data = any(self._is_data(row, k) for k in filled)  # a roof of signs has none
        is_unused = bool(name) if title in layout.ROWS else not (title or has_data)
        if title in layout.ROWS and (label := _label(name, layout.ROWS[title])):
            name = label
        elif title in layout.ROWS and _is_misspelt(name, layout.ROWS[title]):
            raise self._unknown("row", row, self.margin, layout.ROWS[title])
        elif is_unused or self._is_extra(section, name, row, filled):
            self.aside.append(f"row {row + 1}, {quoted(name or self.sheet.text(row, filled[0]))}")
            return
        if not title:
            raise self.sheet.mistake(f"it is in no section; head it with {layout.ROOF}", row)
        if not name:
            raise self.sheet.mistake("this row needs a name", row, self.margin)
        self._add(section.rows, name, row, (row, self.margin))
        self._check_cells(title, row, filled)

    def _is_own(self, section: HouseSection, row: int, column: int) -> bool:
        """Tell whether a cell holds something that is neither set aside nor part of the heading."""
        cell, heading = self.sheet.cell(row, column), self.sheet.cell(section.heading, column)
        if cell is None or column == self.margin or self._is_at_the_side(column):
            return False
        if cell == heading and (row, column) in self.sheet.copies:
            return False
        return column not in self._unused or column in section.columns.values()

    def _is_extra(self, section: HouseSection, name: str, row: int, filled: list[int]) -> bool:
        """Tell a group's label, a row of directions or the columns' numbers from a model's row."""
        is_value = folded(name) in map(folded, self.matrix)
        if is_value or any(
            self._is_number(row, k) for k in filled if k in section.columns.values()
        ):
            return False
        cells = [self.sheet.cell(row, k) for k in filled if k in self.matrix.values()]
        is_numbering = cells == list(range(1, len(self.matrix) + 1))
        if layout.EXTRA.search(name) or is_numbering or {"▲", "▼"} <= set(cells):
            return True
        has_marks = name and any(layout.is_mark(str(cell)) for cell in cells)
        return not (has_marks or any(self._is_number(row, k) for k in filled))

    def _check_cells(self, title: str, row: int, filled: list[int]) -> None:
        """Refuse a number or a mark that stands where nothing would read it."""
        is_setting = title == layout.SETTINGS
        read = {
            *self.sections[title].columns.values(),
            *(() if is_setting else self.matrix.values()),
        }
        for column in filled:
            is_read = column in read or (row, column) in self.sheet.copies
            if self._is_data(row, column) and not is_read:
                cause = "its column has no name; name it, or clear it"
                if is_setting:
                    cause = "a setting goes in the column 'value'"
                raise self.sheet.mistake(cause, row, column)

    def _unknown(self, what: str, row: int, column: int, words: Iterable[str]) -> SheetError:
        text = self.sheet.text(row, column)
        cause = f"no {what} here is named {quoted(text)}; {nearest(text, words)}"
        return self.sheet.mistake(cause, row, column)

    def _add(self, places: dict[str, int], name: str, place: int, cell: tuple[int, int]) -> None:
        if name in places:
            raise self.sheet.mistake(f"{quoted(name)} is there twice; rename or remove one", *cell)
        places[name] = place


def _label(text: str, labels: Iterable[str]) -> str | None:
    """Return the label that a text is, with or without a unit in brackets, as in "Budget (€)"."""
    bare = re.sub(r"[(\[][^%]{1,3}[)\]]$", "", text)  # a percentage would mean another number
    return next((label for label in labels if folded(label) == folded(bare)), None)


def _title(text: str) -> str | None:
    return next((title for title in layout.COLUMNS if folded(title) == folded(text)), None)


def _is_misspelt(text: str, labels: Collection[str]) -> bool:
    """Tell whether a text is so like a label, or a word of one, that it must be meant for it."""
    forms = [folded(label) for label in labels]
    is_part = any(folded(text) in form.split() for form in forms)
    return is_part or bool(get_close_matches(folded(text)[:100], forms, cutoff=0.8))


def _corner(sheets: list[Sheet]) -> tuple[Sheet, int, int]:
    """Return the sheet, the row and the column of the heading of the customers' requirements."""
    for sheet in sheets:
        for row, cells in sheet.rows.items():
            for column, cell in enumerate(cells if len(cells) - cells.count(None) > 1 else ()):
                if isinstance(cell, str) and _title(cell) == layout.CUSTOMERS:
                    return sheet, row, column
    raise SheetError(
        f"{sheets[0].file}: no sheet has the heading {layout.CUSTOMERS!r}; "
        "start from: pymoo-oa template house.xlsx"
    )
