"""Searches by CMA-ES: a small population from the best point, or growing ones from anywhere."""

import math

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.core.points import MOST_CELLS, Points
from pymoo_oa.numerics.cma import default_size
from pymoo_oa.numerics.cube import CubeCMA, fold, unfold

from .base import Batch, Searcher, Stop, Strategy, Task

# Starting. A sigma is the deviation of the first samples, as a share of the range.
REFINING_SIGMA, NARROWEST_DECADE = 0.1, -2  # tuned: from the best point; later up to 100 times less
RESTART_SIGMA = 0.2  # tuned: from a random point
FIRST_POPULATIONS, POPULATION_GROWTH = 3, 4  # tuned: IPOP's first size, in default ones; its factor
TRIAL_ROOM = 5  # tuned: the first population is only a trial if the budget holds so many runs

# Stopping. A spread is the range of the best and the median values of the latest generations.
CHECK_EVERY, ALWAYS_CHECKED_SIZE = 4, 50  # tuned: generations, unless the population is larger
FINEST_SIGMA = 1e-15  # derived from EPSILON: a run with smaller deviations has converged
FINEST_STEP_SHARE = 0.01  # tuned: so has one whose deviations are below this share of a whole step
SPREAD_GENERATIONS = 10  # tuned: the least number of generations that a spread is taken over
FLAT_SPREAD = 4  # tuned: a run stops if its spread is within so many times the values' resolution
HOPELESS_SPREAD = 0.02  # tuned: or within this share of its distance behind the best point
CONVERGING_SPREAD = 0.03  # tuned: an overdue run goes on if its spread has fallen to this share

# Narrowing a run whose progress is drowned by ripples, and shrinking one whose budget runs out.
DROWNED_GAIN = 0.2  # tuned: a gain below this share of the best sample's lead over the median
COOLING_POINTS, LEAST_COOLING_SPAN = 2500, 5  # tuned: points and generations to measure it over
COOLING_RATE, FULL_COOLING_SIZE = 0.06, 500  # tuned: for each generation of at least that size
RESIZE_BELOW = 0.9  # tuned: a population is resized once this share of it would be enough


def generations_needed(n_var: int) -> int:
    """Return a tuned estimate of the generations in which a large population converges."""
    return 80 + 6 * n_var


def generations_to_finish(n_var: int) -> int:
    """Return a tuned estimate of the generations that CMA-ES takes once it has found its basin."""
    return 20 + 3 * n_var


def evaluations_needed(n_var: int) -> int:
    """Return a tuned estimate of the evaluations in which a small population converges."""
    return n_var * (200 + 7 * n_var)


class LocalCMAES(Strategy):
    """Starts a small CMA-ES at the best point, to get past kinks, plateaus and fine ripples."""

    name, claim = "refine", tuning.CLAIMS["refine"]

    def start(self, task: Task, due: int) -> Searcher:
        narrowing = 10 ** task.rng.uniform(NARROWEST_DECADE, 0) if self.runs else 1
        return Evolution(task, task.best.u, narrowing * REFINING_SIGMA, default_size(task.n_var))


