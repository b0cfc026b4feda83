"""Finding the sections, rows and columns of a House of Quality, wherever they stand."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pymoo_oa.formats import Sheet, SheetError, folded
from pymoo_oa.formats.fields import nearest
from pymoo_oa.problems.qfd.house import layout


@dataclass
class Section:
    heading: int = 0
    columns: dict[str, int] = field(default_factory=dict)  # right of the matrix, by label
    rows: dict[str, int] = field(default_factory=dict)  # by name


class Grid:
    """`matrix` has the column of each name that heads one, and `margin` that of the rows' names."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheet, top, self._headings = _corner(sheets)
        self.margin = self._headings + 1
        self._end = self._end_of_matrix(top)
        self.matrix: dict[str, int] = {}
        for column in range(self.margin + 1, self._end):
            if name := self.sheet.text(top, column):
                self._add(self.matrix, name, column, (top, column))
        self.sections = {title: Section() for title in layout.COLUMNS}
        title = None
        for row in self.sheet.rows:
            if self.sheet.cell(row, self._headings) is not None:
                title = self._open_section(row, is_first=title is None)
            elif title:
                self._add_row(title, row)
            elif any(isinstance(self.sheet.cell(row, k), float) for k in self.matrix.values()):
                raise self.sheet.mistake(f"it is in no section; head it with {layout.ROOF}", row)

    def _end_of_matrix(self, top: int) -> int:
        labels = [folded(str(cell)) for cell in self.sheet.rows[top]]
        if "constant" not in labels:
            raise self.sheet.mistake("a column 'constant' must follow the engineering values", top)
        return len(labels) - 1 - labels[::-1].index("constant")

    def _open_section(self, row: int, is_first: bool) -> str | None:
        text = self.sheet.text(row, self._headings)
        if is_first and folded(text) not in map(folded, layout.COLUMNS):
            return None  # a title
        title = self._known(row, self._headings, layout.COLUMNS, "section")
        section = self.sections[title]
        if section.rows:
            raise self.sheet.mistake("this section is there twice", row, self._headings)
        section.heading = row
        for column in range(self._end, len(self.sheet.rows[row])):
            if self.sheet.text(row, column):
                label = self._known(row, column, [*layout.COLUMNS[title], "notes"], "column")
                self._add(section.columns, label, column, (row, column))
        return title

    def _add_row(self, title: str, row: int) -> None:
        section, name = self.sections[title], self.sheet.text(row, self.margin)
        if not name:
            raise self.sheet.mistake("this row needs a name", row, self.margin)
        if title in layout.ROWS:
            name = self._known(row, self.margin, layout.ROWS[title], "row")
        self._add(section.rows, name, row, (row, self.margin))
        read = {*section.columns.values(), *self.matrix.values()}
        if title == layout.SETTINGS:
            read -= {*self.matrix.values()}
        for column in range(self.margin + 1, len(self.sheet.rows[row])):
            cell = self.sheet.cell(row, column)
            is_data = isinstance(cell, float) or (cell is not None and column < self._end)
            if is_data and column not in read:
                cause = "its column has no name; name it, or clear it"
                if title == layout.SETTINGS:
                    cause = "a setting goes in the column 'value'"
                raise self.sheet.mistake(cause, row, column)

    def _known(self, row: int, column: int, words: Iterable[str], what: str) -> str:
        text, by_form = self.sheet.text(row, column), {folded(word): word for word in words}
        if folded(text) not in by_form:
            cause = f"no {what} here is named {text[:40]!r}; {nearest(text, by_form.values())}"
            raise self.sheet.mistake(cause, row, column)
        return by_form[folded(text)]

    def _add(self, places: dict[str, int], name: str, place: int, cell: tuple[int, int]) -> None:
        name = name.replace("\r", "").replace("\n", " ")  # wrapped by hand
        if name in places:
            raise self.sheet.mistake(f"{name[:40]!r} is there twice; rename or remove one", *cell)
        places[name] = place


def _corner(sheets: list[Sheet]) -> tuple[Sheet, int, int]:
    """Where the heading of the customers' requirements is."""
    wanted = folded(layout.CUSTOMERS)
    for sheet in sheets:
        for row, cells in sheet.rows.items():
            for column, cell in enumerate(cells[:-1]):
                if isinstance(cell, str) and folded(cell) == wanted:
                    return sheet, row, column
    raise SheetError(
        f"{sheets[0].file}: no sheet has the heading {layout.CUSTOMERS!r}; "
        "start from: pymoo-oa template house.xlsx"
    )
