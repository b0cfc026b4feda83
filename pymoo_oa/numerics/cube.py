"""CMA-ES in the unit cube, by folding all space onto it."""

import numpy as np

from pymoo_oa.numerics.cma import CMA

BENT_MARGIN = 0.05  # tuned: the width of the bent margin at each wall
WIDEST_DEVIATION = 0.35  # tuned: the largest standard deviation
LEAST_STEPS = 0.2  # cited: the least deviation of a whole variable, in steps (pycma's)


def mirror(x: np.ndarray) -> np.ndarray:
    """Reflect points into a cube that is `BENT_MARGIN` larger on each side than the unit cube."""
    width = 1 + 2 * BENT_MARGIN
    mirrored = width - np.abs((x + BENT_MARGIN) % (2 * width) - width) - BENT_MARGIN
    return np.where(np.abs(x - 0.5) > width / 2, mirrored, x)


def fold(x: np.ndarray) -> np.ndarray:
    """Map all space onto the unit cube, bent so that an optimum on a bound is a smooth one."""
    x = mirror(x)
    low, high = np.maximum(BENT_MARGIN - x, 0), np.maximum(x - 1 + BENT_MARGIN, 0)
    return np.minimum(np.maximum(x + (low * low - high * high) / (4 * BENT_MARGIN), 0), 1)


def unfold(u: np.ndarray) -> np.ndarray:
    """Return a point that `fold` maps to the given place in the unit cube."""
    edge = np.minimum(u, 1 - u)
    bent = 2 * np.sqrt(BENT_MARGIN * edge) - BENT_MARGIN
    return np.where(edge >= BENT_MARGIN, u, np.where(u < 0.5, bent, 1 - bent))


class CubeCMA(CMA):
    """CMA-ES whose samples are folded into the unit cube, while its `mean` may lie anywhere.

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
        is_outside = lowest < -BENT_MARGIN or highest > 1 + BENT_MARGIN
        if is_outside and (is_wide := self.deviations > BENT_MARGIN / 2).any():
            self.correct(np.where(is_wide, mirror(x), x))
        return x if lowest > BENT_MARGIN and highest < 1 - BENT_MARGIN else fold(x)

    def limit_width(self) -> np.ndarray:
        """Narrow the distribution if it is too wide, and return the deviations that it had."""
        deviations = self.deviations
        self.sigma *= min(1, WIDEST_DEVIATION / deviations.max())
        return deviations
