"""Problems whose objective is a cheap formula of the outputs of a costly function."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_oa.core import checks
from pymoo_oa.core.formula import FormulaError, FormulaProblem

Simulator = Callable[[Any], ArrayLike | None]
Formula = Callable[[np.ndarray, np.ndarray], ArrayLike]

_OWN = ("xl", "xu", "vars", "constraints", "n_obj", "n_ieq_constr")
_PASSED_ON = ("n_var", "vtype", "elementwise_runner", "callback", "exclude_from_serialization")


class Composite(FormulaProblem):
    """A problem whose objective and constraints are cheap formulas of a simulator's outputs.

    Every algorithm runs on it. `IGEA` models each output and applies the formulas to its
    predictions, which takes far fewer runs. Only a call of `simulate` counts as an evaluation.
    `result.Y` holds the outputs at the best point. See [the guide](formulas.md).

    Parameters
    ----------
    simulate : takes one point and returns a vector, whose length must not change. A run that has
        failed returns NaN or None.
    objective : takes `X` and `Y`, with a row for each point and for its outputs, and returns a
        value for each row. It needs no derivatives, and may have kinks.
    constraints : takes `X` and `Y` too, and returns a row of values that must be at most 0
    xl, xu : the bounds of the variables
    vars : pymoo's mixed variables, in place of the bounds. A point is then a dict, and `X` an
        array of dicts.
    n_obj : the number of columns that `objective` returns
    n_ieq_constr : the number of constraints. By default the first run that works tells it.

    `n_var`, `vtype`, `elementwise_runner` and `callback` are those of pymoo's `Problem`.
    """

    def __init__(
        self,
        simulate: Simulator,
        objective: Formula,
        constraints: Formula | None = None,
        *,
        xl: ArrayLike | None = None,
        xu: ArrayLike | None = None,
        vars: Mapping[Any, Any] | None = None,
        n_obj: int = 1,
        n_ieq_constr: int | None = None,
        **kwargs: Any,
    ) -> None:
        checks.known_keywords(type(self).__name__, kwargs, (*_PASSED_ON, *_OWN))
        functions = {"the costly function": simulate, "objective": objective}
        for name, function in (functions | {"constraints": constraints or len}).items():
            if not callable(function):
                raise TypeError(f"{name} must be a function, not {function!r}")
        if n_ieq_constr and constraints is None:
            raise TypeError("n_ieq_constr needs constraints=, the formula that gives them")
        self.simulate, self.objective, self.constraints = simulate, objective, constraints
        self._knows_constraints = constraints is None or n_ieq_constr is not None
        self._n_outputs = 0  # until a run has worked
        self._unjudged: dict[str, np.ndarray] = {}  # runs that an error kept from their caller
        n_constraints = int(constraints is not None) if n_ieq_constr is None else n_ieq_constr
        Problem.__init__(
            self,
            n_obj=checks.whole_number("n_obj", n_obj, 1),
            n_ieq_constr=checks.whole_number("n_ieq_constr", n_constraints, 0),
            **kwargs | _variables(xl, xu, vars, kwargs.get("n_var")),
        )

    def measure(self, x: Any) -> np.ndarray:
        """Run the costly function at one point. A failure with no outputs gives an empty vector."""
        returned = self.simulate(x.copy())
        try:
            if np.iscomplexobj(outputs := np.nan if returned is None else returned):
                raise TypeError
            y = np.array(outputs, dtype=float).ravel()
        except (TypeError, ValueError):
            raise FormulaError(
                f"the costly function must return a vector of real numbers, but at {x} it "
                f"returned {returned!r:.200}"
            ) from None
        return y if np.isfinite(y).any() else y[:0]

    def judge(self, X: np.ndarray, Y: np.ndarray) -> dict[str, np.ndarray]:
        """Apply the formulas to rows of points and of outputs, and return `F`, `G` and `H`."""
        worked = np.isfinite(Y).any(axis=1)
        if worked.all() and len(X) > 1:
            return self._applied(X, Y)
        # A lone row is given twice, so that a formula which forgets `axis=1` is found out at once.
        rows = np.flatnonzero(worked).repeat(2)
        found = self._applied(X[rows], Y[rows]) if len(rows) else {}
        widths = {"F": self.n_obj, "G": self.n_ieq_constr, "H": 0}
        out = {name: np.full((len(X), width), np.nan) for name, width in widths.items()}
        for name, values in found.items():
            out[name][rows] = values
        return out

    def _applied(self, X: np.ndarray, Y: np.ndarray) -> dict[str, np.ndarray]:
        F, none = _rows_from("objective", self.objective, X, Y), np.empty((len(X), 0))
        if F.shape[1] != self.n_obj:
            raise FormulaError(
                f"objective gives {F.shape[1]} values for each point, but n_obj is {self.n_obj}; "
                f"for several objectives pass n_obj={F.shape[1]}"
            )
        G = none if self.constraints is None else _rows_from("constraints", self.constraints, X, Y)
        if not self._knows_constraints:
            self.n_ieq_constr, self._knows_constraints = G.shape[1], True
        if G.shape[1] != self.n_ieq_constr:
            raise FormulaError(
                f"constraints gives {G.shape[1]} values for each point, "
                f"but the problem has {self.n_ieq_constr}"
            )
        return {"F": F, "G": G, "H": none}

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = np.asarray(X)
        kept = [self._unjudged.pop(_name(x), None) if self._unjudged else None for x in X]
        new = iter(self.elementwise_runner(self.measure, X[[y is None for y in kept]]))
        runs = [next(new) if y is None else y for y in kept]
        try:
            out["Y"] = self._table_of(X, runs)
            out.update(self.judge(X, out["Y"]))
        except FormulaError:
            # Once the formula is mended, these runs need not be made again.
            fitting = ((x, y) for x, y in zip(X, runs, strict=True) if len(y) == self._n_outputs)
            self._unjudged.update((_name(x), y) for x, y in fitting)
            raise

    def _table_of(self, X: np.ndarray, runs: list[np.ndarray]) -> np.ndarray:
        self._n_outputs = self._n_outputs or next((len(y) for y in runs if len(y)), 0)
        Y = np.full((len(runs), self._n_outputs), np.nan)
        for row, x, y in zip(Y, X, runs, strict=True):
            if len(y) not in (0, len(row)):
                raise FormulaError(
                    f"the costly function gave {len(row)} outputs before, but {len(y)} at {x}; "
                    "their number must not change, so return NaN for a run that ends early"
                )
            row[: len(y)] = y
        return Y

    def do(self, X: Any, return_values_of: list[str], *args: Any, **kwargs: Any) -> Any:
        # pymoo passes a lone dict as it is, and would take its keys for the points.
        return super().do([X] if isinstance(X, Mapping) else X, return_values_of, *args, **kwargs)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        nameless = (name for name in state if "<" in getattr(state[name], "__qualname__", ""))
        return state | {name: _ByValue(state[name]) for name in nameless}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value.function if isinstance(value, _ByValue) else value)


class _ByValue:
    """Lets plain `pickle` store a lambda or a local function, which it cannot find by name."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __deepcopy__(self, memo: dict[int, Any]) -> Callable[..., Any]:
        return copy.deepcopy(self.function, memo)

    def __reduce__(self) -> tuple[Any, ...]:
        return cloudpickle.loads, (cloudpickle.dumps(self.function),)


