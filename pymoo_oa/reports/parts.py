"""What a report is made of. A plain string is a paragraph of Markdown."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = tuple[int, int]  # the places of a row and a column


@dataclass(frozen=True)
class Table:
    """`best` cells are bold, `signs` follow a cell's number, and `key` explains both."""

    name: str
    frame: pd.DataFrame
    digits: int = 4
    best: Collection[Cell] = ()
    signs: Mapping[Cell, str] = field(default_factory=dict)
    key: str = ""
    by_algorithm: bool = False  # whether the columns after the first are algorithms
    is_fixed: bool = False  # whether `digits` counts decimals, so that the points line up


@dataclass(frozen=True)
class Picture:
    name: str
    description: str
    draw: Callable[["Figure"], None]


Part = str | Table | Picture


def least(values: Any) -> list[int]:
    """The places of the least finite value. There are none if nothing else could have won."""
    values = np.asarray(values, dtype=float)
    if np.count_nonzero(~np.isnan(values)) < 2 or not np.isfinite(lowest := np.nanmin(values)):
        return []
    return np.flatnonzero(values == lowest).tolist()


def least_in(frame: pd.DataFrame, *columns: str, within: str | None = None) -> set[Cell]:
    """The least cells of each column, or of each group of rows that agree in `within`."""
    groups = frame.groupby(within).indices.values() if within else [np.arange(len(frame))]
    return {
        (int(rows[place]), frame.columns.get_loc(column))
        for rows in groups
        for column in columns
        for place in least(frame[column].iloc[rows])
    }


def starred(frame: pd.DataFrame, column: str, rows: Any) -> dict[Cell, str]:
    return {(int(row), frame.columns.get_loc(column)): "*" for row in np.flatnonzero(rows)}
