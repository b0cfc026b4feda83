"""Differential evolution with success-history adaptation and a shrinking population."""

import numpy as np

from pymoo_oa import ranking
from pymoo_oa.algorithms.igea.search import Search, Task
from pymoo_oa.algorithms.points import Points

MEMORY = 5
SMALLEST = 6


class DifferentialEvolution(Search):
    """L-SHADE (Tanabe and Fukunaga, 2014). Unlike CMA-ES it follows many basins at once."""

    doing = "differ"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._first_size = int(np.clip(task.allowance // 100, 2 * SMALLEST, 30 * task.n_var + 50))
        self._scales, self._rates = np.full(MEMORY, 0.4), np.full(MEMORY, 0.8)
        self._slot = 0
        self._archive = np.empty((0, task.n_var))
        self._U = task.rng.random((self._first_size, task.n_var))
        self._evaluate(self._U, self._begin)

    def _begin(self, told: Points) -> None:
        self._value, self._violation = told.value.copy(), told.violation.copy()
        self._breed()

    def _breed(self) -> None:
        rng, progress = self.task.rng, self.spent / self.task.allowance
        size = max(SMALLEST, round(self._first_size + (SMALLEST - self._first_size) * progress))
        keep = ranking.best_first(self._value, self._violation)[:size]
        self._U, self._value, self._violation = (
            self._U[keep],
            self._value[keep],
            self._violation[keep],
        )
        if self._has_converged():
            return
        U, n_var = self._U, self.task.n_var
        slot = rng.integers(MEMORY, size=size)
        self._scale = np.clip(np.abs(self._scales[slot] + 0.1 * rng.standard_cauchy(size)), 0.01, 1)
        self._rate = np.clip(self._rates[slot] + 0.1 * rng.standard_normal(size), 0, 1)
        donors = np.vstack([U, self._archive])
        choices = np.array([[max(2, size // 6)], [size], [len(donors)]])
        elite, first, second = (rng.random((3, size)) * choices).astype(int)
        V = U + self._scale[:, None] * (U[elite] - U + U[first] - donors[second])
        crossed = rng.random((size, n_var)) < self._rate[:, None]
        crossed[np.arange(size), rng.integers(n_var, size=size)] = True
        V = np.where(crossed, V, U)
        self._trials = np.where(V < 0, U / 2, np.where(V > 1, (U + 1) / 2, V))
        self._evaluate(self._trials, self._replace)

    def _has_converged(self) -> bool:
        lowest, spread = self._value[0], self._value[len(self._value) // 2] - self._value[0]
        if self._violation[0] > 0 or lowest == np.inf:
            return bool(np.ptp(self._U, axis=0).max() < 1e-6)
        behind = lowest - self.task.best.level
        return not abs(spread) > max(self.task.resolution(lowest), 1e-3 * behind)

    def _replace(self, told: Points) -> None:
        size = len(told)
        value, violation = (
            np.append(told.value, self._value),
            np.append(told.violation, self._violation),
        )
        place = ranking.best_first(value, violation).argsort()
        won = place[:size] < place[size:]
        gain = np.where(
            self._violation > 0, self._violation - told.violation, self._value - told.value
        )
        self._remember(np.where(won & np.isfinite(gain), np.maximum(gain, 0), 0))
        self._archive = np.vstack([self._U[won], self._archive])[:size]
        self._U = np.where(won[:, None], self._trials, self._U)
        self._value = np.where(won, told.value, self._value)
        self._violation = np.where(won, told.violation, self._violation)
        self._breed()

    def _remember(self, gain: np.ndarray) -> None:
        """Move one memory towards the Lehmer means of the settings that paid."""
        if gain.any():
            weights = gain / gain.max()
            for memory, used in ((self._scales, self._scale), (self._rates, self._rate)):
                mean = weights @ used**2 / max(weights @ used, 1e-300)
                memory[self._slot] = (memory[self._slot] + mean) / 2
            self._slot = (self._slot + 1) % (MEMORY - 1)
