"""A problem's variables as a box of numbers, for the algorithms and the analysis alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core import checks


def kind_of(problem: Any) -> type:
    """Return float, int or bool, by the `vtype` of a problem without `vars=`."""
    vtype = problem.vtype
    try:
        kind: str = np.dtype(float if vtype is None else vtype).kind
    except (TypeError, ValueError):
        kind = "unknown"
    if kind not in ("f", "i", "u", "b"):
        raise TypeError(
            f"vtype={getattr(vtype, '__name__', vtype)} is not supported; "
            "use float, int or bool, or describe each variable with vars="
        )
    return {"f": float, "b": bool}.get(kind, int)


class Space:
    """The checked bounds of `problem`. Whole variables have theirs drawn in to whole numbers.

    With `vars=`, `keys` names the variables. A choice or a boolean is the number of one of its
    `options`, and is `unordered`. `numpy_scalars` fills a point's dict as pymoo's algorithms do,
    so that an objective written for them gets infinity where a Python float would raise.
    """

    def __init__(self, problem: Any, integer: bool = False, numpy_scalars: bool = False) -> None:
        self._numpy_scalars = numpy_scalars
        mixed = getattr(problem, "vars", None)
        self.keys = None if mixed is None else list(mixed)
        n_var = problem.n_var if mixed is None else len(mixed)
        self.n_var = checks.whole_number("the problem's n_var", n_var, minimum=1)
        self.options: dict[int, list[Any]] = {}
        box: Any = problem.xl, problem.xu, integer
        if mixed is not None:
            box = zip(*map(self._read, range(n_var), mixed, mixed.values()), strict=True)
        elif kind_of(problem) is bool:
            box, self.options = (0, 1, True), {k: [False, True] for k in range(self.n_var)}
        elif kind_of(problem) is int:
            box = problem.xl, problem.xu, True
        low, high, whole = box
        self.whole = np.full(self.n_var, whole)
        self.unordered = np.isin(np.arange(self.n_var), list(self.options))
        self.integer, self.has_whole = bool(self.whole.all()), bool(self.whole.any())
        self._set_bounds(self._bound("xl", low), self._bound("xu", high))
        self._source = _fingerprint(problem)

    def matches(self, problem: Any) -> bool:
        """Whether the problem still has the bounds that this was built from."""
        return self._source == _fingerprint(problem)

    def names(self, variables: np.ndarray) -> str:
        """Return the first few variables of a mask, for a message."""
        places = np.flatnonzero(variables)
        names = [repr(self.keys[k]) if self.keys else str(k) for k in places[:5]]
        return ", ".join(names + ["…"] * (len(places) > 5))

    def sample(self, n_points: int, rng: np.random.Generator) -> np.ndarray:
        return self.at(rng.random((n_points, self.n_var)))

    def at(self, share: np.ndarray) -> np.ndarray:
        """Points from shares of the ranges. Each whole number gets an equal part."""
        offset = np.where(self.whole, np.floor(share * (self.span + 1)), share * self.span)
        return self.snap(self.lower + offset)

    def snap(self, X: np.ndarray) -> np.ndarray:
        """Return the nearest allowed points, as a new array of floats."""
        X = np.minimum(np.maximum(np.asarray(X, dtype=float), self._limits[0]), self._limits[1])
        return np.rint(X, out=X, where=self.whole) if self.has_whole else X

    def value(self, variable: int, number: float) -> Any:
        """Return the value or the option of a variable that `number` encodes."""
        if variable in self.options:
            return self.options[variable][int(number)]
        return int(number) if self.whole[variable] else float(number)

    def typed(self, X: np.ndarray) -> np.ndarray:
        """Return a copy of the points in the problem's own types: with `vars=`, as dicts."""
        if self.keys is None:
            return np.rint(X).astype(bool if self.options else int) if self.integer else X.copy()
        columns: list[Any] = []
        for k, column in enumerate(np.asarray(X).T):
            column = np.rint(column).astype(int) if self.whole[k] else column
            if k in self.options:
                columns.append([self.options[k][i] for i in column])
            else:
                columns.append(column if self._numpy_scalars else column.tolist())
        rows = zip(*columns, strict=True)
        return np.array([dict(zip(self.keys, row, strict=True)) for row in rows], dtype=object)

    def checked(self, source: str, X: Any, n_points: int, allow_nan: bool = False) -> np.ndarray:
        """Return the points that a user's `source` gave, as numbers."""
        if self.keys is not None:
            X = np.reshape([self._numbers(source, point) for point in X], (-1, self.n_var))
        if np.shape(X) != (shape := (n_points, self.n_var)):
            raise ValueError(
                f"{source} must give points of shape {shape}, a column for each of the problem's "
                f"variables, not {np.shape(X)}"
            )
        try:
            X = np.asarray(X, dtype=float)
        except (TypeError, ValueError):
            raise TypeError(f"{source} must give numbers, as the problem has no vars=") from None
        has_nan = np.isnan(X).any(axis=0) & (not allow_nan)
        self._refuse(has_nan, f"{source} gave a point with NaN in it", "mend it")
        return X

    def point(self, name: str, given: Any) -> np.ndarray:
        """Return a user's point as numbers, which must lie in the bounds."""
        try:
            numbers = self._numbers(name, given) if isinstance(given, Mapping) else given
            x = np.array(numbers, dtype=float).reshape(self.n_var)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{name} must be one point of {self.n_var} variables: {error}"
            ) from None
        inside = (self.lower <= x) & (x <= self.upper)
        self._refuse(~inside, f"{name} must lie in the bounds but does not", "move it")
        return self.snap(x)

    def as_numbers(self) -> Problem:
        """Return a stand-in for a problem with `vars=`, for operators that know only numbers."""
        margin = 0.499 * self.whole  # so that rounding gives each whole number an equal part
        return Problem(n_var=self.n_var, xl=self.lower - margin, xu=self.upper + margin)

    def _numbers(self, source: str, point: Any) -> list[float]:
        keys = self.keys or []
        if not isinstance(point, Mapping):
            if np.ndim(np.array(point, dtype=object)) != 1 or len(point) != len(keys):
                raise ValueError(f"{source} must give each point as a dict of the variables {keys}")
            point = dict(zip(keys, point, strict=True))
        numbers = []
        for variable, key in enumerate(keys):
            if key not in point:
                raise ValueError(f"{source} gave a point without the variable {key!r}")
            value, options = point[key], self.options.get(variable)
            try:
                numbers.append(float(value) if options is None else _place(value, options))
            except (TypeError, ValueError):
                wanted = "a number" if options is None else f"one of the options {options}"
                raise ValueError(
                    f"{source} gave {value!r} for the variable {key!r}, which is not {wanted}"
                ) from None
        if unknown := [key for key in point if key not in keys]:
            raise ValueError(f"{source} gave the variable {unknown[0]!r}, which the problem lacks")
        return numbers

    def _read(self, number: int, key: Any, variable: Any) -> tuple[Any, Any, bool]:
        kind = getattr(variable, "vtype", None)
        if kind in (bool, object):
            booleans = [np.False_, np.True_] if self._numpy_scalars else [False, True]
            given = booleans if kind is bool else variable.options
            if isinstance(given, str) or not np.iterable(given) or not (given := list(given)):
                raise ValueError(f"the variable {key!r} needs options, as a list of one or more")
            self.options[number] = [
                each for k, each in enumerate(given) if _place(each, given) == k
            ]
            return 0, len(self.options[number]) - 1, True
        try:
            low, high = map(float, variable.bounds if kind in (int, float) else ())
        except (TypeError, ValueError):
            raise ValueError(f"the variable {key!r} needs a pymoo type and finite bounds") from None
        return low, high, kind is int

    def _bound(self, name: str, value: Any) -> np.ndarray:
        if value is None:
            raise ValueError(f"the problem has no {name}; give it finite bounds xl and xu")
        try:
            bound = np.broadcast_to(np.asarray(value, dtype=float), self.n_var)
        except (TypeError, ValueError):
            raise ValueError(
                f"the bounds {name} must be one number, or one for each of the "
                f"{self.n_var} variables"
            ) from None
        self._refuse(~np.isfinite(bound), f"{name} is not finite", "give finite bounds xl and xu")
        return bound

    def _set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        self._refuse(low > high, "the bounds are reversed, xl above xu", "swap them")
        self.lower, self.upper = np.where(self.whole, [np.ceil(low), np.floor(high)], [low, high])
        self._refuse(self.lower > self.upper, "no whole number lies in the bounds", "widen them")
        too_wide = np.maximum(-self.lower, self.upper) > np.where(self.whole, 2.0**53, 1e300)
        fix = "keep xl and xu within ±1e300, or ±9e15 for whole numbers"
        self._refuse(too_wide, "the bounds are too large", fix)
        self.span = self.upper - self.lower
        # NumPy compares with one number faster than with a row.
        self._limits = [b[0] if (b == b[0]).all() else b for b in (self.lower, self.upper)]

    def _refuse(self, variables: np.ndarray, fault: str, fix: str) -> None:
        if variables.any():
            raise ValueError(f"{fault}, at variable {self.names(variables)}; {fix}")


def _fingerprint(problem: Any) -> Any:
    if (mixed := getattr(problem, "vars", None)) is None:
        return np.asarray(problem.xl).tobytes(), np.asarray(problem.xu).tobytes()
    return [tuple(getattr(variable, "bounds", ())) for variable in mixed.values()]


def _place(value: Any, options: list[Any]) -> int:
    """Return the index of `value` among options, which may be arrays or hold both 1 and True."""
    equal = [k for k, option in enumerate(options) if _is_equal(option, value)]
    alike = [k for k in equal if _is_boolean(options[k]) == _is_boolean(value)]
    # pymoo's own sampling turns a list of numbers and words into words.
    found = alike or equal or [k for k, option in enumerate(options) if str(option) == str(value)]
    if not found:
        raise ValueError(value)
    return found[0]


def _is_equal(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return first is second or bool(np.all(first == second))


def _is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)