class IPOP(Strategy):
    """Starts CMA-ES at random points with ever larger populations, as Auger and Hansen do.

    The last population is sized to take all the evaluations that this strategy is due.
    """

    name, claim, family = "evolve", tuning.CLAIMS["evolve"], "populations"
    _size = 0

    def start(self, task: Task, due: int) -> Searcher:
        n_var, generations = task.n_var, generations_needed(task.n_var)
        size = POPULATION_GROWTH * self._size or FIRST_POPULATIONS * default_size(n_var)
        if not self.runs and TRIAL_ROOM * size * generations < task.allowance:
            # Only a trial, to learn whether populations deserve the bulk of the budget.
            task = task.within(3 * size * generations // 2)
        elif POPULATION_GROWTH * size * generations > due:
            # This is the last run, but one smaller than the run before is of no use.
            size = max(due // generations, min(self._size, task.allowance // generations))
        self._size = int(np.clip(size, default_size(n_var), MOST_CELLS // n_var))
        return Evolution(task, task.rng.random(n_var), RESTART_SIGMA, self._size)


class Evolution(Searcher):
    """One run of CMA-ES, whose population shrinks so that it converges within its allowance."""

    doing = "evolve"

    def __init__(self, task: Task, start: np.ndarray, sigma: float, size: int) -> None:
        super().__init__(task)
        self.cma = CubeCMA(unfold(start), sigma, size, task.grid)
        self._window = SPREAD_GENERATIONS + math.ceil(SPREAD_GENERATIONS * task.n_var / size)
        self._feasible = False
        self._bests: list[float] = []
        self._medians: list[float] = []

    @property
    def advice(self) -> np.ndarray:
        return fold(self.cma.mean) if self.task.noises.any() else super().advice

    def _start(self) -> Batch:
        return Batch(self.cma.sample(self.task.rng), self._select)

    def _select(self, told: Points) -> Batch | Stop:
        order = told.best_first()
        self.cma.update(order)
        self._note(told, order)
        self._cool()
        if self.cma.generation % CHECK_EVERY == 0 or self.cma.size > ALWAYS_CHECKED_SIZE:
            finest = FINEST_SIGMA + FINEST_STEP_SHARE * self.task.grid
            if not (self.cma.limit_width() > finest).any():
                return Stop.CONVERGED
            if self._has_stalled():
                return Stop.GAVE_UP
            self._fit_size()
        return self._start()

    def _note(self, told: Points, order: np.ndarray) -> None:
        if not self._feasible and told.violation[order[0]] == 0:
            self._feasible, self._bests, self._medians = True, [], []
        measure = told.value if self._feasible else told.violation
        self._bests.append(float(measure[order[0]]))
        self._medians.append(float(measure[order[len(order) // 2]]))

    def _has_stalled(self) -> bool:
        bests, medians, task = self._bests, self._medians, self.task
        if len(bests) < self._window:
            return False
        recent = bests[-self._window :] + medians[-self._window :]
        lowest = min(recent)
        spread = max(recent) - lowest
        behind = lowest - task.best.feasible_value if self._feasible else 0
        if not spread > max(FLAT_SPREAD * task.resolution(lowest), HOPELESS_SPREAD * behind):
            return True
        # A run that is overdue goes on only while it converges. Creeping is for a descent.
        needed = evaluations_needed(task.n_var) // self.cma.size
        planned = max(3 * generations_needed(task.n_var) // 2, needed)
        if len(bests) <= planned:
            return False
        earlier = slice(len(bests) - planned // 2, len(bests) - planned // 2 + self._window)
        return spread > CONVERGING_SPREAD * (max(medians[earlier]) - min(bests[earlier]))

    def _cool(self) -> None:
        """Narrow the distribution if ripples hide the trend, where CMA-ES would stay wide."""
        size, medians = self.cma.size, self._medians
        span = max(LEAST_COOLING_SPAN, COOLING_POINTS // size)
        span = min(span, SPREAD_GENERATIONS + 2 * self.task.n_var)
        if len(medians) >= 2 * span:
            gain = (sum(medians[-2 * span : -span]) - sum(medians[-span:])) / span
            if gain < DROWNED_GAIN * (medians[-1] - self._bests[-1]):
                self.cma.sigma *= 1 - COOLING_RATE * min(1, math.sqrt(size / FULL_COOLING_SIZE))

    def _fit_size(self) -> None:
        """Shrink the population near the end of the allowance, so that it converges in time."""
        n_var, left = self.task.n_var, self.task.allowance - self.spent
        size = max(default_size(n_var), left // generations_to_finish(n_var))
        if size < RESIZE_BELOW * self.cma.size:
            self.cma.resize(size)
