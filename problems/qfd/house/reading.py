"""From a House of Quality to the tables of a model."""

import os
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from pymoo_oa.formats import SheetError, Table, folded, read_sheets
from pymoo_oa.formats.fields import inside, nearest
from pymoo_oa.problems.qfd.house import layout
from pymoo_oa.problems.qfd.house.grid import Grid
from pymoo_oa.problems.qfd.model import ModelError
from pymoo_oa.problems.qfd.regression import fuzzy_regression, redundant_column

Cells = dict[str, tuple[int, int]]  # the row and column of each label


class House:
    """`tables` are the arguments of `FuzzyQFD`. `notes` say what was fitted, and what left free."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._sheets = read_sheets(path)
        self._grid = Grid(self._sheets)
        self._sheet, sections = self._grid.sheet, self._grid.sections
        self._cells: Cells = {}  # by place in the model, for its errors
        self.notes: list[str] = []
        ratings = sections[layout.CUSTOMERS].rows
        self._values = [name for name in self._grid.matrix if name not in ratings]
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

    def located(self, error: ModelError) -> SheetError:
        """An error in the model, at the cell that it comes from."""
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
        if entries["relation"] is None and self._is_rated(name):
            entries["relation"] = self._fitted(name, self._values, row)
        elif entries["relation"] is None:
            self.notes.append(f"Free: {name} has no relation, so it takes any rating")
        return entries

    def _roof(self, text: str, row: int) -> None:
        if len(self._sheet.rows[row]) == self._grid.margin + 1:  # only a name
            return
        alike = [name for name in self._values if folded(name) == folded(text)]
        if not alike:
            cause = f"no engineering value has this name; {nearest(text, self._values)}"
            raise self._sheet.mistake(cause, row, self._grid.margin)
        name = text if text in alike else alike[0]
        place, entries = inside("engineering", name) + ".relation", self.tables["engineering"][name]
        if "relation" in entries:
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
        marked = [
            term
            for term, column in self._grid.matrix.items()
            if self._sheet.text(row, column).casefold() in layout.FIT_MARKS
        ]
        terms = self._terms(place, row, marked)
        given = {key: self._number(f"{place}.{key}", cells, key) for key in layout.RELATION}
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

    def _terms(self, place: str, row: int, marked: Iterable[str] = ()) -> dict[str, float]:
        cells = {name: (row, k) for name, k in self._grid.matrix.items() if name not in marked}
        numbers = {
            name: self._number(inside(f"{place}.terms", name), cells, name)
            for name, cell in cells.items()
            if self._sheet.cell(*cell) is not None
        }
        return {name: number for name, number in numbers.items() if number is not None}

    def _row(self, place: str, title: str, row: int) -> Cells:
        self._cells[place] = (row, self._grid.margin)
        return {label: (row, k) for label, k in self._grid.sections[title].columns.items()}

    def _number(self, place: str, cells: Cells, label: str) -> float | None:
        if label not in cells:
            return None
        self._cells.setdefault(place, cells[label])
        return self._sheet.number(*cells[label])

    def _pair(self, place: str, key: str, cells: Cells, labels: Iterable[str]) -> list[float]:
        numbers = []
        for label in labels:
            if (number := self._number(f"{place}.{key}", cells, label)) is None:
                cause = f"{place} needs a number for {label!r}"
                raise self._sheet.mistake(cause, *cells.get(label, self._cells[place]))
            numbers.append(number)
        return numbers

    @cached_property
    def _competitors(self) -> Table | None:
        for sheet in self._sheets:
            if folded(sheet.title) == folded(layout.COMPETITORS) and sheet.rows:
                return Table(sheet, [*self._values, *self._grid.sections[layout.CUSTOMERS].rows])
        return None

    def _is_rated(self, name: str) -> bool:
        table = self._competitors
        return bool(table and table.find(name) and table.numbers(name).notna().any())

    def _fitted(self, name: str, terms: list[str], row: int) -> dict[str, Any]:
        if self._competitors is None:
            cause = f"to fit this row, add a sheet {layout.COMPETITORS!r} with a row for each"
            raise self._sheet.mistake(cause, row)
        data = pd.concat(map(self._competitors.numbers, [name, *terms]), axis=1).dropna().to_numpy()
        y, x = data[:, 0], data[:, 1:]
        if len(y) < len(terms) + 2:
            raise self._sheet.mistake(
                f"too few competitors to fit {name} to {len(terms)} values: it takes "
                f"{len(terms) + 2} with all these numbers, and there are {len(y)}; add some, "
                "mark only the values that matter with x, or type the relation in",
                row,
            )
        if (column := redundant_column(x)) is not None:
            raise self._sheet.mistake(
                f"{terms[column]} is the same for all competitors, or follows from the other "
                f"values, so its effect on {name} can't be fitted; leave it unmarked",
                row,
                self._grid.matrix[terms[column]],
            )
        h = self._number("h", self._settings, "h")
        if h is not None and not 0 <= h < 1:
            raise self._sheet.mistake("h must be at least 0 and below 1", *self._settings["h"])
        centres, tolerance = fuzzy_regression(x, y, layout.DEFAULT_H if h is None else h)
        constant, *slopes = centres.tolist()
        fitted = dict(zip(terms, slopes, strict=True))
        formula = "".join(f" {'+-'[b < 0]} {abs(b):.4g} × {term}" for term, b in fitted.items())
        self.notes.append(
            f"Fitted to {len(y)} competitors: {name} = {constant:.4g}{formula} ± {tolerance:.3g}"
        )
        return {"constant": constant, "terms": fitted, "tolerance": tolerance}