class LeastSquares(Composite):
    """A fit to data: minimise the sum of the squares of `residuals(x)`.

    With `IGEA`, `result.fit` says how well the data determine each parameter. The other arguments
    are those of `Composite`, and `Y` holds the residuals.
    """

    _combines = "squares"

    def __init__(
        self, residuals: Simulator, *, constraints: Formula | None = None, **kwargs: Any
    ) -> None:
        super().__init__(residuals, _sum_of_squares, constraints, **kwargs)


class Minimax(Composite):
    """A worst case: minimise the largest of `outputs(x)`.

    For the largest in size, return each output and its negative. The other arguments are those of
    `Composite`.
    """

    _combines = "max"

    def __init__(
        self, outputs: Simulator, *, constraints: Formula | None = None, **kwargs: Any
    ) -> None:
        super().__init__(outputs, _largest, constraints, **kwargs)


def _sum_of_squares(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return (Y * Y).sum(axis=1)


def _largest(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return Y.max(axis=1)


def _rows_from(name: str, formula: Formula, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """Call a user's formula on copies, and check that it gives a row for each point."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(formula(X.copy(), Y.copy()), dtype=float)
    except Exception as error:
        raise FormulaError(
            f"{name}(X, Y) raised {type(error).__name__}: {error}. It was given a row for each "
            f"point: X has the shape {X.shape}, and Y {Y.shape}"
        ) from error
    if values.shape[:1] != (len(X),) or values.ndim > 2:
        raise FormulaError(
            f"{name}(X, Y) must return a value or a row for each row of Y, but for Y of the shape "
            f"{Y.shape} it returned the shape {values.shape}; use axis=1, or np.column_stack"
        )
    return values.reshape(len(X), -1)


def _variables(xl: Any, xu: Any, mixed: Any, n_var: int | None) -> dict[str, Any]:
    """Return the keywords with which pymoo's `Problem` takes these variables."""
    if mixed is not None:
        if xl is not None or xu is not None:
            raise TypeError("give xl and xu, or vars=, not both")
        return {"vars": mixed}
    if xl is None or xu is None:
        raise TypeError("give the bounds xl and xu, or vars=")
    sizes = {np.size(each) for each in (xl, xu) if np.ndim(each)}
    sizes |= set() if n_var is None else {n_var}
    if len(sizes) != 1:
        raise ValueError(
            "xl and xu must have a value for each variable, the same number in both; "
            "if they are single numbers, give n_var too"
        )
    size = sizes.pop()
    lower, upper = (np.broadcast_to(np.ravel(each), size).astype(float) for each in (xl, xu))
    return {"n_var": size, "xl": lower, "xu": upper}


def _name(x: Any) -> str:
    """Return a text that stands for a point, with all its digits."""
    return repr(x if isinstance(x, Mapping) else x.tolist())
