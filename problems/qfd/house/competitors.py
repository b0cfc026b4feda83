"""Fitting a relation of the house to the competitors' products, on a sheet of their own."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.formats import Sheet, Table, folded
from pymoo_oa.problems.qfd.house import layout
from pymoo_oa.problems.qfd.model import ModelError
from pymoo_oa.problems.qfd.regression import fuzzy_regression, redundant_column

MOST_INFLATION = 5  # of a slope's variance; two values reach it if they correlate by 0.9


class Competitors:
    """The competitors' engineering values and ratings. The sheet is read only if it is needed."""

    def __init__(self, sheets: Sequence[Sheet], names: Sequence[str]) -> None:
        self._sheets, self._names = sheets, names

    @cached_property
    def _table(self) -> Table | None:
        for sheet in self._sheets:
            if folded(sheet.title) == folded(layout.COMPETITORS) and sheet.rows:
                return Table(sheet, self._names)
        return None

    def rates(self, name: str) -> bool:
        table = self._table
        return bool(table and table.find(name) and table.numbers(name).notna().any())

    def fit(self, name: str, terms: Sequence[str], h: float) -> tuple[dict[str, Any], list[str]]:
        """Return the relation of one column to some others, and notes on it for the user."""
        if self._table is None:
            raise ModelError(
                f"to fit this row, add a sheet {layout.COMPETITORS!r} with a row for each"
            )
        data = pd.concat(map(self._table.numbers, [name, *terms]), axis=1).dropna().to_numpy()
        y, x, terms, warnings = data[:, 0], data[:, 1:], list(terms), []
        if len(y) < len(terms) + 2:
            raise ModelError(
                f"too few competitors to fit {name} to {len(terms)} values: it takes "
                f"{len(terms) + 2} with all these numbers, and there are {len(y)}; add some, "
                "mark only the values that matter with x, or type the relation in"
            )
        while (column := redundant_column(x)) is not None:
            x, term = np.delete(x, column, axis=1), terms.pop(column)
            cause = (
                f"{term} is the same for all competitors, or follows from the other values, so "
                f"they can't tell its effect on {name} apart"
            )
            if not terms:
                raise ModelError(f"{cause}; type the relation in")
            warnings.append(f"Warning: {cause}. All is put down to {', '.join(terms)}")
        if alike := [term for term, is_so in zip(terms, _move_together(x), strict=True) if is_so]:
            warnings.append(
                f"Warning: the competitors can't tell apart the effects of {' and '.join(alike)} "
                f"on {name}, since these move together. Each one's slope may be far off; add a "
                "competitor in which they differ, or type the relation in"
            )
        centres, tolerance = fuzzy_regression(x, y, h)
        constant, *slopes = centres.tolist()
        fitted = dict(zip(terms, slopes, strict=True))
        formula = "".join(f" {'+-'[b < 0]} {abs(b):.4g} × {term}" for term, b in fitted.items())
        note = f"Fitted to {len(y)} competitors: {name} = {constant:.4g}{formula} ± {tolerance:.3g}"
        return {"constant": constant, "terms": fitted, "tolerance": tolerance}, [note, *warnings]


def _move_together(x: np.ndarray) -> np.ndarray:
    """Mark the columns that the others nearly determine, by their variance inflation factors."""
    centred = x - x.mean(axis=0)
    solver = np.linalg.pinv(centred / np.linalg.norm(centred, axis=0))
    return (solver**2).sum(axis=1) > MOST_INFLATION
