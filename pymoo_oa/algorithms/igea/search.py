"""What IGEA's searches share. They work in the unit cube of the variables that they are given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.points import Points

EPSILON = float(np.finfo(float).eps)
MOST_CELLS = 2**22  # points × variables, to bound the memory of a batch


class Found(NamedTuple):
    """A place in the unit cube, and its evaluation."""

    u: np.ndarray
    point: Points

    @property
    def is_constrained(self) -> bool:
        return self.point.outputs.shape[1] > 1

    @property
    def level(self) -> float:
        """The value if the point is feasible, or else infinity."""
        return np.inf if self.point.violation[0] > 0 else float(self.point.value[0])


@dataclass
class Task:
    """What a search is told."""

    best: Found  # the best point of the run, which it is to beat
    allowance: int  # evaluations
    grid: np.ndarray  # the step between whole numbers in each variable, or 0
    noise: float  # the standard deviation of a repeated evaluation
    n_equalities: int
    rng: np.random.Generator

    @property
    def n_var(self) -> int:
        return len(self.best.u)

    def resolution(self, value: float) -> float:
        """The smallest difference near `value` that means anything."""
        return max(8 * EPSILON * abs(value), self.noise)


class Search:
    """Evaluate `batch` and pass the result to `tell`, until `batch` is None.

    Each stage ends by naming the points that it wants and the method that takes their values.
    That reads much like a loop, and unlike a generator it can be pickled.
    """

    doing: str
    answer: Found | None = None  # set by a search whose estimate is to be trusted as it goes

    def __init__(self, task: Task) -> None:
        self.task = task
        self.batch: np.ndarray | None = None
        self.found: Found | None = None
        self.spent = 0

    def tell(self, told: Points) -> None:
        assert self.batch is not None
        batch, self.batch = self.batch, None
        self.spent += len(batch)
        row = told.best_row()
        if self.found is None or told.key(row) < self.found.point.key():
            self.found = Found(np.clip(batch[row], 0, 1), told.take([row]))
        with np.errstate(all="ignore"):  # failed and huge values are expected, and dealt with
            self._receiver(told)
        if self.spent >= self.task.allowance:
            self.batch = None

    @property
    def advice(self) -> np.ndarray:
        """Where to go on from. Under noise, that need not be the best sample."""
        assert self.found is not None
        return self.found.u

    def _evaluate(self, batch: np.ndarray, then: Callable[[Points], None]) -> None:
        self.batch, self._receiver = batch, then


def levels(told: Points) -> np.ndarray:
    """The values of the feasible points, and infinity for the others."""
    return np.where(told.violation > 0, np.inf, told.value)
