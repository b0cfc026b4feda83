"""A problem's variables as a box of numbers, some of them whole."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from pymoo_oa import checks
from pymoo_oa.space import Space


class Variables:
    """Covers `vtype=float`, `vtype=int` and mixed `vars`, whose options are numbered from 0."""

    def __init__(self, problem: Any) -> None:
        mixed = getattr(problem, "vars", None)
        self.keys = None if mixed is None else list(mixed)
        self._options: dict[int, list[Any]] = {}
        if mixed is None:
            box = Space(problem)
            self.whole = np.full(box.n_var, box.integer)
        else:
            low, high, whole = zip(
                *map(self._read, range(len(mixed)), mixed, mixed.values()), strict=True
            )
            box = Space(SimpleNamespace(n_var=len(low), xl=low, xu=high, vtype=float))
            self.whole = np.array(whole)
        self.n_var, self.lower, self.upper, self.span = box.n_var, box.lower, box.upper, box.span

    def at(self, share: np.ndarray) -> np.ndarray:
        """Points from shares of the ranges. Each whole number gets an equal part."""
        offset = np.where(self.whole, np.floor(share * (self.span + 1)), share * self.span)
        return self.snap(self.lower + offset)

    def snap(self, X: np.ndarray) -> np.ndarray:
        X = np.minimum(np.maximum(X, self.lower), self.upper)
        return np.where(self.whole, np.rint(X), X) if self.whole.any() else X

    def value(self, variable: int, number: float) -> Any:
        """What `number` stands for."""
        if variable in self._options:
            return self._options[variable][int(number)]
        return int(number) if self.whole[variable] else float(number)

    def typed(self, X: np.ndarray) -> np.ndarray:
        """A copy of the points in the form that the problem expects."""
        if self.keys is None:
            return X.astype(int if self.whole.all() else float)
        values = ([self.value(*each) for each in enumerate(x)] for x in X)
        return np.array([dict(zip(self.keys, each, strict=True)) for each in values])

    def point(self, name: str, given: Any) -> np.ndarray:
        """A user's point as numbers, checked."""
        try:
            if self.keys is not None and isinstance(given, Mapping):
                given = [given[key] for key in self.keys]
                for variable, options in self._options.items():
                    given[variable] = options.index(given[variable])
            x = np.array(given, dtype=float).reshape(self.n_var)
        except (TypeError, ValueError, KeyError):
            raise ValueError(f"{name} must be one point of {self.n_var} variables") from None
        if (outside := ~((self.lower <= x) & (x <= self.upper))).any():
            raise ValueError(
                f"{name} must lie in the bounds; see variable {checks.indices(outside)}"
            )
        return self.snap(x)

    def _read(self, number: int, key: Any, variable: Any) -> tuple[Any, Any, bool]:
        kind = getattr(variable, "vtype", None)
        if kind in (bool, object):
            options = [False, True] if kind is bool else variable.options
            if options is None or not len(options):
                raise ValueError(f"the variable {key!r} needs options")
            self._options[number] = list(options)
            return 0, len(options) - 1, True
        if kind not in (int, float) or any(bound is None for bound in variable.bounds):
            raise ValueError(f"the variable {key!r} needs a pymoo type and finite bounds")
        low, high = variable.bounds
        return (np.ceil(low), np.floor(high), True) if kind is int else (low, high, False)
