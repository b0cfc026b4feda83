"""Reading a House of Quality into the tables of a model."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

from pymoo_oa.designs.terms import some_of
from pymoo_oa.formats import SheetError, folded, read_sheets
from pymoo_oa.formats.cells import column_letters, readings
from pymoo_oa.formats.fields import inside, nearest
from pymoo_oa.problems.qfd.house import layout
from pymoo_oa.problems.qfd.house.competitors import Competitors
from pymoo_oa.problems.qfd.house.grid import Grid
from pymoo_oa.problems.qfd.model import ModelError

Cells = dict[str, tuple[int, int]]  # the row and column of each label
_AS_MARKS = "taken as marks that a value matters. How much it does was fitted to the competitors"
_PLUS_MINUS = re.compile(r"(?:±|\+/?[-−])\s*(.*)")


class House:
    """A workbook, read as a model. Its `tables` are the arguments of `FuzzyQFD`.

    The `notes` tell the user what was fitted, what was set aside, and how symbols were taken.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        sheets = read_sheets(path)
        self._grid = Grid(sheets)
        self._sheet, sections = self._grid.sheet, self._grid.sections
        self._cells: Cells = {}  # by place in the model, for its errors
        self.notes: list[str] = []
        ratings = sections[layout.CUSTOMERS].rows
        self._values = [name for name in self._grid.matrix if name not in ratings]
        self._competitors = Competitors(sheets, [*self._values, *ratings])
        self._classic_rows = self._rows_of_classic_strengths(ratings.values())
        settings = sections[layout.SETTINGS]
        self._settings = {
            label: (row, settings.columns["value"])
            for label, row in settings.rows.items()
            if "value" in settings.columns
        }
        self.tables: dict[str, Any] = {
            "engineering": {name: self._engineering(name) for name in self._values},
            "customer": {name: self._customer(name, row) for name, row in ratings.items()},
            "limit": {
                name: self._limit(name, row) for name, row in sections[layout.LIMITS].rows.items()
            },
            "cost": self._cost(),
        }
        for name, row in sections[layout.ROOF].rows.items():
            self._roof(name, row)
        self.notes = list(dict.fromkeys([*self._set_aside(), *self.notes]))

    def located(self, error: ModelError) -> SheetError:
        """Return an error in the model as one that names the cell that it comes from."""
        message = str(error)
        places = [place for place in self._cells if message.startswith((f"{place}:", f"{place}."))]
        if not places:
            return self._sheet.mistake(message)
        return self._sheet.mistake(message, *self._cells[max(places, key=len)])

    def _engineering(self, name: str) -> dict[str, Any]:
        place, column = inside("engineering", name), self._grid.matrix[name]
        self._cells[place] = (self._grid.sections[layout.CUSTOMERS].heading, column)
        rows = self._grid.sections[layout.ENGINEERING].rows
        cells = {label: (row, column) for label, row in rows.items()}
        return {
            "unit": self._sheet.text(*cells["unit"]) if "unit" in cells else None,
            "bounds": self._pair(place, "bounds", cells, layout.BOUNDS),
            "unit_cost": self._number(f"{place}.unit_cost", cells, "unit cost"),
        }

    def _customer(self, name: str, row: int) -> dict[str, Any]:
        place = inside("customer", name)
        cells = self._row(place, layout.CUSTOMERS, row)
        entries = {
            "unit": self._sheet.text(*cells["unit"]) if "unit" in cells else None,
            "bounds": self._pair(place, "bounds", cells, layout.BOUNDS),
            "aspiration": self._pair(place, "aspiration", cells, layout.ASPIRATION),
            "exponent": self._number(f"{place}.exponent", cells, "exponent"),
            "relation": self._relation(f"{place}.relation", name, row, cells),
        }
        if entries["relation"] is None and self._competitors.rates(name):
            entries["relation"] = self._fitted(name, self._values, row)
        elif entries["relation"] is None:
            self.notes.append(f"Free: {name} has no relation, so it takes any rating")
        return entries

    def _roof(self, text: str, row: int) -> None:
        alike = [name for name in self._values if folded(name) == folded(text)]
        if not alike:
            cause = f"no engineering value has this name; {nearest(text, self._values)}"
            raise self._sheet.mistake(cause, row, self._grid.margin)
        name = text if text in alike else alike[0]
        place, entries = inside("engineering", name) + ".relation", self.tables["engineering"][name]
        if entries.get("relation"):
            raise self._sheet.mistake("this value has a row already", row, self._grid.margin)
        entries["relation"] = self._relation(place, name, row, self._row(place, layout.ROOF, row))

    def _limit(self, name: str, row: int) -> dict[str, Any]:
        place = inside("limit", name)
        cells = self._row(place, layout.LIMITS, row)
        ends = {end: self._number(f"{place}.{end}", cells, end) for end in ("min", "max")}
        return {"terms": self._terms(place, row), **ends}

    def _cost(self) -> dict[str, float] | None:
        if self._number("cost", self._settings, "budget") is None:
            return None
        budget, tolerance = self._pair("cost", "budget", self._settings, layout.BUDGET)
        self._cells["cost.tolerance"] = self._settings["budget tolerance"]
        return {"budget": budget, "tolerance": tolerance}

    def _relation(self, place: str, name: str, row: int, cells: Cells) -> dict[str, Any] | None:
        given = {key: self._number(f"{place}.{key}", cells, key) for key in layout.RELATION}
        marked = self._marked(name, row, is_typed=any(x is not None for x in given.values()))
        terms = self._terms(place, row, marked)
        if marked:
            terms = {term: slope for term, slope in terms.items() if slope}
        typed = [(row, self._grid.matrix[term]) for term in terms]
        typed += [cells[key] for key, value in given.items() if value is not None]
        if marked and typed:
            cause = "a row with a mark is fitted as a whole; clear this number, or type them all"
            raise self._sheet.mistake(cause, *typed[0])
        if marked:
            return self._fitted(name, marked, row)
        if typed and given["tolerance"] is None:
            raise self._sheet.mistake(
                "the relation needs a tolerance: the miss that you would no longer believe, "
                "or 0 if it is exact",
                *cells.get("tolerance", (row,)),
            )
        return {"terms": terms, **given} if typed else None

    def _marked(self, name: str, row: int, is_typed: bool) -> list[str]:
        """Return the values that a row marks for a fit, and note how any strengths were taken."""
        texts = {term: self._sheet.text(row, k) for term, k in self._grid.matrix.items()}
        marked = [term for term, text in texts.items() if layout.is_mark(text)]
        if any(texts[term].casefold() in layout.STRENGTH_MARKS for term in marked):
            self.notes.append(f"Symbols such as ● and ○ were {_AS_MARKS}")
        if row in self._classic_rows and is_typed:
            self.notes.append(
                f"Warning: the numbers of {name} look like a classic house's 9, 3 and 1, but were "
                "taken as slopes: its change for one unit of each value. If they are strengths, "
                "clear the row's constant and tolerance, and it is fitted to the competitors"
            )
        elif row in self._classic_rows:
            if not self._competitors.rates(name):
                raise self._sheet.mistake(
                    "strengths such as 9, 3 and 1 don't say how much a rating changes; to fit "
                    f"that, rate {name} in the sheet {layout.COMPETITORS!r}, or else type slopes "
                    "and a tolerance",
                    row,
                )
            self.notes.append(f"Strengths such as 9, 3 and 1 were {_AS_MARKS}")
            marked = [term for term, text in texts.items() if any(readings(text).values())]
        return marked

    def _rows_of_classic_strengths(self, rows: Iterable[int]) -> set[int]:
        """Find the requirements whose numbers are all like 9, 3 and 1, and so may be no slopes."""
        numbers = {
            row: {
                x
                for k in self._grid.matrix.values()
                for x in readings(self._sheet.text(row, k)).values()
            }
            for row in rows
        }
        for scale in layout.CLASSIC_STRENGTHS:
            found = {row: own for row, own in numbers.items() if own - {0} and own <= scale}
            used = set().union(*found.values()) - {0}
            if 9 in used or (len(used) > 1 and len(found) == sum(map(bool, numbers.values()))):
                return set(found)
        return set()

    def _set_aside(self) -> Iterator[str]:
        if self._grid.aside:
            yield f"Set aside, since the model has no use for them: {'; '.join(self._grid.aside)}"
        roof = self._grid.sections[layout.ROOF].rows.values()
        signs = [
            f"{column_letters(column)}{row + 1}"
            for section in self._grid.sections.values()
            for row in section.rows.values()
            for column in self._grid.matrix.values()
            if self._is_sign(row, column) and (row in roof or self._sheet.cell(row, column) != "-")
        ]
        if signs:
            yield (
                f"Set aside: the signs + and − in {some_of(signs)}, since they don't say how much. "
                "To tie values together, type a slope, or put x to fit one"
            )

    def _is_sign(self, row: int, column: int) -> bool:
        return bool(layout.SIGNS.fullmatch(str(self._sheet.cell(row, column))))

    def _terms(self, place: str, row: int, marked: Iterable[str] = ()) -> dict[str, float]:
        cells = {name: (row, k) for name, k in self._grid.matrix.items() if name not in marked}
        numbers = {
            name: self._number(inside(f"{place}.terms", name), cells, name)
            for name, cell in cells.items()
            if self._sheet.cell(*cell) is not None and not self._is_sign(*cell)
        }
        return {name: number for name, number in numbers.items() if number is not None}

    def _row(self, place: str, title: str, row: int) -> Cells:
        self._cells[place] = (row, self._grid.margin)
        return {label: (row, k) for label, k in self._grid.sections[title].columns.items()}

    def _number(self, place: str, cells: Cells, label: str) -> float | None:
        if label not in cells:
            return None
        self._cells.setdefault(place, cells[label])
        signed = _PLUS_MINUS.fullmatch(str(self._sheet.cell(*cells[label])))
        if signed and label.endswith("tolerance"):
            return self._sheet.parsed(signed[1], *cells[label])
        return self._sheet.number(*cells[label])

    def _pair(self, place: str, key: str, cells: Cells, labels: Iterable[str]) -> list[float]:
        numbers = []
        for label in labels:
            if (number := self._number(f"{place}.{key}", cells, label)) is None:
                cause = f"{place} needs a number for {label!r}"
                raise self._sheet.mistake(cause, *cells.get(label, self._cells[place]))
            numbers.append(number)
        return numbers

    def _fitted(self, name: str, terms: list[str], row: int) -> dict[str, Any]:
        h = self._number("h", self._settings, "h")
        if h is not None and not 0 <= h < 1:
            raise self._sheet.mistake("h must be at least 0 and below 1", *self._settings["h"])
        try:
            relation, notes = self._competitors.fit(
                name, terms, layout.DEFAULT_H if h is None else h
            )
        except ModelError as error:
            raise self._sheet.mistake(str(error), row) from None
        self.notes += notes
        return relation
