"""What a report is made of. A plain string is a paragraph of Markdown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    name: str
    frame: pd.DataFrame
    digits: int = 4


@dataclass(frozen=True)
class Picture:
    name: str
    description: str
    draw: Callable[["Figure"], None]


Part = str | Table | Picture
