"""CMA-ES in the unit cube, by folding all space onto it."""

import numpy as np

from pymoo_oa.numerics.cma import CMA

BEND = 0.05  # tuned: the width of the bent margin at each wall
WIDEST = 0.35  # tuned: the largest standard deviation
LEAST_STEPS = 0.2  # cited: the least deviation of a whole variable, in steps (pycma's)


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


def unfold(u: np.ndarray) -> np.ndarray:
    edge = np.minimum(u, 1 - u)
    bent = 2 * np.sqrt(BEND * edge) - BEND
    return np.where(edge >= BEND, u, np.where(u < 0.5, bent, 1 - bent))


class CubeCMA(CMA):
    """Its `mean` is unfolded, and its samples lie in the cube.

    A variable with a step in `grid` is stretched as far as it takes to keep trying its neighbours.
    """

    def __init__(self, mean: np.ndarray, sigma: float, size: int, grid: np.ndarray) -> None:
        super().__init__(mean, sigma, size)
        self._grid = grid if grid.any() else None

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        if self._grid is not None:
            least = self._grid * min(LEAST_STEPS, self._mu_eff / len(self.mean))
            self.stretch = np.maximum(least / self.deviations, 1)
        x = super().sample(rng)
        lowest, highest = x.min(), x.max()
        # A wide distribution learns where its samples landed, or it would straddle mirror images.
        # A narrow one may straddle a wall, and so close in on a bound.
        if (lowest < -BEND or highest > 1 + BEND) and (is_wide := self.deviations > BEND / 2).any():
            self.correct(np.where(is_wide, mirror(x), x))
        return x if lowest > BEND and highest < 1 - BEND else fold(x)

    def limit_width(self) -> np.ndarray:
        """Keep to `WIDEST`, and return the deviations as they were."""
        deviations = self.deviations
        self.sigma *= min(1, WIDEST / deviations.max())
        return deviations
