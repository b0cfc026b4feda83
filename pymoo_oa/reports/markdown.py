"""A table as Markdown. Whatever a user's names hold, they stay text."""

import math
import re
from numbers import Integral, Real
from typing import Any

import pandas as pd

from pymoo_oa.reports.parts import Table


def number(value: float, digits: int, is_fixed: bool = False) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if is_fixed:
        return f"{value:.{digits}f}"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def markdown_text(text: str) -> str:
    # An underscore between two letters or digits has no effect, and reads better bare.
    markup = r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, r"\\\g<0>", " ".join(text.split()))


def is_numeric(frame: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]


def to_markdown(table: Table) -> str:
    def cell(row: int, column: int, value: Any) -> str:
        if isinstance(value, Real) and not isinstance(value, Integral):
            value = number(float(value), table.digits, table.is_fixed)
        text = markdown_text(str(value))
        text = f"**{text}**" if (row, column) in table.best else text
        return f"{text} {markdown_text(table.signs.get((row, column), ''))}".strip()

    header, *body = (
        [cell(row, column, value) for column, value in enumerate(values)]
        for row, values in enumerate(
            (table.frame.columns, *table.frame.itertuples(index=False)), -1
        )
    )
    rule = ["--:" if numeric else "---" for numeric in is_numeric(table.frame)]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))
    return f"{lines}\n\n{markdown_text(table.key)}".strip()
