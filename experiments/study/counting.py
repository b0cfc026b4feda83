"""Evaluations are counted at the problem, so no algorithm's own account is trusted."""

import math
import time
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.experiments.study.scores import TARGETS

EQUALITY_TOLERANCE = 1e-4  # pymoo's
CURVE_RESOLUTION = 0.01  # the curve keeps one improvement for each 1% rise in evaluations


class BudgetSpent(BaseException):
    """Ends a run that asks for more. It is no `Exception`, which an algorithm might catch."""


def inequalities(out: dict[str, Any]) -> np.ndarray | None:
    """All constraints as g ≤ 0, a row for each point; None if there are none."""
    parts = [] if out.get("G") is None else [out["G"]]
    if out.get("H") is not None:
        parts.append(np.abs(out["H"]) - EQUALITY_TOLERANCE)
    return np.hstack(parts) if parts else None


class Tally:
    """The best feasible point among the first `budget` evaluations, and when each gain came."""

    def __init__(self, problem: Problem, budget: int, optimum: float | None) -> None:
        self.budget, self.n_eval = budget, 0
        self.best, self.x = math.inf, None
        self.curve: list[tuple[int, float, float]] = []  # evaluations, best value, CPU seconds
        self.hits: list[int] = []
        self._optimum = optimum
        self._xl, self._xu = problem.xl, problem.xu
        self._step = -1
        self._started = time.process_time()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tally":
        return self  # an algorithm that copies the problem still spends the one budget

    @property
    def left(self) -> int:
        return self.budget - self.n_eval

    def add(self, x: np.ndarray, out: dict[str, Any]) -> None:
        f = out["F"][: self.left, 0]
        before = self.n_eval
        self.n_eval += len(f)
        rows = (f < self.best).nonzero()[0]
        if not len(rows):
            return
        usable = ((self._xl <= x[rows]) & (x[rows] <= self._xu)).all(axis=1) & (f[rows] > -math.inf)
        if (g := inequalities(out)) is not None:
            usable &= (g[rows] <= 0).all(axis=1)
        for row in rows[usable].tolist():
            if f[row] < self.best:
                self.best, self.x = float(f[row]), x[row].tolist()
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


class CountedProblem(Problem):
    """A problem that reports each evaluation to a `Tally`, and does not reveal its optimum."""

    def __init__(self, problem: Problem, tally: Tally) -> None:
        super().__init__(
            n_var=problem.n_var,
            n_obj=1,
            n_ieq_constr=problem.n_ieq_constr,
            n_eq_constr=problem.n_eq_constr,
            xl=problem.xl,
            xu=problem.xu,
            vtype=problem.vtype,
            requires_kwargs=problem.requires_kwargs,
            replace_nan_values_by=problem.replace_nan_values_by,
            callback=problem.callback,
        )
        self.counted, self.tally = problem, tally
        self._outputs = ["F", *"G" * (self.n_ieq_constr > 0), *"H" * (self.n_eq_constr > 0)]
        self._whole = isinstance(self.vtype, type) and issubclass(self.vtype, int | np.integer)

    def __getattr__(self, name: str) -> Any:
        """What else the problem offers, such as the memberships that BEA follows."""
        if name.startswith("_") or name == "counted":
            raise AttributeError(name)
        return getattr(self.counted, name)

    def do(self, X: Any, return_values_of: Any = (), *args: Any, **kwargs: Any) -> dict[str, Any]:
        if not self.tally.left:
            raise BudgetSpent
        x = np.asarray(X)
        if self._whole:  # or an algorithm that ignores `vtype` would solve an easier problem
            x = np.clip(np.rint(x.astype(float)), np.ceil(self.xl), np.floor(self.xu)).astype(int)
        wanted = self._outputs + [name for name in return_values_of if name not in self._outputs]
        out = self.counted.do(x, wanted, *args, **kwargs)
        self.tally.add(x, {name: np.asarray(out[name], dtype=float) for name in self._outputs})
        return out
