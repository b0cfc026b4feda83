"""The interface of a searcher, and of the strategy that starts and sizes searchers."""

from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.core.points import Points

EPSILON = float(np.finfo(float).eps)
ROUNDING = 8 * EPSILON  # tuned: the relative error of a computed value


class Sample(NamedTuple):
    """A place in the unit cube, and its evaluation."""

    u: np.ndarray
    point: Points

    @property
    def is_constrained(self) -> bool:
        return self.point.outputs.shape[1] > 1

    @property
    def feasible_value(self) -> float:
        return np.inf if self.point.violation[0] > 0 else float(self.point.value[0])


@dataclass(frozen=True)
class Task:
    """What a searcher is told. It works in the unit cube of `variables`; the others stay put."""

    variables: np.ndarray
    best: Sample  # the best point of the run, which it is to beat
    allowance: int  # evaluations
    grid: np.ndarray  # the step between whole numbers in each variable, or 0
    noise: float  # the standard deviation of a repeated evaluation
    n_equalities: int
    rng: np.random.Generator

    @property
    def n_var(self) -> int:
        return len(self.variables)

    def within(self, allowance: int) -> "Task":
        return replace(self, allowance=min(self.allowance, allowance))

    def resolution(self, value: float) -> float:
        """The smallest difference near `value` that means anything."""
        return max(ROUNDING * abs(value), self.noise)


class Stop(Enum):
    FINISHED = "did all that it planned"
    CONVERGED = "can get no closer"
    GAVE_UP = "is too slow to beat the best point"
    FAILED = "got no values that it can use"
    SPENT = "used up its allowance"


class Batch(NamedTuple):
    """Points to evaluate, and the method that takes their values and says what comes next."""

    points: np.ndarray
    then: Callable[[Points], "Batch | Stop"]


class Searcher:
    """Evaluate `ask()` and pass the result to `tell`, until `ask` gives None; see `stop_reason`.

    A subclass writes `_start` and the methods that its batches name. That reads much like a loop,
    and unlike a generator it can be pickled.
    """

    doing: str  # for the verbose output
    needs_polish = True  # whether a gain is followed by a descent
    answer: Sample | None = None  # under noise: an estimate to trust over any single value

    def __init__(self, task: Task) -> None:
        self.task, self.noise, self.spent = task, task.noise, 0
        self.found: Sample | None = None  # the best point that it has evaluated
        self._next: Batch | Stop | None = None

    @property
    def stop_reason(self) -> Stop | None:
        return self._next if isinstance(self._next, Stop) else None

    @property
    def advice(self) -> np.ndarray:
        """Where to go on from. Under noise, that need not be the best sample."""
        assert self.found is not None
        return self.found.u

    @property
    def lead(self) -> np.ndarray | None:
        """A place that deserves a descent even without a gain."""
        return None

    def ask(self) -> np.ndarray | None:
        """The next points: the same until they are told."""
        if self._next is None:
            with np.errstate(all="ignore"):
                self._next = self._start()
        return self._next.points if isinstance(self._next, Batch) else None

    def tell(self, told: Points) -> None:
        assert isinstance(self._next, Batch)
        batch, row = self._next, told.best_row()
        self.spent += len(told)
        if self.found is None or told.key(row) < self.found.point.key():
            self.found = Sample(np.clip(batch.points[row], 0, 1), told.take([row]))
        with np.errstate(all="ignore"):  # failed and huge values are expected, and dealt with
            self._next = batch.then(told)
        if self.spent >= self.task.allowance:
            self._next = Stop.SPENT

    def _start(self) -> Batch | Stop:
        raise NotImplementedError


class Shape(NamedTuple):
    """What is known of a group of variables."""

    n_var: int
    pairs: np.ndarray | None  # its links, if all are known
    constrained: bool

    @property
    def is_separable(self) -> bool:
        return self.pairs is not None and not len(self.pairs)


class Strategy:
    """Competes for a group's budget, and starts a searcher whenever it gets a turn."""

    name: str  # for `ablation --without`
    claim = 1.0  # on the budget, relative to the others; see `tuning`
    family = ""  # strategies that start afresh have one, and lead together
    is_cheap = False  # enough to go before a strategy that `is_waiting` for the budget

    def __init__(self, shape: Shape) -> None:
        self.shape, self.spent, self.runs = shape, 0, 0
        self.boost, self.just_improved = 1.0, False
        self.matches = 0  # runs that ended at the best point, since that was found
        self._behind: list[float] = []  # how far each result is behind the run's best, sorted

    @staticmethod
    def suits(shape: Shape) -> bool:
        return True

    def start(self, task: Task, due: int) -> Searcher | None:
        """`due` is this strategy's share of the task's allowance. None passes the turn."""
        raise NotImplementedError

    def is_eager(self) -> bool:
        """Whether it is in the middle of something, and goes next whatever it has spent."""
        return False

    def is_waiting(self) -> bool:
        return False

    @property
    def weight(self) -> float:
        return self.claim * self.boost

    def credit(self, cost: int, improved: bool) -> None:
        self.spent, self.runs, self.just_improved = self.spent + cost, self.runs + 1, improved
        if not self.family:
            self.boost = tuning.BOOST if improved else max(1.0, tuning.FADING * self.boost)

    def note_gain(self, gain: float, is_slight: bool) -> None:
        """Other groups shift all values alike, so results are kept as distances behind the best."""
        self._behind = [distance + max(gain, 0) for distance in self._behind]
        self.matches *= is_slight

    def note_result(self, behind: float, is_match: bool) -> None:
        insort(self._behind, behind)
        self.matches += is_match

    def prospect(self, budget: int) -> float:
        """The result to hope for. Scattered results promise more, if many runs can be paid for."""
        if not self._behind or self._behind[0] == np.inf:
            return np.inf
        best, quartile = self._behind[0], self._behind[(len(self._behind) + 2) // 4]
        more = max(budget / self.spent, 1)  # how many times its runs so far the budget holds
        return best - ((quartile - best) * np.log10(more) / 2 if quartile < np.inf else 0)

    def follow(self, leader: "Strategy") -> None:
        self.boost = tuning.LEAD if self.family == leader.family else 1.0
