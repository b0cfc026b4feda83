"""The parts that a document is made of. All their text is plain, and a renderer escapes it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal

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


class Hyperlink(str):
    """The name of a file beside the document, which a paragraph links to."""


class Moment(str):
    """A time in ISO format, with its zone. A page also tells the reader how long ago it was."""


class Paragraph:
    """A run of text, in pieces that are plain strings or of the kinds above.

    On a page, an "answer" or an "alarm" stands out, and a "note" stands back.
    """

    def __init__(self, *spans: str, tone: Literal["", "answer", "alarm", "note"] = "") -> None:
        self.spans, self.tone = spans, tone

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
        """Tell which columns hold numbers, and so are set to the right."""
        columns = (column for _, column in self.frame.items())
        return [
            each.dtype.kind == "f" or any(isinstance(x, Real) for x in each.dropna())
            for each in columns
        ]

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


@dataclass(frozen=True)
class RunColumn:
    """One quantity of every run in an `Explorer`. With `labels`, its values are places in them."""

    name: str
    role: Literal["run", "state", "goal", "variable", "output", "other", "message"]
    values: Sequence[float]  # NaN where a run has none
    unit: str = ""
    labels: Sequence[str] = ()
    is_log: bool = False
    goal: str | float | None = None  # "min", "max", or a number to come near to
    limits: Sequence[float] = ()
    words: Sequence[str] = ()  # for a shell: the start of its argument, or one for each label


@dataclass(frozen=True)
class Explorer:
    """Runs to explore in a linked plot, parallel coordinates and table. Only a page shows them.

    The runs come best first. The first quantity is a run's number, and the second its state:
    0 for the best, 1 if feasible, 2 if past a limit, and more if it has no result that counts.
    """

    title: str
    quantities: Sequence[RunColumn]
    axes: tuple[int, int]  # the quantities that are plotted at first
    command: str = ""  # repeats a run, when the variables' words are added
    folder: str = ""  # holds a folder for each run's number
    still: Picture | None = None  # stands in for it in other kinds of file


Part = Heading | Paragraph | ReportTable | Picture | Explorer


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
