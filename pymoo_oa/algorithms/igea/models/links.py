"""Which pairs of many variables interact, so that the models need a term for only those."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import ROUNDING, Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points

from .design import star
from .evidence import outputs_of

N_SAMPLED, DENSE = 12, 4  # tuned: pairs that are tried first; with so many links it gives up
WEAK = 1e-5  # tuned: a link below this share of the effects around it does not matter to a model

Places = tuple[int, ...]


class Test(NamedTuple):
    """For links between two sets of variables, or within the first if the second is empty."""

    first: Places
    second: Places = ()

    @property
    def corners(self) -> list[Places]:
        """Sets to move. Without links, the effect of the first is the sum of the others'."""
        if not self.second:
            return [self.first, *((place,) for place in self.first)]
        return [tuple(sorted(self.first + self.second)), self.first, self.second]

    def halves(self) -> tuple["Test", "Test"]:
        smaller, larger = sorted(self, key=len)
        middle = len(larger) // 2
        return Test(larger[:middle], smaller), Test(larger[middle:], smaller)


class LinkSurvey(Searcher):
    """After a star, it moves sets of variables at once, and halves those that hold a link.

    Each moves to its better arm, so the trials are also likely gains, as MC's child is.
    """

    doing, needs_polish = "links", False

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._centre = outputs_of(task.best.point, task)[0]
        self._effects: dict[Places, np.ndarray] = {}
        self._open: list[Test] | None = None  # those that may hold a link
        self._inferred: dict[Test, np.ndarray] = {}
        self._pairs: list[Test] = []

    @property
    def links(self) -> np.ndarray | None:
        """A symmetric matrix, in which what is still open counts as linked. None if many are."""
        if self._open is None:
            return None
        links = np.eye(self.task.n_var)
        for first, second in self._pairs + self._open:
            links[np.ix_(first, second or first)] = 1
        return np.maximum(links, links.T)

    def _start(self) -> Batch:
        stretch = self.task.rng.uniform(0.5, 1, self.task.n_var)  # or equal links could cancel
        self._arms = star(self.task.frame, self.task.best.u, stretch)
        return Batch(self._arms, self._take_star)

    def _take_star(self, told: Points) -> Batch | Stop:
        task, effects = self.task, outputs_of(told, self.task) - self._centre
        self._ends = task.best.u.copy()
        for row in told.best_first()[::-1]:
            for place in np.flatnonzero(np.abs(self._arms[row] - task.best.u) > 1e-9).tolist():
                self._ends[place], self._effects[place,] = self._arms[row, place], effects[row]
        pairs = (task.rng.choice(task.n_var, 2, replace=False).tolist() for _ in range(N_SAMPLED))
        self._sampled = [Test((first,), (second,)) for first, second in pairs]
        return self._measure(self._sampled)

    def _measure(self, tests: list[Test]) -> Batch:
        wanted = dict.fromkeys(corner for test in tests for corner in test.corners)
        self._moved = [corner for corner in wanted if corner not in self._effects]
        is_moved = [np.isin(np.arange(self.task.n_var), corner) for corner in self._moved]
        return Batch(np.where(is_moved, self._ends, self.task.best.u), self._take)

    def _take(self, told: Points) -> Batch | Stop:
        effects = outputs_of(told, self.task) - self._centre
        self._effects.update(zip(self._moved, effects, strict=True))
        return self._go_on()

    def _go_on(self) -> Batch | Stop:
        if self._open is None:
            if sum(not self._is_none(self._link(test), test) for test in self._sampled) >= DENSE:
                return Stop.GAVE_UP
            self._open = [Test(tuple(range(self.task.n_var)))]
        tests, self._open, wanted = self._open, [], []
        while tests:
            test = tests.pop()
            if (missing := self._resolve(test, tests)) is not None:
                self._open.append(test)
                wanted.append(missing)
        return self._measure(wanted) if wanted else Stop.FINISHED

    def _resolve(self, test: Test, tests: list[Test]) -> Test | None:
        """Put its parts among `tests`, or return the test that must be measured first."""
        if (link := self._link(test)) is None:
            return test
        if self._is_none(link, test):
            return None
        if len(test.first) == len(test.second) == 1:
            self._pairs.append(test)
            return None
        left, right = test.halves()
        if not test.second:
            tests += [left, right, Test(left.first, right.first)]
            return None
        if (in_left := self._link(left)) is None:
            return left
        if self._is_none(in_left, test):
            self._inferred[right] = link
        tests += [left] if self._is_none(link - in_left, test) else [left, right]
        return None

    def _link(self, test: Test) -> np.ndarray | None:
        if test in self._inferred or any(each not in self._effects for each in test.corners):
            return self._inferred.get(test)
        whole, *parts = (self._effects[corner] for corner in test.corners)
        return whole - sum(parts)

    def _is_none(self, link: np.ndarray | None, test: Test) -> bool:
        """A failed evaluation gives NaN, and so rules nothing out."""
        around = sum(np.abs(self._effects[place,]) for place in test.first + test.second)
        rounding = ROUNDING * np.abs(self._centre) * self.task.n_var
        return link is not None and bool((np.abs(link) <= WEAK * around + rounding).all())
