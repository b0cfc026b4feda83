"""The interface of a searcher, and of the strategy that starts and sizes searchers."""

from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pymoo.core.individual import Individual

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.core import ranking
from pymoo_oa.core.goal import Goal
from pymoo_oa.core.memory import Memory, keys_of
from pymoo_oa.core.points import Points

EPSILON = float(np.finfo(float).eps)
ROUNDING = 8 * EPSILON  # tuned: the relative error of a computed value
EQUALITY_BAND = 0.999  # derived: the share of an equality's tolerance that leaves room for rounding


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
    """What a searcher is told. It works in the unit cube of `frame`."""

    frame: Frame
    origin: np.ndarray  # the point that gives the other variables their values
    best: Sample  # the best point of the run, which it is to beat
    allowance: int  # evaluations
    noises: np.ndarray  # the standard deviation of each output, when a point is repeated
    n_equalities: int
    memory: Memory
    rng: np.random.Generator
    goal: Goal | None = None  # the formula that turns raw outputs into values, if one is known

    @property
    def variables(self) -> np.ndarray:
        return self.frame.variables

    @property
    def n_var(self) -> int:
        return len(self.frame.variables)

    @property
    def grid(self) -> np.ndarray:
        """The step between the allowed values of each variable, or 0."""
        return self.frame.grid

    @property
    def noise(self) -> float:
        return float(self.noises[0])

    @cached_property
    def usable_goal(self) -> Goal | None:
        """The goal, if the best point came with raw outputs from which it gives that point's value.

        A user of ask and tell may give only the values, or other values than the formula's.
        """
        best = self.best.point
        if self.goal is None or not np.isfinite(Y := self.goal.measured(best)).any():
            return None
        value = self.goal(best.X, Y)[0, 0]
        return self.goal if self.noises.any() or np.isclose(value, best.value[0], 1e-6) else None

    def sample(self, point: Points) -> Sample:
        return Sample(self.frame.snap(self.frame.unit(point.X[0])), point)

    def points(self, U: np.ndarray) -> np.ndarray:
        """Whole points. What stays in the best point's place keeps its value to the last digit."""
        best = self.best.point.X[0].take(self.variables)
        values = np.where(U == self.best.u, best, self.frame.values(U))  # noqa: SIM300
        if self.n_var == len(self.origin):
            return values
        X = np.tile(self.origin, (len(U), 1))
        X[:, self.variables] = values
        return X

    def anywhere(self, count: int) -> np.ndarray:
        """Random places, among which each whole value is as likely once they are snapped."""
        return self.rng.random((count, self.n_var)) * (1 + self.grid) - self.grid / 2

    def unseen(self, U: np.ndarray) -> np.ndarray:
        """Those of the places that have not been run."""
        return U[self.memory.unseen(keys_of(self.points(U)))]

    def violations(self, outputs: np.ndarray) -> np.ndarray:
        end = outputs.shape[1] - self.n_equalities
        return ranking.violations(outputs[:, 1:end], outputs[:, end:])

    def as_inequalities(self, outputs: np.ndarray) -> np.ndarray:
        """Return F, then constraints that hold at or below 0. An equality gives two, at the end."""
        end = outputs.shape[1] - self.n_equalities
        F, G, H = outputs[:, :1], outputs[:, 1:end], outputs[:, end:]
        band = EQUALITY_BAND * Individual.default_config()["cv_eq"]["eps"]
        G = np.where(-np.inf == G, -1, G)  # it is met, but has no slope to measure
        return np.hstack([F, G, H - band, -H - band])

    def framed(self, frame: Frame) -> "Task":
        task = replace(self, frame=frame)
        return replace(task, best=task.sample(self.best.point))

    def only(self, places: np.ndarray, origin: np.ndarray | None = None) -> "Task":
        """For some of the variables, with the others as in `origin`."""
        task = self.framed(self.frame.only(places))
        return task if origin is None else replace(task, origin=origin)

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
    takes_spares = False  # whether it learns from points that were run beside its batch
    repeats = False  # whether a known point is run again, and not answered from memory
    answer: Sample | None = None  # under noise: an estimate to trust over any single value

    def __init__(self, task: Task) -> None:
        self.task, self.noises = task, task.noises
        self.spent, self._recalled = 0, 0  # evaluations, and points that the memory answered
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

    def points(self, U: np.ndarray) -> np.ndarray:
        """What places in the cube stand for."""
        return self.task.points(U)

    def tell(self, told: Points, n_new: int | None = None) -> None:
        """`n_new` of the points were evaluated, by default all; the others were known."""
        assert isinstance(self._next, Batch)
        n_new = len(told) if n_new is None else n_new
        self.spent, self._recalled = self.spent + n_new, self._recalled + len(told) - n_new
        self._keep_best(told)
        with np.errstate(all="ignore"):  # failed and huge values are expected, and dealt with
            self._next = self._next.then(told)
        if self.spent + tuning.RECALL_COST * self._recalled >= self.task.allowance:
            self._next = Stop.SPENT

    def spare(self, running: np.ndarray) -> np.ndarray | None:
        """A place for an idle worker, while the places `running` are out; or None."""
        return None

    def tell_spare(self, told: Points) -> None:
        """Take a point that was run beside its batch."""
        self.spent += len(told)
        self._keep_best(told)
        with np.errstate(all="ignore"):
            self._take_spare(told)

    def _take_spare(self, told: Points) -> None:
        pass

    def _start(self) -> Batch | Stop:
        raise NotImplementedError

    def _keep_best(self, told: Points) -> None:
        row = told.best_row()
        if self.found is None or told.key(row) < self.found.point.key():
            self.found = self.task.sample(told.take([row]))


class Shape(NamedTuple):
    """What is known of a group of variables."""

    n_var: int
    pairs: np.ndarray | None  # its links, if all are known
    constrained: bool
    has_steps: bool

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
            self.boost = (
                tuning.BOOST_AFTER_GAIN if improved else max(1.0, tuning.BOOST_FADING * self.boost)
            )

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
        self.boost = tuning.LEADER_BOOST if self.family == leader.family else 1.0
