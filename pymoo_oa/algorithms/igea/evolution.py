"""Evolve: one run of CMA-ES in the unit cube, sized to its allowance."""

import math

import numpy as np

from pymoo_oa.algorithms.igea.cma import CMA, default_size
from pymoo_oa.algorithms.igea.search import Search, Task
from pymoo_oa.algorithms.points import Points

BEND = 0.05
WIDEST = 0.35


def generations_needed(n_var: int) -> int:
    """About how long a large population takes to converge."""
    return 80 + 6 * n_var


def mirror(x: np.ndarray) -> np.ndarray:
    """Reflect all space into a cube that is `BEND` larger on each side than the unit cube."""
    width = 1 + 2 * BEND
    mirrored = width - np.abs((x + BEND) % (2 * width) - width) - BEND
    return np.where(np.abs(x - 0.5) > width / 2, mirrored, x)


def fold(x: np.ndarray) -> np.ndarray:
    """Map all space onto the unit cube, bent so that an optimum on a bound is a smooth one."""
    x = mirror(x)
    low, high = np.maximum(BEND - x, 0), np.maximum(x - 1 + BEND, 0)
    return np.minimum(np.maximum(x + (low * low - high * high) / (4 * BEND), 0), 1)


def sample_in_cube(cma: CMA, rng: np.random.Generator) -> np.ndarray:
    x = cma.sample(rng)
    lowest, highest = x.min(), x.max()
    if lowest < -BEND or highest > 1 + BEND:
        # A wide distribution learns where its samples landed, or it would straddle mirror images.
        # A narrow one may straddle a wall, and so close in on a bound.
        is_wide = cma.deviations > BEND / 2
        if is_wide.any():
            cma.correct(np.where(is_wide, mirror(x), x))
    return x if lowest > BEND and highest < 1 - BEND else fold(x)


def unfold(u: np.ndarray) -> np.ndarray:
    edge = np.minimum(u, 1 - u)
    bent = 2 * np.sqrt(BEND * edge) - BEND
    return np.where(edge >= BEND, u, np.where(u < 0.5, bent, 1 - bent))


class Evolution(Search):
    doing = "evolve"

    def __init__(self, task: Task, start: np.ndarray, sigma: float, size: int) -> None:
        super().__init__(task)
        self.cma = CMA(unfold(start), max(sigma, task.grid.max()), size)
        self._window = 10 + math.ceil(10 * task.n_var / size)
        self._least_spent = task.n_var * (200 + 7 * task.n_var)
        self._feasible = False
        self._bests: list[float] = []
        self._medians: list[float] = []
        self._sample()

    @property
    def advice(self) -> np.ndarray:
        return fold(self.cma.mean) if self.task.noise else super().advice

    def _sample(self) -> None:
        self._evaluate(sample_in_cube(self.cma, self.task.rng), self._select)

    def _select(self, told: Points) -> None:
        order = told.best_first()
        self.cma.update(order)
        self._note(told, order)
        self._cool()
        if self.cma.generation % 4 == 0 or self.cma.size > 50:
            deviations = self.cma.deviations
            self.cma.sigma *= min(1, WIDEST / deviations.max())
            if not (deviations > 1e-15 + 0.1 * self.task.grid).any() or self._has_stalled():
                return
            self._fit_size()
        self._sample()

    def _note(self, told: Points, order: np.ndarray) -> None:
        feasible = told.violation[order[0]] == 0
        if feasible and not self._feasible:
            self._feasible, self._bests, self._medians = True, [], []
        level = told.value if self._feasible else told.violation
        self._bests.append(float(level[order[0]]))
        self._medians.append(float(level[order[len(order) // 2]]))

    def _has_stalled(self) -> bool:
        bests, medians = self._bests, self._medians
        if len(bests) < self._window:
            return False
        recent = bests[-self._window :] + medians[-self._window :]
        lowest = min(recent)
        spread = max(recent) - lowest
        behind = lowest - self.task.best.level if self._feasible else 0
        if not spread > max(4 * self.task.resolution(lowest), 0.02 * behind):
            return True
        # A run that is overdue goes on only while it converges. Creeping is for a descent.
        planned = max(
            3 * generations_needed(self.task.n_var) // 2, self._least_spent // self.cma.size
        )
        earlier = slice(len(bests) - planned // 2, len(bests) - planned // 2 + self._window)
        return len(bests) > planned and spread > 0.03 * (
            max(medians[earlier]) - min(bests[earlier])
        )

    def _cool(self) -> None:
        """Where ripples drown the trend, CMA-ES keeps its width for good. Narrow it, then."""
        size, medians = self.cma.size, self._medians
        span = min(max(5, 2500 // size), 10 + 2 * self.task.n_var)
        if len(medians) >= 2 * span:
            gain = (sum(medians[-2 * span : -span]) - sum(medians[-span:])) / span
            if gain < 0.2 * (medians[-1] - self._bests[-1]):
                self.cma.sigma *= 1 - 0.06 * min(1, math.sqrt(size / 500))

    def _fit_size(self) -> None:
        """Shrink towards the end of the allowance, so that the run converges within it."""
        n_var = self.task.n_var
        affordable = (self.task.allowance - self.spent) // (20 + 3 * n_var)
        size = max(default_size(n_var), affordable)
        if size < 0.9 * self.cma.size:
            self.cma.resize(size)
