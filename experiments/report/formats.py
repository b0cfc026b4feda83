"""A table as Markdown, CSV and LaTeX. Whatever a user's names hold, they stay text."""

import math
import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import pandas as pd

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",  # after \\ they would be read as its arguments
    "λ": r"$\lambda$",
    "–": "--",
    "×": r"$\times$",
    "∞": r"$\infty$",
}


def number(value: float, digits: int) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def markdown_text(text: str) -> str:
    # An underscore between two letters or digits has no effect, and reads better bare.
    markup = r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, r"\\\g<0>", " ".join(text.split()))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def _rows(frame: pd.DataFrame, digits: int, escape: Callable[[str], str]) -> list[list[str]]:
    def cell(value: Any) -> str:
        if isinstance(value, Real) and not isinstance(value, Integral):
            value = number(float(value), digits)
        return escape(str(value))

    return [list(map(cell, row)) for row in (frame.columns, *frame.itertuples(index=False))]


def _is_numeric(frame: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]


def to_markdown(frame: pd.DataFrame, digits: int) -> str:
    header, *body = _rows(frame, digits, markdown_text)
    rule = ["--:" if numeric else "---" for numeric in _is_numeric(frame)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def to_latex(frame: pd.DataFrame, digits: int) -> str:
    """A `tabular` that needs no package."""
    header, *body = (" & ".join(row) + r" \\" for row in _rows(frame, digits, latex_text))
    columns = "".join("r" if numeric else "l" for numeric in _is_numeric(frame))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def to_csv(frame: pd.DataFrame) -> str:
    """All digits. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defused(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    safe = frame.astype(object).apply(lambda column: column.map(defused)).rename(columns=defused)
    return safe.to_csv(index=False, lineterminator="\n")
