"""The formulas of a job file: arithmetic on numbers and columns, for many designs at once.

Python's parser only builds the tree. This module walks it, and knows nothing but the operations
listed here. Each value is a 2-D array, with a row for each design and a column for each entry.
"""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from pymoo_oa.formats.fields import nearest, shown

LONGEST, DEEPEST = 2000, 100  # characters, and operations inside one another

Values = Mapping[str, np.ndarray]

_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_OF_EACH = {
    name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan")
} | {"atan": np.arctan}
_OF_COLUMN: dict[str, Callable[..., np.ndarray]] = {
    name: getattr(np, name) for name in ("min", "max", "sum", "mean", "std")
} | {"rms": lambda column, **how: np.sqrt(np.mean(column * column, **how))}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
_FUNCTIONS = [*_OF_EACH, *_OF_COLUMN, "interp"]
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])[^\W\d]\w*(?:\.\w+|\.`[^`]+`)?")


class Unworkable(ValueError):
    """A formula that is not allowed, or that cannot be applied to the columns that it was given."""


class Formula:
    """A checked formula. `names` are the values that it needs, such as `h` and `tip.z`."""

    def __init__(self, text: str) -> None:
        self.tree = _parsed(text)
        self.pieces: dict[ast.expr, str] = {}  # the text of each part of the tree
        self.needs: dict[ast.expr, set[str]] = {}  # the names in each part
        self._check(self.tree, 0)
        self.names = self.needs[self.tree]

    def __call__(
        self, values: Values, node: ast.expr | None = None, seen: dict | None = None
    ) -> np.ndarray:
        """Work out the formula, or a `node` of it. `seen` receives the size of each node's value.

        `values` may also give a whole piece of the formula, by its text.
        """
        node = node or self.tree
        result = None if isinstance(node, ast.Constant) else values.get(self.pieces[node])
        if result is None:
            arguments = [self(values, each, seen) for each in operands(node)]
            with np.errstate(all="ignore"):
                result = self._applied(node, arguments)
        if seen is not None:
            seen[node] = result.shape[1]
        return result

    def _applied(self, node: ast.expr, arguments: list[np.ndarray]) -> np.ndarray:
        if isinstance(node, ast.Constant):
            return np.full((1, 1), float(node.value))  # type: ignore[arg-type]
        if isinstance(node, ast.Name):
            raise Unworkable(f"{node.id} is not known")
        sizes, name = [each.shape[1] for each in arguments], function_of(node)
        if isinstance(node, ast.Subscript):
            entries = arguments[0][:, _rows(node.slice)]
            if not entries.size:
                raise Unworkable(f"{self.pieces[node]} is past the last of {sizes[0]} rows")
            return entries
        if len(set(sizes[1:]) if name == "interp" else set(sizes) - {1}) > 1:
            counts = " and ".join(map(str, sizes[-2:]))
            raise Unworkable(f"{shown(self.pieces[node])} has columns of {counts} rows")
        if isinstance(node, ast.BinOp | ast.UnaryOp):
            return _OPERATORS[type(node.op)](*arguments)
        if name == "interp":
            return _interpolated(*arguments)
        if name in _OF_EACH:
            return _OF_EACH[name](*arguments)
        if len(arguments) > 1:
            return reduce(_OF_SEVERAL[name], arguments)
        return _OF_COLUMN[name](*arguments, axis=1, keepdims=True)

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > DEEPEST:
            raise Unworkable(f"it is over {DEEPEST} operations deep; split it with [derived]")
        for operand in operands(node):
            self._check(operand, depth + 1)
        match node:
            case ast.Constant(int() | float() as number) if abs(number) < 1e308:
                pass
            case ast.BinOp(op=sign) | ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
                pass
            case ast.Name():
                pass
            case ast.Subscript():
                _rows(node.slice)
            case ast.Call(ast.Name(name), arguments, []):
                if name not in _FUNCTIONS:
                    raise Unworkable(f"{name} is no function; {nearest(name, _FUNCTIONS)}")
                due = 3 if name == "interp" else 1
                if len(arguments) != due and not (arguments and name in _OF_SEVERAL):
                    raise Unworkable(f"{name} takes {due} argument(s), not {len(arguments)}")
            case _:
                raise Unworkable("it may hold only finite numbers, names, + - * / ** and functions")
        self.pieces[node] = ast.unparse(node)
        own = {node.id} if isinstance(node, ast.Name) else set()
        self.needs[node] = own.union(*(self.needs[each] for each in operands(node)))


def operands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.BinOp(left, _, right):
            return [left, right]
        case ast.UnaryOp(_, inner) | ast.Subscript(inner):
            return [inner]
    return node.args if isinstance(node, ast.Call) else []


def function_of(node: ast.expr) -> str:
    """Return the name of the function that a node calls, or "" if it is no call."""
    return getattr(getattr(node, "func", None), "id", "")


def _parsed(text: str) -> ast.expr:
    """Build the tree. Names pass the parser as numbered stand-ins, so `steel.yield` is allowed."""
    if len(text) > LONGEST:
        raise Unworkable(f"it is over {LONGEST:,} characters long; split it with [derived]")
    names: dict[str, str] = {}

    def stand_in(found: re.Match[str]) -> str:
        names[f"_{len(names)}"] = found[0].replace("`", "")
        return f" _{len(names) - 1} "

    code = " ".join(_NAME.sub(stand_in, text).replace("−", "-").split())
    if sign := re.search(r"[^\w .+\-*/()\[\]:,]", code, re.ASCII):
        fix = "write a power as **" if sign[0] == "^" else "put a name that has it in `backticks`"
        raise Unworkable(f"{sign[0]!r} means nothing in a formula; {fix}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tree = ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        fix = "check the brackets, and write each product with *"
        raise Unworkable(f"cannot read {shown(text)}; {fix}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
    return tree


def _rows(index: ast.expr) -> slice:
    """Return the rows that an index such as [0], [-1] or [10:] picks."""
    if not (found := re.fullmatch(r"(-?\d{1,9})?(:)?(-?\d{1,9})?", ast.unparse(index))):
        raise Unworkable("an index must be a whole number or a range, as in [0], [-1] or [10:]")
    first, last = (None if each is None else int(each) for each in found.group(1, 3))
    return slice(first, last) if found[2] else slice(first, (first or 0) + 1 or None)


def _interpolated(x: np.ndarray, xp: np.ndarray, fp: np.ndarray) -> np.ndarray:
    """Apply NumPy's `interp` to each row. Unlike NumPy's, it is right for a falling `xp` too."""
    if (xp[:, 0] > xp[:, -1]).all():
        xp, fp = xp[:, ::-1], fp[:, ::-1]
    if (np.diff(xp) < 0).any():
        raise Unworkable("the second column of interp must only rise, or only fall")
    if len(xp) == len(fp) == 1:
        return np.interp(x, xp[0], fp[0])
    rows = range(max(len(x), len(xp), len(fp)))
    return np.array([np.interp(*(each[k % len(each)] for each in (x, xp, fp))) for k in rows])
