"""Converting points between the form that an algorithm gives and the one that a problem takes."""

import math
from itertools import chain
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Integer, Real

from pymoo_oa.core.space import Space


class Variables:
    """A problem's variables as numbers within bounds. A choice is the index of its option."""

    def __init__(self, problem: Problem) -> None:
        self.mixed = None if getattr(problem, "vars", None) is None else Space(problem)
        if self.mixed is not None:
            self.keys = list(problem.vars)
            self.low, self.high, self.whole = self.mixed.lower, self.mixed.upper, self.mixed.whole
            return
        self.keys = [f"x{i}" for i in range(problem.n_var)]
        vtype = problem.vtype if isinstance(problem.vtype, type) else float
        self._type = bool if issubclass(vtype, bool | np.bool_) else int
        self.whole = np.full(problem.n_var, issubclass(vtype, int | np.integer | np.bool_))
        self.low, self.high = problem.xl, problem.xu
        if self._type is bool and not problem.has_bounds():
            self.low, self.high = np.zeros(problem.n_var), np.ones(problem.n_var)

    def count(self) -> float:
        """Count the points that the problem has, which is infinite if a variable is real."""
        values = np.floor(self.high) - np.ceil(self.low) + 1
        sizes = np.where(self.whole, values, np.where(self.low < self.high, np.inf, 1))
        return math.prod(sizes.tolist())

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """Return bounds within which rounding gives each of a variable's values an equal part."""
        margin = 0.5 * (self.whole & (self.low < self.high) & (self.mixed is not None))
        return self.low - margin, self.high + margin

    def as_vars(self) -> dict[Any, Any]:
        """Describe the variables as pymoo's `vars=` does, for a problem that has only bounds."""
        return {
            key: Integer(bounds=(math.ceil(low), math.floor(high)))
            if whole
            else Real(bounds=(low, high))
            for key, low, high, whole in zip(
                self.keys, self.low, self.high, self.whole, strict=True
            )
        }

    def rounded(self, x: np.ndarray) -> np.ndarray:
        """Round whole variables, or an algorithm for real ones would solve an easier problem."""
        nearest = np.clip(np.rint(x), np.ceil(self.low), np.floor(self.high))
        return np.where(self.whole, nearest, x)

    def typed(self, points: Any) -> np.ndarray:
        """Convert dicts or rows of numbers to the form of point that the problem takes."""
        x = np.asarray(points)
        if x.ndim == 1:
            if self.mixed is not None:
                return x
            x = np.array([[point[key] for key in self.keys] for point in x], dtype=float)
        if self.mixed is not None:
            return self.mixed.typed(self.rounded(x.astype(float)))
        return self.rounded(x.astype(float)).astype(self._type) if self.whole[0] else x

    def numbers(self, x: np.ndarray) -> np.ndarray:
        """Convert the problem's points to rows of numbers. A value that is not allowed is NaN."""
        if self.mixed is None:
            return x
        rows = [[self._number(i, point[key]) for i, key in enumerate(self.keys)] for point in x]
        return np.array(rows, dtype=float).reshape(len(x), len(self.keys))

    def inside(self, numbers: np.ndarray) -> np.ndarray:
        return ((self.low <= numbers) & (numbers <= self.high)).all(axis=1)

    def stored(self, point: Any) -> list[float] | dict[str, Any]:
        """Convert one of the problem's points to a form that JSON can hold."""
        if self.mixed is None:
            return point.tolist()
        return {str(key): _plain(point[key]) for key in self.keys}

    def _number(self, variable: int, value: Any) -> float:
        assert self.mixed is not None
        if variable not in self.mixed.options:
            return math.nan if self.whole[variable] and value % 1 else value
        options = list(enumerate(self.mixed.options[variable]))
        same = (i for i, option in options if option is value)
        equal = (i for i, option in options if np.array_equal(option, value))
        return next(chain(same, equal), math.nan)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    is_finite = isinstance(value, float) and math.isfinite(value)
    if value is None or is_finite or isinstance(value, bool | int | str):
        return value
    return getattr(value, "__name__", str(value))
