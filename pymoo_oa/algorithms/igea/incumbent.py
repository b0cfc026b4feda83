"""The best point of the run, which every searcher sets out to beat."""

from dataclasses import dataclass

import numpy as np

from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.algorithms.igea.searchers.base import Sample, Task
from pymoo_oa.core.goal import Goal
from pymoo_oa.core.memory import Memory
from pymoo_oa.core.points import Points

LEAST_GAIN = 1e-11  # tuned: a smaller share of the value does not count as a gain
LEAST_MOVE = 1e-9  # tuned: nor does a gain by a move of less than this share of the range
CLEAR_OF_NOISE = 3  # tuned: nor one within so many standard deviations of the noise


@dataclass
class Incumbent:
    """Holds the run's best point, its counts and its memory, and makes the searchers' tasks."""

    best: Points
    box: Frame
    memory: Memory
    n_equalities: int
    rng: np.random.Generator
    noises: np.ndarray  # the standard deviation of each output
    goal: Goal | None = None  # the formula that turns raw outputs into values, if one is known
    spent: int = 0  # evaluations
    asked: int = 0  # points, including those that the memory answered
    left: int = 0  # evaluations to plan for
    repeats_left: int = 0  # for checks for noise
    started_far_below_bounds: bool = False  # whether the best starting point called for a zoom

    @property
    def value(self) -> float:
        return float(self.best.feasible_value[0])

    @property
    def is_noisy(self) -> bool:
        return bool(np.count_nonzero(self.noises))

    @property
    def tolerance(self) -> float:
        """The least fall of the objective that counts as a gain, given rounding and noise."""
        return LEAST_GAIN * abs(self.value) + CLEAR_OF_NOISE * self.noises[0]

    def task(self, allowance: float, frame: Frame | None = None) -> Task:
        frame, x = (frame or self.box).shuffled(self.rng), self.best.X[0]
        best, allowance = Sample(frame.snap(frame.unit(x)), self.best), max(int(allowance), 1)
        shared = self.noises, self.n_equalities, self.memory, self.rng, self.goal
        return Task(frame, x, best, allowance, *shared)

    def improves_on(self, before: Sample, frame: Frame) -> bool:
        if self.value == np.inf:
            return self.best.key() < before.point.key()
        if not before.feasible_value - self.value > self.tolerance:
            return False
        return np.abs(before.u - frame.unit(self.best.X[0])).max() > LEAST_MOVE
