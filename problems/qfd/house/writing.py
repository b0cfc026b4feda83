"""Writing a model as a workbook that is laid out as a House of Quality."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from pymoo_oa.formats.toml import read_tables
from pymoo_oa.formats.writing import HEADER_COLOUR, put, workbook_bytes
from pymoo_oa.problems.qfd import schema
from pymoo_oa.problems.qfd.house import layout
from pymoo_oa.problems.qfd.model import Model, Requirement
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE

SPARE_LIMITS, MOST_RULED_COLUMNS = 3, 100
_HINTS = {
    layout.ROOF: "how a value follows from others",
    layout.CUSTOMERS: "how a rating follows from the values",
    layout.ENGINEERING: "what you can build",
    layout.LIMITS: "a sum that must stay in its range",
    layout.SETTINGS: "",
}
_SETTINGS = {
    "budget": "the most cost that is fully acceptable; empty for no budget",
    "budget tolerance": "the overrun that is not acceptable at all",
    "h": "for fitted rows: the least membership of a competitor, from 0 to below 1",
}
_HELP = [
    "A row reads: its value = constant + Σ coefficient × column, give or take the tolerance "
    "(0 if exact).",
    "To fit a row to the sheet Competitors, clear it up to its tolerance and put x under each "
    "value that matters.",
    "Satisfaction runs from 0 at 'unacceptable' to 1 at 'ideal'. Insert or delete rows and "
    "columns as you need.",
]
_BOX = Border(*[Side(style="thin", color="B0B0B0")] * 4)
_CENTRED = Alignment(horizontal="center", vertical="center")
_BOLD, _QUIET = Font("Calibri", 11, bold=True), Font("Calibri", 10, italic=True, color="666666")
_HEADER, _BLOCKED = (PatternFill("solid", fgColor=colour) for colour in (HEADER_COLOUR, "D9D9D9"))


def car_door_house() -> bytes:
    model = schema.build_model(**schema.sections(read_tables(CAR_DOOR_FILE)))
    competitors = pd.read_csv(Path(__file__).with_name("competitors.csv"))
    title = "House of Quality: a car door (all numbers are made up, the competitors' too)"
    return house_bytes(model, title, competitors.to_numpy().tolist())


def house_bytes(model: Model, title: str, competitors: Sequence[Sequence[Any]] = ()) -> bytes:
    """Return a model's workbook. Each competitor is a name and a number for each requirement."""
    book: Any = Workbook()
    book.active.title = "House"
    _HouseSheet(book.active, model).write(title)
    sheet = book.create_sheet(layout.COMPETITORS)
    header = ["competitor", *(each.name for each in model.requirements)]
    for row, values in enumerate([header, *competitors]):
        for column, value in enumerate(values):
            cell = put(sheet, row, column, value)
            if row == 0:
                cell.font, cell.fill = _BOLD, _HEADER
                sheet.column_dimensions[cell.column_letter].width = min(len(value) + 4, 40)
            cell.alignment = _CENTRED
    for each in book:
        each.page_setup.orientation, each.page_setup.fitToHeight = "landscape", 0
        each.sheet_properties.pageSetUpPr.fitToPage = True
    return workbook_bytes(book)


class _HouseSheet:
    def __init__(self, sheet: Any, model: Model) -> None:
        self.sheet, self.model, self.row = sheet, model, len(_HELP) + 1
        self.values = [each for each in model.requirements if each.kind == "engineering"]
        self.ratings = [each for each in model.requirements if each.kind == "customer"]
        sums = [*(each.relation for each in model.requirements), *model.limits]
        terms = {name for each in sums if each for name in each.terms}
        # A rating has a column only if something depends on it.
        self.matrix = [each.name for each in self.values]
        self.matrix += [each.name for each in self.ratings if each.name in terms]

    def write(self, title: str) -> None:
        put(self.sheet, 0, 0, title).font = Font("Calibri", 14, bold=True)
        for row, line in enumerate(_HELP, 1):
            put(self.sheet, row, 0, line).font = _QUIET
        self._heading(layout.ROOF)
        for each in self.values:
            self._requirement(each)
        self._heading(layout.CUSTOMERS, self.matrix)
        for each in self.ratings:
            self._requirement(each, each.unit, *each.bounds, *each.aspiration or (), each.exponent)
        self._heading(layout.ENGINEERING)
        facts = {each.name: (each.unit, *each.bounds, each.unit_cost) for each in self.values}
        for k, label in enumerate(layout.ROWS[layout.ENGINEERING]):
            self._line(label, {name: each[k] for name, each in facts.items()}, ())
        self._limits()
        self._settings()
        longest = max(len(each.name) for each in self.model.requirements)
        widths = [23, min(max(longest + 2, 33), 60), *[10] * len(self.matrix), *[13] * 8]
        for column, width in enumerate(widths, 1):
            self.sheet.column_dimensions[get_column_letter(column)].width = width
        self.sheet.sheet_view.showGridLines = len(self.matrix) > MOST_RULED_COLUMNS

    def _limits(self) -> None:
        self._heading(layout.LIMITS)
        for each in self.model.limits:
            ends = [end if math.isfinite(end) else None for end in (each.low, each.high)]
            self._line(each.name, each.terms, ends)
        for _ in range(SPARE_LIMITS):
            self._line("", {}, (None, None))

    def _settings(self) -> None:
        self._heading(layout.SETTINGS)
        cost, column = self.model.cost, 2 + len(self.matrix)
        values = (*((cost.budget, cost.tolerance) if cost else (None, None)), layout.DEFAULT_H)
        for (label, hint), value in zip(_SETTINGS.items(), values, strict=True):
            self._boxed(1, label)
            self._boxed(column, value).alignment = _CENTRED
            put(self.sheet, self.row, column + 1, f" {hint}").font = _QUIET
            self.row += 1

    def _heading(self, title: str, names: Sequence[str] = ()) -> None:
        self.row += 1
        labels = [title, _HINTS[title], *(names or [""] * len(self.matrix)), *layout.COLUMNS[title]]
        for column, label in enumerate(labels):
            cell = put(self.sheet, self.row, column, label)
            cell.font, cell.fill = _QUIET if column == 1 else _BOLD, _HEADER
            if column > 1:
                angle = 90 if column - 2 < len(names) else 0
                cell.alignment = Alignment(horizontal="center", text_rotation=angle, wrap_text=True)
        if names:
            height = min(7 * max(map(len, names)) + 10, 160)
            self.sheet.row_dimensions[self.row + 1].height = height
        self.row += 1

    def _requirement(self, each: Requirement, *more: Any) -> None:
        if relation := each.relation:
            self._line(each.name, relation.terms, (relation.constant, relation.tolerance, *more))
        else:
            self._line(each.name, {}, (None, None, *more))
        if each.name in self.matrix:  # nothing follows from itself
            self.sheet.cell(self.row, 3 + self.matrix.index(each.name)).fill = _BLOCKED

    def _line(self, name: str, by_column: Mapping[str, Any], beside: Sequence[Any]) -> None:
        self._boxed(1, name)
        for column, value in enumerate([*map(by_column.get, self.matrix), *beside], 2):
            if value is not None or len(self.matrix) <= MOST_RULED_COLUMNS:
                self._boxed(column, value).alignment = _CENTRED
        self.row += 1

    def _boxed(self, column: int, value: Any) -> Any:
        cell = put(self.sheet, self.row, column, value)
        cell.border = _BOX
        return cell
