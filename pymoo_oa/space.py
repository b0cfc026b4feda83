"""The box that a problem is searched in."""

from typing import Any

import numpy as np

from pymoo_oa import checks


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
    """The checked bounds of `problem`. For integers they are drawn in to whole numbers."""

    def __init__(self, problem: Any, integer: bool = False) -> None:
        self.integer = has_integer_variables(problem) or integer
        self.n_var = checks.whole_number("the problem's n_var", problem.n_var, minimum=1)
        self.lower = _bound("xl", problem.xl, self.n_var)
        self.upper = _bound("xu", problem.xu, self.n_var)
        _refuse(self.lower > self.upper, "the bounds are reversed, xl above xu", "swap them")
        if self.integer:
            self.lower, self.upper = np.ceil(self.lower), np.floor(self.upper)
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
        """Uniform points. Each whole number is as likely as any other, the bounds too."""
        share = rng.random((n_points, self.n_var))
        if self.integer:
            return self.snap(self.lower + np.floor(share * (self.span + 1)))
        return self.snap(self.lower + share * self.span)

    def snap(self, X: np.ndarray) -> np.ndarray:
        """The nearest allowed points, as a new array of floats."""
        X = np.minimum(np.maximum(np.asarray(X, dtype=float), self._limits[0]), self._limits[1])
        return np.rint(X, out=X) if self.integer else X

    def typed(self, X: np.ndarray) -> np.ndarray:
        """A copy for users' code, which expects integers as ints and may write to it."""
        return np.rint(X).astype(int) if self.integer else X.copy()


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
