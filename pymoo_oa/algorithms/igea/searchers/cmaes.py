"""Evolve: CMA-ES, with a small population from the best point or growing ones from anywhere."""

import math

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.core.points import MOST_CELLS, Points
from pymoo_oa.numerics.cma import default_size
from pymoo_oa.numerics.cube import CubeCMA, fold, unfold

from .base import Batch, Searcher, Stop, Strategy, Task

NARROW, NARROWEST_DECADE, RESTART_SIGMA = 0.1, -2, 0.2  # tuned: shares of the range
FIRST_SIZE, GROWTH = 3, 4  # tuned: IPOP's first population in default ones, and its factor
TRIAL_ROOM = 5  # tuned: the first population is only a trial if the budget holds so many runs
CHECK_EVERY, LARGE = 4, 50  # tuned: a small population is checked only every few generations
FINEST_SIGMA = 1e-15  # derived from EPSILON: a smaller deviation means convergence
GRID_SHARE = 0.01  # tuned: so does this share of a whole step
FLAT, FAR_BEHIND, CONVERGING = 4, 0.02, 0.03  # tuned: see `_has_stalled`
DROWNED, COOLING, COOLING_POINTS, FULL_COOLING_SIZE = 0.2, 0.06, 2500, 500  # tuned: see `_cool`
WORTH_RESIZING = 0.9  # tuned


def generations_needed(n_var: int) -> int:
    """About how long a large population takes to converge. Tuned."""
    return 80 + 6 * n_var


def generations_to_finish(n_var: int) -> int:
    """About how long one takes that has found its basin. Tuned."""
    return 20 + 3 * n_var


def evaluations_needed(n_var: int) -> int:
    """About what a small population takes to learn a shape and converge. Tuned."""
    return n_var * (200 + 7 * n_var)


class LocalCMAES(Strategy):
    """A small population from the best point, for kinks, steps and fine ripples."""

    name, claim = "refine", tuning.CLAIMS["refine"]

    def start(self, task: Task, due: int) -> Searcher:
        sigma = NARROW * 10 ** task.rng.uniform(NARROWEST_DECADE, 0) if self.runs else NARROW
        return Evolution(task, task.best.u, sigma, default_size(task.n_var))


class IPOP(Strategy):
    """Wide starts with growing populations; the last takes all that the strategy is due."""

    name, claim, family = "evolve", tuning.CLAIMS["evolve"], "populations"
    _size = 0

    def start(self, task: Task, due: int) -> Searcher:
        n_var, generations = task.n_var, generations_needed(task.n_var)
        size = GROWTH * self._size or FIRST_SIZE * default_size(n_var)
        if not self.runs and TRIAL_ROOM * size * generations < task.allowance:
            # Only a trial, to learn whether populations deserve the bulk of the budget.
            task = task.within(3 * size * generations // 2)
        elif GROWTH * size * generations > due:  # but a smaller one than before is of no use
            size = max(due // generations, min(self._size, task.allowance // generations))
        self._size = int(np.clip(size, default_size(n_var), MOST_CELLS // n_var))
        return Evolution(task, task.rng.random(n_var), RESTART_SIGMA, self._size)


class Evolution(Searcher):
    """One run of CMA-ES, sized to its allowance."""

    doing = "evolve"

    def __init__(self, task: Task, start: np.ndarray, sigma: float, size: int) -> None:
        super().__init__(task)
        self.cma = CubeCMA(unfold(start), sigma, size, task.grid)
        self._window = 10 + math.ceil(10 * task.n_var / size)  # tuned: generations
        self._least_spent = evaluations_needed(task.n_var)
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
        if self.cma.generation % CHECK_EVERY == 0 or self.cma.size > LARGE:
            if not (self.cma.limit_width() > FINEST_SIGMA + GRID_SHARE * self.task.grid).any():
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
        if not spread > max(FLAT * task.resolution(lowest), FAR_BEHIND * behind):
            return True
        # A run that is overdue goes on only while it converges. Creeping is for a descent.
        planned = max(3 * generations_needed(task.n_var) // 2, self._least_spent // self.cma.size)
        if len(bests) <= planned:
            return False
        earlier = slice(len(bests) - planned // 2, len(bests) - planned // 2 + self._window)
        return spread > CONVERGING * (max(medians[earlier]) - min(bests[earlier]))

    def _cool(self) -> None:
        """Where ripples drown the trend, CMA-ES keeps its width for good. Narrow it, then."""
        size, medians = self.cma.size, self._medians
        span = min(max(5, COOLING_POINTS // size), 10 + 2 * self.task.n_var)  # tuned: generations
        if len(medians) >= 2 * span:
            gain = (sum(medians[-2 * span : -span]) - sum(medians[-span:])) / span
            if gain < DROWNED * (medians[-1] - self._bests[-1]):
                self.cma.sigma *= 1 - COOLING * min(1, math.sqrt(size / FULL_COOLING_SIZE))

    def _fit_size(self) -> None:
        """Shrink towards the end of the allowance, so that the run converges within it."""
        n_var, left = self.task.n_var, self.task.allowance - self.spent
        size = max(default_size(n_var), left // generations_to_finish(n_var))
        if size < WORTH_RESIZING * self.cma.size:
            self.cma.resize(size)
