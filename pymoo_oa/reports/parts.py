"""The parts that a document is made of. All their text is plain, and a renderer escapes it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymoo_oa.reports import drawing

Cell = tuple[int, int]  # the places of a row and a column


@dataclass(frozen=True)
class Heading:
    """The title of a document if its level is 1, and otherwise that of a section."""

    text: str
    level: int = 2


class Strong(str):
    """Words of a paragraph that the reader must not miss."""


class Code(str):
    """Words of a paragraph that are typed as they stand, such as a command or a file's name."""


class Link(str):
    """The name of a file beside the document, which a paragraph links to."""


class Paragraph:
    """A run of text, given in pieces: plain strings, `Strong`, `Code` and `Link`."""

    def __init__(self, *spans: str) -> None:
        self.spans = spans

    def __str__(self) -> str:
        return "".join(self.spans)


@dataclass(frozen=True)
class ReportTable:
    """A table in a document. Its `best` cells are bold, its `signs` follow a cell's number, and
    its `key` is a note below it that explains both."""

    name: str
    frame: pd.DataFrame
    digits: int = 4
    best: Collection[Cell] = ()
    signs: Mapping[Cell, str] = field(default_factory=dict)
    key: str = ""
    by_algorithm: bool = False  # whether the columns after the first are algorithms
    is_fixed: bool = False  # whether `digits` counts decimals, so that the points line up

    def numeric_columns(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(kind) for kind in self.frame.dtypes]

    def texts(self) -> list[list[str]]:
        """Return each row's cells as text, with the numbers rounded to the table's digits."""

        def text(value: Any) -> str:
            is_fraction = isinstance(value, Real) and not isinstance(value, Integral)
            return number(float(value), self.digits, self.is_fixed) if is_fraction else str(value)

        return [list(map(text, row)) for row in self.frame.itertuples(index=False)]


@dataclass(frozen=True)
class Picture:
    """A static figure. A renderer calls `draw` with an empty figure of matplotlib's."""

    name: str
    description: str
    draw: Callable[[Figure], None]

    @cached_property
    def figure(self) -> Figure:
        return drawing.drawn(self.draw)

    @cached_property
    def png(self) -> bytes:
        return drawing.saved(self.figure, "png")


Part = Heading | Paragraph | ReportTable | Picture


def number(value: float, digits: int, is_fixed: bool = False) -> str:
    """Write a number with so many significant digits, or so many decimals if `is_fixed`."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if is_fixed:
        return f"{value:.{digits}f}"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def least(values: Any) -> list[int]:
    """Return the places of the least finite value, or none if there was no other to beat."""
    values = np.asarray(values, dtype=float)
    if np.count_nonzero(~np.isnan(values)) < 2 or not np.isfinite(lowest := np.nanmin(values)):
        return []
    return np.flatnonzero(values == lowest).tolist()


def least_in(frame: pd.DataFrame, *columns: str, within: str | None = None) -> set[Cell]:
    """Return the least cells of some columns, in each group of rows that agree in `within`."""
    groups = frame.groupby(within).indices.values() if within else [np.arange(len(frame))]
    return {
        (int(rows[place]), frame.columns.get_loc(column))
        for rows in groups
        for column in columns
        for place in least(frame[column].iloc[rows])
    }


def starred(frame: pd.DataFrame, column: str, rows: Any) -> dict[Cell, str]:
    """Return the signs that put a star on one column's cells, in the rows that are true."""
    return {(int(row), frame.columns.get_loc(column)): "*" for row in np.flatnonzero(rows)}
