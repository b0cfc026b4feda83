"""The test of whether two sets of variables interact, and the error that it must exceed.

The test has four corners: the points with neither set moved, the first, the second, and both. An
array of their values, called `corners`, always has the shape (..., 4, outputs). Its contrast is 0
if the effects of the two moves simply add up.
"""

import numpy as np

SWAPPED = [0, 2, 1, 3]  # the corners with the two sets exchanged

DOUBLE, SINGLE = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
DEEPEST_CANCELLATION = 1e6  # a value this far above a test's own is a penalty, not one of its terms
FINE_GRAIN = 2.0**-12  # values on a grid this fine, beside their size, are taken to be rounded


def corner_points(start: np.ndarray, moved: np.ndarray, pair: np.ndarray) -> np.ndarray:
    """Return the four points that test a pair: neither variable moved, each alone, and both."""
    moves = np.zeros((4, len(start)), dtype=bool)
    moves[[1, 3], pair[0]] = moves[[2, 3], pair[1]] = True
    return np.where(moves, moved, start)


def contrast(corners: np.ndarray) -> np.ndarray:
    """Return how much moving one set of variables changes the effect of moving the other."""
    neither, first, second, both = np.moveaxis(corners, -2, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        return (both - second) - (first - neither)


def shared_effect(corners: np.ndarray) -> np.ndarray:
    """Return the smaller of two sets' effects, which is 0 unless both change the output."""
    neither, first, second, both = np.moveaxis(corners, -2, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.minimum(
            np.maximum(abs(first - neither), abs(both - second)),
            np.maximum(abs(second - neither), abs(both - first)),
        )


class ErrorModel:
    """Tells links from rounding error, which it works out from the values that it has seen.

    The last `n_constraints` outputs are constraints. Variables that move the same constraint are
    linked even if it is a sum, since what one uses of it the other cannot.

    `error` is a measured bound on a contrast's error, for each output. If `level` gives the values
    at which it was measured, it is taken to grow with them.
    """

    def __init__(
        self,
        n_var: int,
        n_constraints: int = 0,
        error: np.ndarray | float = 0.0,
        level: np.ndarray | None = None,
    ) -> None:
        self.n_constraints, self.error, self.level = n_constraints, error, level
        self._margin = 8 * np.sqrt(n_var)  # the roundings of n terms add up like a random walk
        self._lowest, self._highest = np.array(np.inf), np.array(-np.inf)
        self._grain = np.array(np.inf)
        self._fits_single = np.array(True)

    def observe(self, Y: np.ndarray) -> None:
        """Take note of values, a row for each point, with NaN for failures."""
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(Y, initial=np.inf))
        self._highest = np.fmax(self._highest, np.fmax.reduce(Y, initial=-np.inf))
        Y = np.where(np.isnan(Y), 0, Y)
        mantissa, exponent = np.frexp(Y)
        bits = np.ldexp(mantissa, 53).astype(np.int64)
        last_bit = np.ldexp((bits & -bits).astype(float), exponent - 53)
        self._grain = np.minimum(self._grain, last_bit.min(axis=0, initial=np.inf, where=Y != 0))
        self._fits_single = self._fits_single & (bits % 2**29 == 0).all(axis=0)

    @property
    def spread(self) -> np.ndarray:
        """The range of each output's values so far."""
        with np.errstate(over="ignore"):
            return np.maximum(self._highest - self._lowest, 0)

    @property
    def largest(self) -> np.ndarray:
        """The largest magnitude of each output so far."""
        return np.maximum(np.maximum(self._highest, -self._lowest), 0)

    def threshold(self, size: np.ndarray) -> np.ndarray:
        """Return the largest contrast that error can explain, among values of a given size."""
        largest = self.largest
        # Rounding follows the largest term. Where terms cancel, other points reveal their size…
        with np.errstate(over="ignore"):
            scale = np.clip(largest, size, size * DEEPEST_CANCELLATION)
        # …or the sum ends in zero bits. So do exact results, such as counts, but on a coarse grid.
        rounded = self._grain < FINE_GRAIN * np.minimum(self.spread, 1)
        single = self._fits_single & ((self._grain < 1) | (largest > 2**24))
        single &= self._grain < FINE_GRAIN * largest
        unit = np.maximum(
            np.where(single, SINGLE, DOUBLE) * scale, np.where(rounded, self._grain, 0)
        )
        return np.maximum(self._margin * unit, self.error * self._growth(size))

    def sizes(self, corners: np.ndarray) -> np.ndarray:
        """Return a link's size in each output: 0 if there is none, and NaN if a corner failed."""
        size = abs(contrast(corners))
        if self.n_constraints:
            constraints = np.s_[..., -self.n_constraints :]
            size[constraints] = np.maximum(size[constraints], shared_effect(corners[constraints]))
        size[np.isinf(size)] = np.nan
        return np.where(size <= self.threshold(abs(corners).max(axis=-2)), 0, size)

    def _growth(self, size: np.ndarray) -> np.ndarray | float:
        """Return how many times larger the measured error is among values of a given size."""
        if self.level is None:
            return 1.0
        level = abs(self.level)
        with np.errstate(all="ignore"):
            # A value printed to a few digits loses a decimal place at each power of ten.
            decades = np.floor(np.log10(size)) - np.floor(np.log10(level))
            return np.fmin(np.fmax(np.fmax(size / level, 10**decades), 1), 1 / DOUBLE)
