"""Why a design has the λ that it has."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_oa.core import checks
from pymoo_oa.problems.qfd.memberships import ROUNDING, Memberships
from pymoo_oa.problems.qfd.model import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """One design of a `FuzzyQFD` model, from its `explain`. Print it for a summary.

    Attributes
    ----------
    satisfaction
        λ, the least membership, from 0 to 1.
    design
        A row for each variable, by name: `kind`, `value`, `unit`, and the bounds `low` and `high`.
    memberships
        A row for each, by name: `requirement`, `kind`, `membership` from 0 to 1, and `limiting`.
    cost
        Σ unit cost × value, or None if nothing has a cost.
    """

    satisfaction: float
    design: pd.DataFrame
    memberships: pd.DataFrame
    cost: float | None

    @property
    def limiting(self) -> list[str]:
        """The names of the memberships that hold λ down. None do once it is 1."""
        return list(self.memberships.index[self.memberships["limiting"]])

    def plot(self, *, title: str = "") -> "Figure":
        """Draw each value within its bounds, and each membership against λ."""
        from pymoo_oa.problems.qfd.plot import plot_explanation

        return plot_explanation(self, title)

    def __repr__(self) -> str:
        design = self.design.assign(note=[_note(row) for row in self.design.itertuples()])
        lines = [
            *_aligned(
                ["Design", "value", "unit", ""],
                [[f"  {r.Index}", f"{r.value:.6g}", r.unit, r.note] for r in design.itertuples()],
            ),
            "",
            *_aligned(
                ["Memberships", "", ""],
                [
                    [f"  {r.Index}", f"{r.membership:.4f}", "limits λ" if r.limiting else ""]
                    for r in self.memberships.itertuples()
                ],
            ),
            "",
        ]
        if self.cost is not None:
            has_budget = "cost" in self.memberships.index
            remark = "" if has_budget else " (the model has no [cost] table, so it is not limited)"
            lines.append(f"Cost = {self.cost:.6g}{remark}")
        return "\n".join([*lines, f"λ = {self.satisfaction:.10g}"])


def explain(model: Model, memberships: Memberships, x: Any, within: float) -> Explanation:
    within = checks.number_between("within", within, 0, 1)
    requirements = model.requirements
    x = _one_design(x, [each.name for each in requirements])
    values = memberships(x[None])[0]
    values = np.select([values < ROUNDING, values > 1 - ROUNDING], [0, 1], values)
    satisfaction = float(values.min())
    unit_costs = np.array([each.unit_cost for each in requirements])
    return Explanation(
        satisfaction=satisfaction,
        design=pd.DataFrame(
            {
                "kind": [each.kind for each in requirements],
                "value": x,
                "unit": [each.unit for each in requirements],
                "low": memberships.low,
                "high": memberships.high,
            },
            index=pd.Index([each.name for each in requirements], name="name"),
        ),
        memberships=pd.DataFrame(
            {
                "requirement": [row.requirement for row in memberships.rows],
                "kind": [row.kind for row in memberships.rows],
                "membership": values,
                "limiting": (values <= satisfaction + within) & (values < 1),
            },
            index=pd.Index([row.name for row in memberships.rows], name="name"),
        ),
        cost=float(unit_costs @ x) if unit_costs.any() else None,
    )


def _one_design(x: Any, names: list[str]) -> np.ndarray:
    if isinstance(x, pd.Series) and not pd.api.types.is_integer_dtype(x.index):
        x = x.to_dict()
    if isinstance(x, Mapping):
        for name in x:
            if name not in names:
                advice = checks.suggestion(str(name), names)
                raise ValueError(f"the model has no requirement {name!r}; {advice}")
        if missing := [name for name in names if name not in x]:
            raise ValueError(f"x needs a value for {', '.join(missing)}")
        x = [x[name] for name in names]
    x = np.array(x, dtype=float)
    if x.shape not in ((len(names),), (1, len(names))):
        raise ValueError(f"x must be one design of {len(names)} values, not of shape {x.shape}")
    x = x.ravel()
    if not np.isfinite(x).all():
        raise ValueError(f"x needs a finite value for {names[np.isfinite(x).argmin()]}")
    return x


def _note(variable: Any) -> str:
    slack = 1e-6 * (variable.high - variable.low)
    if not variable.low - slack <= variable.value <= variable.high + slack:
        return "outside its bounds"
    if variable.low == variable.high:
        return "fixed"
    if variable.value <= variable.low + slack:
        return "at its lower bound"
    return "at its upper bound" if variable.value >= variable.high - slack else ""


def _aligned(header: list[str], rows: list[list[str]]) -> list[str]:
    """Lines of a table whose second column holds numbers."""
    rows = [header, *rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [cell + gap for cell, gap in zip(row, gaps, strict=True)]
        cells[1] = gaps[1] + row[1]
        lines.append("  ".join(cells).rstrip())
    return lines


def _width(text: str) -> int:
    """Columns on a terminal: two for an East Asian letter, none for an accent typed apart."""
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )
