"""Evaluations are counted at the problem, so no algorithm's own account is trusted."""

import math
import time
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core.formula import FormulaProblem, formula_of
from pymoo_oa.experiments.study.encoding import Variables
from pymoo_oa.experiments.study.scores import TARGETS

EQUALITY_TOLERANCE = 1e-4  # pymoo's
CURVE_RESOLUTION = 0.01  # the curve keeps one improvement for each 1% rise in evaluations


class BudgetSpent(BaseException):
    """Ends a run that asks for more. It is no `Exception`, which an algorithm might catch."""


def inequalities(out: dict[str, Any]) -> np.ndarray | None:
    """Return all constraints as g ≤ 0, with a row for each point, or None if there are none."""
    parts = [out["G"]] if np.size(out.get("G", ())) else []
    if np.size(out.get("H", ())):
        parts.append(np.abs(out["H"]) - EQUALITY_TOLERANCE)
    return np.hstack(parts) if parts else None


class Tally:
    """The best feasible point among the first `budget` evaluations, and when each gain came.

    With several objectives it keeps all feasible points instead, in `feasible`. A point is
    feasible if it breaks no constraint by more than `slack`.
    """

    def __init__(
        self, problem: Problem, budget: int, optimum: float | None = None, slack: float = 0.0
    ) -> None:
        self.budget, self.n_eval = budget, 0
        self.variables = Variables(problem)
        self.best = math.inf
        self.x: list[float] | dict[str, Any] | None = None
        self.curve: list[tuple[int, float, float]] = []  # evaluations, best value, CPU seconds
        self.hits: list[int] = []
        self.saw_outputs = False  # whether the algorithm used what lies behind F, G and H
        self._batches = [(np.empty(0, int), np.empty((0, problem.n_obj)))]
        self._points: list[Any] = []
        self._optimum, self._slack = optimum, slack
        self._visited: set[tuple[float, ...]] = set()
        self._n_points = self.variables.count()
        self._step = -1
        self._started = time.process_time()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tally":
        return self  # an algorithm that copies the problem still spends the one budget

    @property
    def left(self) -> int:
        return self.budget - self.n_eval

    @property
    def has_seen_every_point(self) -> bool:
        return len(self._visited) >= self._n_points

    @property
    def feasible(self) -> tuple[np.ndarray, np.ndarray, list[Any]]:
        """The feasible points in order, as their evaluation numbers, their F, and the points."""
        n_eval, F = map(np.concatenate, zip(*self._batches, strict=True))
        return n_eval, F, self._points

    def add(self, x: np.ndarray, out: dict[str, Any]) -> None:
        """Count a batch of evaluated points, as far as the budget goes."""
        F = out["F"][: self.left]
        before, is_scalar = self.n_eval, F.shape[1] == 1
        self.n_eval += len(F)
        if self._n_points <= self.budget and not self.has_seen_every_point:
            numbers = self.variables.numbers(x[: len(F)])
            self._visited.update(map(tuple, numbers[self.variables.inside(numbers)].tolist()))
        rows = (F[:, 0] < self.best).nonzero()[0]
        if not len(rows):
            return
        rows = rows[np.isfinite(F[rows]).all(axis=1)]
        if (g := inequalities(out)) is not None:
            rows = rows[(g[rows] <= self._slack).all(axis=1)]
        rows = rows[self.variables.inside(self.variables.numbers(x[rows]))]
        if not is_scalar:
            self._batches.append((before + rows + 1, F[rows]))
            self._points.extend(x[rows] if x.ndim > 1 else map(dict, x[rows]))
            return
        for row in rows.tolist():
            if F[row, 0] < self.best:
                self.best, self.x = float(F[row, 0]), self.variables.stored(x[row])
                self._note_gain(before + row + 1)

    def _note_gain(self, n_eval: int) -> None:
        step = int(math.log(n_eval) / CURVE_RESOLUTION)
        if step == self._step and len(self.curve) > 1:
            self.curve.pop()
        self._step = step
        self.curve.append((n_eval, self.best, round(time.process_time() - self._started, 5)))
        if self._optimum is not None:
            error = self.best - self._optimum
            while len(self.hits) < len(TARGETS) and error <= TARGETS[len(self.hits)]:
                self.hits.append(n_eval)


class CountedProblem(FormulaProblem):
    """A problem that reports each evaluation to a `Tally`, and does not reveal its optimum.

    It declares the same formula as `problem`, if any, and notes whether an algorithm uses it.
    `dicts` says whether it has `vars=` or a box of numbers. By default it is as `problem` is.
    """

    def __init__(
        self,
        problem: Problem,
        tally: Tally,
        dicts: bool | None = None,
        start: np.ndarray | None = None,
    ) -> None:
        variables = tally.variables
        is_mixed = variables.mixed is not None
        if is_mixed if dicts is None else dicts:
            form = {"vars": problem.vars if is_mixed else variables.as_vars()}
        else:
            low, high = variables.box()
            vtype = float if is_mixed else problem.vtype
            form = {"n_var": problem.n_var, "xl": low, "xu": high, "vtype": vtype}
        counts = {"n_ieq_constr": problem.n_ieq_constr, "n_eq_constr": problem.n_eq_constr}
        super().__init__(n_obj=problem.n_obj, requires_kwargs=True, **form, **counts)
        self.counted, self.tally, self.start = problem, tally, start
        self._combines = getattr(formula_of(problem), "_combines", None)

    def __getattr__(self, name: str) -> Any:
        """Pass on what else the problem offers, but no way to run it without being counted."""
        if name.startswith("_") or name in ("counted", "vars", "simulate", "measure"):
            raise AttributeError(name)
        offered = getattr(self.counted, name)
        self.tally.saw_outputs |= name in ("memberships", "membership_gradient")
        return offered

    @property
    def knows_its_constraints(self) -> bool:
        """Whether the number of constraints is known, which a `Composite` learns by running."""
        return getattr(self.counted, "_knows_constraints", True)

    @property
    def _formula(self) -> FormulaProblem | None:
        return formula_of(self.counted) and self

    def judge(self, X: np.ndarray, Y: np.ndarray) -> dict[str, np.ndarray]:
        self.tally.saw_outputs = True
        return self.counted._formula.judge(self.tally.variables.typed(X), Y)

    def _terms(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        self.tally.saw_outputs = True
        return self.counted._formula._terms(self.tally.variables.typed(X), Y)

    def do(self, X: Any, return_values_of: Any = (), *args: Any, **kwargs: Any) -> dict[str, Any]:
        """Ask the problem just as pymoo's `Evaluator` does, since it may override any step."""
        if not self.tally.left:
            raise BudgetSpent
        x = self.tally.variables.typed(X)
        kwargs["return_values_of"] = list(dict.fromkeys([*"FGH", *return_values_of]))
        out = self.counted.evaluate(x, *args, return_as_dictionary=True, **kwargs)
        self.n_ieq_constr = self.counted.n_ieq_constr
        widths = {"F": self.n_obj, "G": self.n_ieq_constr, "H": self.n_eq_constr}
        for name, width in widths.items():
            out[name] = np.asarray(out[name] if width else (), dtype=float).reshape(len(x), width)
        self.tally.add(x, out)
        return out
