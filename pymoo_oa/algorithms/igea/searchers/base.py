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
    """One evaluated point, together with its place `u` in the unit cube."""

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
    """What a searcher is given: its variables, the point to beat, and how much it may spend.

    The searcher works in the unit cube of `frame`. A point of that cube is called a place.
    """

    frame: Frame
    origin: np.ndarray  # the point that gives the other variables their values
    best: Sample  # the best point of the run, which the searcher is to beat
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
        """The distance in the unit cube between each variable's allowed values, or 0 if real."""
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
        """Return the problem's points that places in the unit cube stand for.

        A variable that stays in the best point's place keeps its value to the last digit.
        """
        best = self.best.point.X[0].take(self.variables)
        values = np.where(U == self.best.u, best, self.frame.values(U))  # noqa: SIM300
        if self.n_var == len(self.origin):
            return values
        X = np.tile(self.origin, (len(U), 1))
        X[:, self.variables] = values
        return X

    def anywhere(self, count: int) -> np.ndarray:
        """Return random places that, once snapped, give each whole value equally often."""
        return self.rng.random((count, self.n_var)) * (1 + self.grid) - self.grid / 2

    def unseen(self, U: np.ndarray) -> np.ndarray:
        """Return those of the places `U` that have not been evaluated."""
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
        """Return the task for only some variables, with the others fixed as in `origin`."""
        task = self.framed(self.frame.only(places))
        return task if origin is None else replace(task, origin=origin)

    def within(self, allowance: int) -> "Task":
        return replace(self, allowance=min(self.allowance, allowance))

    def resolution(self, value: float) -> float:
        """Return the least change of the objective near `value` that is not rounding or noise."""
        return max(ROUNDING * abs(value), self.noise)


class Stop(Enum):
    FINISHED = "did all that it planned"
    CONVERGED = "can get no closer"
    GAVE_UP = "is too slow to beat the best point"
    FAILED = "got no values that it can use"
    SPENT = "used up its allowance"


class Batch(NamedTuple):
    """Places for a searcher to have evaluated, and its method that takes their values.

    That method returns the next batch, or the reason to stop.
    """

    points: np.ndarray
    then: Callable[[Points], "Batch | Stop"]


class Searcher:
    """One search, which proposes batches of points until it stops.

    Evaluate `ask()` and pass the result to `tell`, until `ask` gives None; `stop_reason` says why.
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
        """The place that a later search should go on from. Under noise it may be an estimate."""
        assert self.found is not None
        return self.found.u

    @property
    def lead(self) -> np.ndarray | None:
        """A place that deserves a descent even if this search did not gain, or else None."""
        return None

    def ask(self) -> np.ndarray | None:
        """Return the places to evaluate next, the same until they are told; None at the end."""
        if self._next is None:
            with np.errstate(all="ignore"):
                self._next = self._start()
        return self._next.points if isinstance(self._next, Batch) else None

    def points(self, U: np.ndarray) -> np.ndarray:
        """Return the problem's points that places in the searcher's unit cube stand for."""
        return self.task.points(U)

    def tell(self, told: Points, n_new: int | None = None) -> None:
        """Take the values of the last batch. `n_new` were evaluated; the memory knew the rest."""
        assert isinstance(self._next, Batch)
        n_new = len(told) if n_new is None else n_new
        self.spent, self._recalled = self.spent + n_new, self._recalled + len(told) - n_new
        self._keep_best(told)
        with np.errstate(all="ignore"):  # failed and huge values are expected, and dealt with
            self._next = self._next.then(told)
        if self.spent + tuning.RECALL_COST * self._recalled >= self.task.allowance:
            self._next = Stop.SPENT

    def spare(self, running: np.ndarray) -> np.ndarray | None:
        """Return a place for an idle worker while the places `running` are out, or None."""
        return None

    def tell_spare(self, told: Points) -> None:
        """Take the value of a point that an idle worker ran beside the searcher's own batch."""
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
    """The facts about a group of variables that decide which strategies suit it."""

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
    family = ""  # of a strategy that starts afresh; the most promising family gets a boost
    is_cheap = False  # whether it may take a turn while another strategy `is_waiting`

    def __init__(self, shape: Shape) -> None:
        self.shape, self.spent, self.runs = shape, 0, 0
        self.boost, self.just_improved = 1.0, False
        self.matches = 0  # runs that ended at the best point, since that was found
        self._behind: list[float] = []  # how far each result is behind the run's best, sorted

    @staticmethod
    def suits(shape: Shape) -> bool:
        return True

    def start(self, task: Task, due: int) -> Searcher | None:
        """Return a new searcher, or None to pass the turn.

        `due` is the part of the task's allowance that this strategy's claim entitles it to.
        """
        raise NotImplementedError

    def is_eager(self) -> bool:
        """Whether the strategy has unfinished work, and so goes next whatever it has spent."""
        return False

    def is_waiting(self) -> bool:
        """Whether the strategy has paused, to let only the cheap ones go before it resumes."""
        return False

    @property
    def weight(self) -> float:
        return self.claim * self.boost

    def credit(self, cost: int, improved: bool) -> None:
        self.spent, self.runs, self.just_improved = self.spent + cost, self.runs + 1, improved
        if not self.family:
            faded = max(1.0, tuning.BOOST_FADING * self.boost)
            self.boost = tuning.BOOST_AFTER_GAIN if improved else faded

    def note_gain(self, gain: float, is_slight: bool) -> None:
        """Take note that the run's best value fell, which leaves past results further behind.

        Results are kept as distances behind the best, since other groups shift all values alike.
        """
        self._behind = [distance + max(gain, 0) for distance in self._behind]
        self.matches *= is_slight

    def note_result(self, behind: float, is_match: bool) -> None:
        insort(self._behind, behind)
        self.matches += is_match

    def prospect(self, budget: int) -> float:
        """Return how far behind the best point this strategy may hope to end, on this budget.

        Results that scatter widely promise more, if many runs can be paid for.
        """
        if not self._behind or self._behind[0] == np.inf:
            return np.inf
        best, quartile = self._behind[0], self._behind[(len(self._behind) + 2) // 4]
        more = max(budget / self.spent, 1)  # how many times its runs so far the budget holds
        return best - ((quartile - best) * np.log10(more) / 2 if quartile < np.inf else 0)

    def follow(self, leader: "Strategy") -> None:
        self.boost = tuning.LEADER_BOOST if self.family == leader.family else 1.0
