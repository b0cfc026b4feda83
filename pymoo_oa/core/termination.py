"""The criteria that say when a run stops."""

import math
from typing import Any

import numpy as np
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination import get_termination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.robust import RobustTermination

from pymoo_oa.core import checks, pareto

GA_GENERATION = 100  # points


class EvaluationBudget(MaximumFunctionCallTermination):
    """Stop after `n` evaluations, or once a feasible value is at or below `target`.

    The algorithms of this package evaluate exactly `n` points. pymoo's own finish their
    generation first. The target is tested after each generation and may have either sign.
    """

    def __init__(self, n: int, target: float | None = None) -> None:
        super().__init__(checks.whole_number("the budget n", n, minimum=1))
        if target is not None:
            target = checks.number_between("target", target, -math.inf, math.inf)
        self.target = target

    def _update(self, algorithm: Any) -> float:
        if self.target is not None and self._reached_target(algorithm):
            return 1.0
        return min(1.0, algorithm.evaluator.n_eval / self.n_max_evals)

    def _reached_target(self, algorithm: Any) -> bool:
        if algorithm.problem.n_obj != 1:
            raise ValueError("target needs a problem with one objective; leave it out")
        best = algorithm.opt
        if best is not None and len(best) and not math.isfinite(best[0].f):
            best = algorithm.pop  # pymoo lets NaN win, which would hide a value on target
        return best is not None and any(
            point.feas and -math.inf < point.f <= self.target for point in best
        )


class Stagnation(Termination):
    """Stop when `patience` evaluations have passed without real progress.

    Progress is real if the best value has gained `F_TOLERANCE` of its own size, or of all that
    the run has gained if that is less, and the best point has moved by `X_TOLERANCE` of a
    variable's range, or of its size if that is less. Neither depends on the problem's units. Until
    a feasible point is found, the violation stands in for the value.
    """

    F_TOLERANCE = 1e-2
    X_TOLERANCE = 1e-5

    def __init__(self, patience: int) -> None:
        super().__init__()
        self.patience = patience
        self._feasible = False
        self._first = self._level = math.inf
        self._x = np.empty(0)
        self._since = 0

    def _update(self, algorithm: Any) -> float:
        best, n_eval = algorithm.opt[0], algorithm.evaluator.n_eval
        x, level = algorithm._answer().X[0], float(best.f if best.feas else best.cv)
        if best.feas != self._feasible or (math.isinf(self._level) and math.isfinite(level)):
            self._feasible, self._first = best.feas, level
            self._level, self._x, self._since = level, x, n_eval
        elif self._is_progress(level, x, algorithm._space.span):
            self._level, self._x, self._since = level, x, n_eval
        return min(1.0, (n_eval - self._since) / self.patience)

    def _is_progress(self, level: float, x: np.ndarray, span: np.ndarray) -> bool:
        if not level < self._level:
            return False
        gained = self._level - level > self.F_TOLERANCE * min(abs(level), self._first - level)
        moved = np.abs(x - self._x) > self.X_TOLERANCE * np.minimum(
            span, np.abs(x) + np.abs(self._x)
        )
        return gained and bool(moved.any())


class FrontStagnation(Termination):
    """Stop when `patience` evaluations have passed without real progress of the front.

    Progress is real if some point of the front is ahead of the earlier front by `TOLERANCE` of its
    extent. Until a feasible point is found, the violation must fall by that share.
    """

    TOLERANCE = 2.5e-3  # as in pymoo's own termination for several objectives
    N_CHECKS = 10  # within the patience

    def __init__(self, patience: int) -> None:
        super().__init__()
        self.patience = patience
        self._F, self._violation = np.empty((0, 0)), math.inf
        self._since = self._checked = 0

    def _update(self, algorithm: Any) -> float:
        n_eval = algorithm.evaluator.n_eval
        if n_eval - self._checked >= self.patience / self.N_CHECKS:
            self._checked, front = n_eval, algorithm._answer()
            violation = front.violation[0] if front.value[0] < math.inf else math.inf
            if violation < (1 - self.TOLERANCE) * self._violation or (
                violation == 0 and pareto.lead(front.F, self._F) > self.TOLERANCE
            ):
                self._F, self._violation, self._since = (
                    algorithm._pending.front.points.F,
                    violation,
                    n_eval,
                )
        return min(1.0, (self._checked - self._since) / self.patience)


def stagnation(n_obj: int, patience: int) -> Termination:
    """Return the termination of a run that was given none."""
    return (Stagnation if n_obj == 1 else FrontStagnation)(patience)


def checked_termination(value: Any) -> Termination | None:
    if isinstance(value, str | tuple):
        value = get_termination(*((value,) if isinstance(value, str) else value))
    if value is not None and not isinstance(value, Termination):
        raise TypeError(
            f"termination must be, say, EvaluationBudget(n) or ('n_gen', n), not {value!r}"
        )
    return value


def evaluation_limit(termination: Any) -> float:
    """Return the most evaluations that `termination` allows, however deeply the limit is nested."""
    if isinstance(termination, MaximumFunctionCallTermination):
        limit = termination.n_max_evals
        return math.inf if limit is None or math.isinf(limit) else math.ceil(limit)
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine(map(evaluation_limit, _parts(termination)), default=math.inf)


def generation_size(termination: Any, patience: int) -> int:
    """Return the fewest points in a generation, for an algorithm whose batches may be tiny.

    pymoo's tolerances and limits count generations, and were set for those of its `GA`. A period
    of them must also outlast `patience`, the evaluations that may pass between two gains.
    """
    if isinstance(termination, MaximumFunctionCallTermination):
        return 1
    size = 1
    if isinstance(termination, RobustTermination):
        size = max(GA_GENERATION, patience // termination.history.size)
    elif isinstance(termination, MaximumGenerationTermination | DeltaToleranceTermination):
        size = GA_GENERATION
    return max([size, *(generation_size(part, patience) for part in _parts(termination))])


def _parts(termination: Any) -> list[Any]:
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    return [*parts, termination.termination] if hasattr(termination, "termination") else parts
