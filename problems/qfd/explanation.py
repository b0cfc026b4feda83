"""Why a design has the λ that it has."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymoo_oa.core import checks
from pymoo_oa.problems.qfd.limits import FreeVariables, Limits
from pymoo_oa.problems.qfd.memberships import ROUNDING, Memberships
from pymoo_oa.problems.qfd.model import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRECISION = 1e-9  # a limit missed by this share of its terms is met


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """One design of a `FuzzyQFD` model, from its `explain` or `predict`. Print it for a summary.

    Attributes
    ----------
    satisfaction
        λ, the least membership, from 0 to 1. It is 0 if a limit is broken.
    design
        A row for each variable, by name: `kind`, `value`, `unit`, and the bounds `low` and `high`.
    memberships
        A row for each, by name: `requirement`, `kind`, `membership` from 0 to 1, and `limiting`.
    cost
        Σ unit cost × value, or None if nothing has a cost.
    limits
        A row for each hard limit and exact relation, by name: the `value` of its sum, its `min` and
        `max`, and whether it is `met`.
    predicted
        From `predict`: the ratings that the relations give for the engineering values, by name.
    """

    satisfaction: float
    design: pd.DataFrame
    memberships: pd.DataFrame
    cost: float | None
    limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    predicted: pd.Series | None = None

    @property
    def broken(self) -> list[str]:
        """The names of the hard limits and exact relations that the design does not meet."""
        return [row.Index for row in self.limits.itertuples() if not row.met]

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
        if len(self.limits):
            rows = [[f"  {r.Index}", *_limit_cells(r)] for r in self.limits.itertuples()]
            lines += [*_aligned(["Limits", "value", "", ""], rows), ""]
        if self.predicted is not None and len(self.predicted):
            rows = [[f"  {name}", f"{value:.6g}"] for name, value in self.predicted.items()]
            lines += [*_aligned(["Predicted ratings", ""], rows), ""]
        if self.cost is not None:
            has_budget = "cost" in self.memberships.index
            remark = "" if has_budget else " (the model has no [cost] table, so it is not limited)"
            lines.append(f"Cost = {self.cost:.6g}{remark}")
        remark = ", since a limit is broken" if self.broken else ""
        return "\n".join([*lines, f"λ = {self.satisfaction:.10g}{remark}"])


def explain(
    model: Model,
    memberships: Memberships,
    limits: Limits,
    x: np.ndarray,
    within: float,
    precision: float = PRECISION,
) -> Explanation:
    """Work out the memberships, the cost and the limits of the design `x`, given in full."""
    within = checks.number_between("within", within, 0, 1)
    requirements, sides = model.requirements, limits.sides()
    broken = sides.owner[sides.violations(x[None], precision)[0] > 0]
    is_met = ~np.isin(np.arange(len(limits.names)), broken)
    values = memberships(x[None])[0]
    values = np.select([values < ROUNDING, values > 1 - ROUNDING], [0, 1], values)
    satisfaction = float(values.min()) if is_met.all() else 0.0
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
        limits=pd.DataFrame(
            {"value": limits.matrix @ x, "min": limits.low, "max": limits.high, "met": is_met},
            index=pd.Index(limits.names, name="name"),
        ),
    )


def predicted_ratings(model: Model, x: np.ndarray) -> pd.Series:
    """Return the customers' ratings that the relations predict from a design's other values."""
    known = {each.name: value for each, value in zip(model.requirements, x, strict=True)}
    relations = {
        each.name: each.relation
        for each in model.requirements
        if each.kind == "customer" and each.relation
    }
    place = {name: k for k, name in enumerate(relations)}
    system = np.eye(len(place))  # a rating may follow from other ratings
    constants = np.array([relation.constant for relation in relations.values()])
    for row, relation in enumerate(relations.values()):
        for name, coefficient in relation.terms.items():
            if name in place:
                system[row, place[name]] -= coefficient
            else:
                constants[row] += coefficient * known[name]
    start = np.array([known[name] for name in place])
    step = np.linalg.lstsq(system, constants - system @ start, rcond=None)[0]
    return pd.Series(start + step, index=list(place), dtype=float)


def values_by_column(given: Any, names: list[str]) -> dict[int, float]:
    values = {}
    for name, value in dict(given).items():
        if name not in names:
            advice = checks.suggestion(str(name), names)
            raise ValueError(f"the model has no requirement {name!r}; {advice}")
        values[names.index(name)] = number = float(np.array(value, dtype=float))
        if not np.isfinite(number):
            raise ValueError(f"a design needs a finite value for {name}")
    return values


def whole_design(x: Any, model: Model, free: FreeVariables) -> np.ndarray:
    """Read a user's design, and fill in the values that exact relations give from the others."""
    names = [each.name for each in model.requirements]
    if isinstance(x, pd.Series) and not pd.api.types.is_integer_dtype(x.index):
        x = x.to_dict()
    if not isinstance(x, Mapping):
        x = np.array(x, dtype=float)
        listed = names if x.size == len(names) else [names[k] for k in free.columns]
        if x.shape not in ((len(listed),), (1, len(listed))):
            raise ValueError(
                f"x must be one design of {len(listed)} values, not of shape {x.shape}"
            )
        x = dict(zip(listed, x.ravel(), strict=True))
    given = values_by_column(x, names)
    if missing := [names[k] for k in free.columns if k not in given]:
        raise ValueError(f"x needs a value for {', '.join(missing)}")
    design = free.completed(np.array([[given[k] for k in free.columns]]))[0]
    # A value that would leave its bounds stops there, which shows as its equation being broken.
    design = np.clip(design, *np.transpose([each.bounds for each in model.requirements]))
    design[list(given)] = list(given.values())
    return design


def _limit_cells(limit: Any) -> list[str]:
    """Return the cells that show a limit: its value, its range, and whether it is broken."""
    value, low, high = limit.value, limit.min, limit.max
    if limit.Index.endswith("(relation)"):
        return ["", "exact", "" if limit.met else f"broken, by {value - low:.6g}"]
    ends = {"min": low, "max": high}
    asked = ", ".join(f"{word} {end:.10g}" for word, end in ends.items() if np.isfinite(end))
    reached = [word for word, end in ends.items() if np.isclose(value, end, 1e-6, 1e-12)]
    note = f"at its {reached[0]}" if len(reached) == 1 else ""
    return [f"{round(value, 12) + 0:.6g}", asked, note if limit.met else "broken"]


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
    """Lay out rows as the lines of a table whose second column holds numbers."""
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
    """Count a text's columns on a terminal: two for an East Asian letter, none for an accent."""
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )
