"""A problem's variables as a box of numbers, for the algorithms and the analysis alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymoo_oa.core import checks


def has_integer_variables(problem: Any) -> bool:
    """Whether `problem` is on whole numbers. Types other than real and integer are refused."""
    if getattr(problem, "vars", None) is not None:
        raise TypeError(
            "mixed variables (vars=) are not supported; "
            "define the problem with n_var, xl, xu and vtype=float or vtype=int"
        )
    vtype = problem.vtype
    try:
        kind: str = np.dtype(float if vtype is None else vtype).kind
    except (TypeError, ValueError):
        kind = "unknown"
    if kind not in ("f", "i", "u"):
        raise TypeError(
            f"vtype={getattr(vtype, '__name__', vtype)} is not supported; use vtype=float or "
            "vtype=int, and for booleans vtype=int with xl=0 and xu=1"
        )
    return kind != "f"


class Space:
    """The checked bounds of `problem`. Whole variables have theirs drawn in to whole numbers.

    With `vars=`, `keys` names the variables, and a choice is the number of one of its `options`.
    """

    def __init__(self, problem: Any, integer: bool = False) -> None:
        mixed = getattr(problem, "vars", None)
        self.keys = None if mixed is None else list(mixed)
        self.options: dict[int, list[Any]] = {}
        if mixed is None:
            low, high, whole = problem.xl, problem.xu, has_integer_variables(problem) or integer
        else:
            low, high, whole = zip(*map(self._read, mixed, mixed.values()), strict=True)
        self.n_var = checks.whole_number("the problem's n_var", problem.n_var, minimum=1)
        self.whole = np.full(self.n_var, whole)
        self.integer, self._is_mixed = bool(self.whole.all()), len(set(self.whole)) > 1
        low, high = _bound("xl", low, self.n_var), _bound("xu", high, self.n_var)
        _refuse(low > high, "the bounds are reversed, xl above xu", "swap them")
        self.lower, self.upper = np.where(self.whole, [np.ceil(low), np.floor(high)], [low, high])
        _refuse(self.lower > self.upper, "no whole number lies in the bounds", "widen them")
        largest = 2.0**53 if self.integer else 1e300
        too_wide = np.maximum(-self.lower, self.upper) > largest
        _refuse(too_wide, "the bounds are too large", f"keep xl and xu within ±{largest:.0e}")
        self.span = self.upper - self.lower
        self._source = _fingerprint(problem)
        # NumPy compares with one number faster than with a row.
        self._limits = [b[0] if (b == b[0]).all() else b for b in (self.lower, self.upper)]

    def matches(self, problem: Any) -> bool:
        """Whether the problem still has the bounds that this was built from."""
        return self._source == _fingerprint(problem)

    def sample(self, n_points: int, rng: np.random.Generator) -> np.ndarray:
        return self.at(rng.random((n_points, self.n_var)))

    def at(self, share: np.ndarray) -> np.ndarray:
        """Points from shares of the ranges. Each whole number gets an equal part."""
        offset = np.where(self.whole, np.floor(share * (self.span + 1)), share * self.span)
        return self.snap(self.lower + offset)

    def snap(self, X: np.ndarray) -> np.ndarray:
        """The nearest allowed points, as a new array of floats."""
        X = np.minimum(np.maximum(np.asarray(X, dtype=float), self._limits[0]), self._limits[1])
        return np.rint(X, out=X, where=self.whole) if self.integer or self._is_mixed else X

    def value(self, variable: int, number: float) -> Any:
        """What `number` stands for."""
        if variable in self.options:
            return self.options[variable][int(number)]
        return int(number) if self.whole[variable] else float(number)

    def typed(self, X: np.ndarray) -> np.ndarray:
        """A copy for users' code, in the form that the problem expects."""
        if self.keys is None:
            return np.rint(X).astype(int) if self.integer else X.copy()
        values = ([self.value(*each) for each in enumerate(x)] for x in X)
        return np.array([dict(zip(self.keys, each, strict=True)) for each in values])

    def checked(self, source: str, X: Any, n_points: int) -> np.ndarray:
        """The points that a user's `source` gave, as numbers."""
        if np.shape(X) != (shape := (n_points, self.n_var)):
            raise ValueError(
                f"{source} must give points of shape {shape}, a column for each of the problem's "
                f"variables, not {np.shape(X)}"
            )
        if np.isnan(X := np.asarray(X, dtype=float)).any():
            raise ValueError(f"{source} gave a point with NaN in it")
        return X

    def point(self, name: str, given: Any) -> np.ndarray:
        """A user's point as numbers, which must lie in the bounds."""
        try:
            if self.keys is not None and isinstance(given, Mapping):
                given = [given[key] for key in self.keys]
                for variable, options in self.options.items():
                    given[variable] = options.index(given[variable])
            x = np.array(given, dtype=float).reshape(self.n_var)
        except (TypeError, ValueError, KeyError):
            raise ValueError(f"{name} must be one point of {self.n_var} variables") from None
        inside = (self.lower <= x) & (x <= self.upper)
        _refuse(~inside, f"{name} must lie in the bounds but does not", "move it")
        return self.snap(x)

    def _read(self, key: Any, variable: Any) -> tuple[Any, Any, bool]:
        kind = getattr(variable, "vtype", None)
        if self.keys and kind in (bool, object):
            options = [False, True] if kind is bool else variable.options
            if options is None or not len(options):
                raise ValueError(f"the variable {key!r} needs options")
            self.options[self.keys.index(key)] = list(options)
            return 0, len(options) - 1, True
        if kind not in (int, float) or any(bound is None for bound in variable.bounds):
            raise ValueError(f"the variable {key!r} needs a pymoo type and finite bounds")
        return variable.bounds[0], variable.bounds[1], kind is int


def _fingerprint(problem: Any) -> tuple[bytes, bytes]:
    return np.asarray(problem.xl).tobytes(), np.asarray(problem.xu).tobytes()


def _bound(name: str, value: Any, n_var: int) -> np.ndarray:
    if value is None:
        raise ValueError(f"the problem has no {name}; give it finite bounds xl and xu")
    try:
        bound = np.broadcast_to(np.asarray(value, dtype=float), n_var).copy()
    except (TypeError, ValueError):
        raise ValueError(
            f"the bounds {name} must be one number, or one for each of the {n_var} variables"
        ) from None
    _refuse(~np.isfinite(bound), f"{name} is not finite", "give finite bounds xl and xu")
    return bound


def _refuse(variables: np.ndarray, fault: str, fix: str) -> None:
    if variables.any():
        raise ValueError(f"{fault}, at variable {checks.indices(variables)}; {fix}")
