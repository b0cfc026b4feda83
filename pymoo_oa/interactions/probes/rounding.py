"""Rounding error that the values alone don't reveal, measured along a short line.

It comes from terms that cancel, an inner solver's tolerance, or a result read from a text file.
"""

import numpy as np

POINTS = 14
SPACINGS = (1e-6, 3e-5, 1e-3, 1e-2)  # shares of the range; widened until the values change
STAIRS_IN_A_RAMP = 30  # with fewer over the box, steps are the function's own, not rounding


class RoundingProbe:
    """Bound the error of a contrast near `x`, for real variables. It runs like a `Probe`.

    Over so short a line a function is a cubic, and what the cubic leaves is error. `spread` is the
    range of each output over the box. The results, `error` and `level`, are for a `ErrorModel`.
    """

    def __init__(
        self,
        x: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        spread: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.error, self.level = np.zeros(len(spread)), np.zeros(len(spread))
        self._x, self._spread = x, spread
        inwards = np.where(x - lower < upper - x, 1, -1)
        self._direction = inwards * (upper - lower) * rng.uniform(0.2, 1, len(x))
        # Even steps would round in a regular pattern.
        self._ticks = np.cumsum(rng.uniform(0.5, 1.5, POINTS))
        self._spacings = list(SPACINGS)
        self._open = spread > 0

    @property
    def done(self) -> bool:
        return not (self._spacings and self._open.any())

    def ask(self) -> np.ndarray:
        return self._x + np.outer(self._ticks * self._spacings[0], self._direction)

    def tell(self, Y: np.ndarray) -> None:
        self._spacings.pop(0)
        for output in np.flatnonzero(self._open):
            usable = np.isfinite(Y[:, output])
            ticks, values = self._ticks[usable], Y[usable, output]
            jumps = np.diff(np.unique(values))
            if len(jumps) >= POINTS - 4:
                change = values - values[0]
                cubic = np.polynomial.Polynomial.fit(ticks, change / abs(change).max(), 3)
                error = 16 * abs(change - cubic(ticks) * abs(change).max()).max()
            elif len(jumps) >= 2:
                error = 4 * jumps.min() * (jumps.min() * STAIRS_IN_A_RAMP < self._spread[output])
            else:
                continue
            self.error[output], self.level[output] = error, abs(values).max()
            self._open[output] = False


def printed_error(values: np.ndarray) -> float:
    """The error of a contrast among `values`, if they look printed to a few decimal digits.

    This is all that can be known with integer variables, which allow no short line.
    """
    values = values[np.isfinite(values)]
    if (values == np.rint(values)).all():
        return 0.0
    for digits in range(1, 13):
        if all(float(f"{value:.{digits}g}") == value for value in values):
            last_place = 10 ** (np.floor(np.log10(abs(values).max())) - digits + 1)
            return 2.5 * last_place if digits >= 5 else 0.0
    return 0.0
