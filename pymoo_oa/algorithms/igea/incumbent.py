"""The best point of the run, which every searcher sets out to beat."""

from dataclasses import dataclass

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Sample, Task

LEAST_GAIN, LEAST_MOVE = 1e-11, 1e-9  # tuned: shares of the value, and of the range
CLEAR_OF_NOISE = 3  # tuned: standard deviations


@dataclass
class Incumbent:
    """The best point, and what else a task is made from."""

    best: Sample
    grid: np.ndarray
    n_equalities: int
    rng: np.random.Generator
    noise: float = 0.0
    spent: int = 0  # evaluations
    left: int = 0

    @property
    def tolerance(self) -> float:
        """The least gain that counts."""
        return LEAST_GAIN * abs(self.best.feasible_value) + CLEAR_OF_NOISE * self.noise

    def task(self, allowance: float, variables: np.ndarray | None = None) -> Task:
        chosen = np.arange(len(self.grid)) if variables is None else variables
        best, grid = Sample(self.best.u[chosen], self.best.point), self.grid[chosen]
        allowance = max(int(allowance), 1)
        return Task(chosen, best, allowance, grid, self.noise, self.n_equalities, self.rng)

    def adopt(self, found: Sample, variables: np.ndarray) -> None:
        u = self.best.u.copy()
        u[variables] = found.u
        self.best = Sample(u, found.point)

    def improves_on(self, before: Sample) -> bool:
        if self.best.feasible_value == np.inf:
            return self.best.point.key() < before.point.key()
        gained = before.feasible_value - self.best.feasible_value > self.tolerance
        return gained and np.abs(before.u - self.best.u).max() > LEAST_MOVE
