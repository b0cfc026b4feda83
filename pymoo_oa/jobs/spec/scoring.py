"""Applying a job's formulas: to one run's tables, and to the predictions of IGEA's models.

A formula such as `max(abs(tip.z))` has kinks, but what it takes from the solver, `tip.z`, is
smooth. Each run keeps those smooth pieces as its raw values, and IGEA models them.
"""

import ast
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pymoo_oa.core.formula import Combination
from pymoo_oa.jobs.spec.description import Description, Design
from pymoo_oa.jobs.spec.formulas import Formula, Unworkable, Values, function_of, operands
from pymoo_oa.jobs.spec.variables import tidied

MOST_RAW = 1000  # values of one formula; of a larger column only the result is kept

Raw = dict[str, list[float]]  # by the text of a piece of a formula


def completed(
    description: Description,
    design: Design,
    outputs: Mapping[str, float],
    case: str = "",
    columns: Values | None = None,
) -> tuple[dict[str, float], Raw, list[str]]:
    """Add the outputs that are formulas, given the measured ones and the tables' `columns`.

    Return the finite outputs, the raw values, and a complaint for each formula that has no value.
    """
    found, raw, complaints = dict(outputs), {}, []
    values = description.numeric(description.inputs(design, case) | found) | dict(columns or {})
    wanted = {each.name for each in description.outputs} - found.keys()
    for name, formula in description.formulas.items():
        if name not in wanted:
            continue
        sizes: dict[ast.expr, int] = {}
        try:
            value = formula(values, seen=sizes)
            if value.size > 1:
                raise Unworkable(f"it gives {value.size} values; pick one, or take a max or a mean")
            if not math.isfinite(value.item()):
                raise Unworkable(f"its formula gives {value.item()}")
        except Unworkable as error:
            complaints.append(f"{name}: {error}")
            continue
        values[name], found[name] = value, tidied(value.item())
        pieces = _smooth_pieces(formula, formula.tree, sizes, description.run_columns)
        if name == description.objective.name and (sides := _compared(description)):
            pieces += [sides[1]] * (sizes.get(sides[1], math.inf) <= MOST_RAW)
        for node in pieces:
            if np.isfinite(piece := formula(values, node)).all():
                raw[formula.pieces[node]] = piece[0].tolist()
    return found, raw, complaints


def _smooth_pieces(
    formula: Formula, node: ast.expr, sizes: Mapping[ast.expr, int], columns: set[str]
) -> list[ast.expr]:
    """Return the largest pieces of a formula that depend on a run's tables and have no kink."""
    if not formula.needs[node] & columns:
        return []
    is_given = not all(each in sizes for each in operands(node))
    is_lookup = isinstance(node, ast.Name | ast.Subscript) or function_of(node) == "interp"
    if is_given or is_lookup or (sizes[node] > 1 and not _is_folded(node)):
        return [node]
    inner = [p for each in operands(node) for p in _smooth_pieces(formula, each, sizes, columns)]
    return [node] if sizes[node] == 1 and sum(map(sizes.__getitem__, inner)) > MOST_RAW else inner


def _is_folded(node: ast.expr) -> bool:
    """Whether this is arithmetic on an absolute value, a square, a min or a max."""
    if isinstance(node, ast.BinOp | ast.UnaryOp):
        return _squared(node) is not None or any(map(_is_folded, operands(node)))
    return function_of(node) in ("abs", "min", "max")


def _squared(node: ast.expr) -> ast.expr | None:
    match node:
        case ast.BinOp(base, ast.Pow(), ast.Constant(2)):
            return base
    return None


def form_of(description: Description) -> tuple[Combination | None, list[tuple[int, ast.expr]]]:
    """Tell whether the one goal is a sum of squares or a maximum, and of which signed pieces."""
    goal = description.objective
    if len(description.goals) > 1 or goal.goal != "min" or not goal.formula:
        return None, []
    node = description.formulas[goal.name].tree
    node = operands(node)[0] if function_of(node) == "sqrt" else node
    name, inner = function_of(node), operands(node)
    if name == "rms":
        return "squares", [(1, inner[0])]
    if name in ("sum", "mean") and (base := _squared(inner[0])):
        return "squares", [(1, base)]
    if name == "max" and len(inner) == 1 and function_of(inner[0]) == "abs":
        return "max", [(sign, operands(inner[0])[0]) for sign in (1, -1)]
    return None, []


def _compared(description: Description) -> tuple[ast.expr, ast.expr] | None:
    """For a fit, return the pieces of its formula that are the measured and the model's curve."""
    combines, terms = form_of(description)
    if combines != "squares":
        return None
    needs, data = description.formulas[description.objective.name].needs, description.constants
    for node in ast.walk(terms[0][1]):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub | ast.Div):
            for measured, model in ((node.right, node.left), (node.left, node.right)):
                is_data = needs[measured] - {"pi"} and needs[measured] <= data.keys()
                is_curve = isinstance(node.op, ast.Sub) or not isinstance(model, ast.BinOp)
                if is_data and is_curve and not needs[model] <= data.keys():
                    return measured, model
    return None


class Curves(NamedTuple):
    """A measured curve and the model's, at one design."""

    x_name: str
    x: np.ndarray
    name: str
    measured: np.ndarray
    model: np.ndarray
    residuals: np.ndarray  # the terms whose squares the goal sums


def fit_of(description: Description, run: Any) -> Curves | None:
    """Return a run's curves if the job's goal is a fit to a table of data, and the run has them."""
    if not (sides := _compared(description)):
        return None
    formula = description.formulas[description.objective.name]
    values = description.numeric(description.inputs(run.design) | run.outcome.outputs)
    values |= {piece: np.array([each]) for piece, each in run.outcome.raw.items()}
    try:
        curves = [formula(values, node)[0] for node in (*sides, form_of(description)[1][0][1])]
    except Unworkable:
        return None
    x_name, x = "row", np.arange(1.0, len(curves[0]) + 1)
    for name in sorted(formula.needs[sides[1]] & description.constants.keys() - {"pi"})[:1]:
        x_name, x = (name, values[name][0]) if values[name].size == len(x) else (x_name, x)
    return Curves(x_name, x, formula.pieces[sides[0]], *curves)
