"""The measurement, along a short line, of rounding error that the values alone don't reveal.

It comes from terms that cancel, an inner solver's tolerance, or a result read from a text file.
"""

import numpy as np

from pymoo_oa.interactions.probes.contrasts import DOUBLE

POINTS = 14  # on each line
SPACINGS = (1e-6, 3e-5, 1e-3, 1e-2)  # shares of the range; widened until the values change
STAIRS_IN_A_RAMP = 30  # with fewer over the box, steps are the function's own, not rounding
ERROR_PER_BEND = 16  # a contrast's error, for each unit by which a value is off a smooth line
SMOOTHED = 30  # roughness that falls by this factor on a closer look was the function's own
FLAT = 1e-3  # of a jump: a rise that makes no difference beside it
CHAOTIC = 1e-6  # of the range: roughness at the last digits of a point that only a ripple explains


class CloseUp:
    """Closes in on the sharpest bend of a line, where a jump stays large but a ripple flattens.

    `bend` is how far the value there lies off the chord between its neighbours.
    """

    def __init__(self, places: np.ndarray, values: np.ndarray) -> None:
        self.bend = 0.0
        self._close_in(places, values)
        # Plain stairs show at once, beside points of the line, well within the width of a stair.
        tread = self.bend / np.ptp(values) * np.ptp(places)
        self._beside: tuple[np.ndarray, np.ndarray] | None = places[:6] + tread / 30, values[:6]

    def ask(self, rng: np.random.Generator) -> np.ndarray:
        """Return the places on the line to evaluate next.

        The first lie just beside known ones. Later there are three on each side of the bend.
        """
        if self._beside is not None:
            return self._beside[0]
        steps = np.array([1, 2, 3, 5, 6, 7]) + rng.uniform(-0.3, 0.3, 6)
        return np.interp(steps, [0, 4, 8], self.places)

    def tell(self, places: np.ndarray, values: np.ndarray) -> None:
        if self._beside is not None:
            self.sees_stairs = np.isin(values, self._beside[1]).sum() >= 5
            self._beside = None
            return
        places, values = np.append(self.places, places), np.append(self._values, values)
        order = places.argsort()
        self._close_in(places[order], values[order])

    def _close_in(self, places: np.ndarray, values: np.ndarray) -> None:
        rises, gaps = np.diff(values), np.diff(places)
        share = gaps[:-1] / (gaps[:-1] + gaps[1:])
        bends = abs(rises[:-1] * (1 - share) - rises[1:] * share)
        sharpest = slice(bends.argmax(), bends.argmax() + 3)
        self.places, self._values = places[sharpest], values[sharpest]
        self.bend = bends.max() or self.bend  # on a level stair, the last that was seen
        self.sees_stairs = (abs(rises) > FLAT * self.bend).mean() < 1 / 3


class RoundingProbe:
    """Measures the rounding error near a point, in real variables. It runs like a `Probe`.

    Over so short a line most functions are cubics, and what the cubic leaves is error. But it may
    be a fine ripple instead. So where it would explain the `faintest` link of an output, and is
    above the `known` rounding, a `CloseUp` decides.

    `spread` is the range of each output over the box. The results, `error` and `level`, are for an
    `ErrorModel`. `rugged` says that a ripple was found, `magnified` that the error may be no more
    than what it makes of a point's last digits, and `cut_short` that too many values were missing.
    """

    def __init__(
        self,
        x: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        spread: np.ndarray,
        rng: np.random.Generator,
        faintest: np.ndarray | float,
        known: np.ndarray | float,
    ) -> None:
        self.error, self.level = np.zeros(len(spread)), np.zeros(len(spread))
        self.rugged = self.magnified = self.cut_short = False
        self._x, self._spread, self._rng = x, spread, rng
        self._faintest, self._known = faintest + self.error, known + self.error
        inwards = np.where(x - lower < upper - x, 1, -1)
        self._direction = inwards * (upper - lower) * rng.uniform(0.2, 1, len(x))
        size = np.maximum(-lower, upper)[lower < upper] / (upper - lower)[lower < upper]
        self._finest = 16 * DOUBLE * size.min()  # any closer, and the points would be the same
        # Even steps would round in a regular pattern.
        self._ticks = np.cumsum(rng.uniform(0.5, 1.5, POINTS))
        self._spacings = list(SPACINGS)
        self._open = spread > 0
        self._close_ups: list[tuple[int, CloseUp]] = []
        self._places = self._next_places()

    @property
    def done(self) -> bool:
        return not len(self._places)

    def ask(self) -> np.ndarray:
        return self._x + np.outer(self._places, self._direction)

    def tell(self, Y: np.ndarray) -> None:
        if self._spacings:
            self._spacings.pop(0)
            for output in np.flatnonzero(self._open).tolist():
                self._read_line(output, *self._usable(Y[:, output]))
        else:
            output, close_up = self._close_ups[-1]
            if not self._look_closer(output, close_up, *self._usable(Y[:, output])):
                self._close_ups.pop()
        self._places = self._next_places()

    def _next_places(self) -> np.ndarray:
        if self._spacings and self._open.any():
            return self._ticks * self._spacings[0]
        self._spacings = []
        return self._close_ups[-1][1].ask(self._rng) if self._close_ups else np.empty(0)

    def _usable(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._places[np.isfinite(values)], values[np.isfinite(values)]

    def _read_line(self, output: int, places: np.ndarray, values: np.ndarray) -> None:
        """Estimate an output's error from stairs in its values, or their scatter round a cubic."""
        jumps = np.diff(np.unique(values))
        if len(values) < POINTS // 2:
            self.cut_short, self._open[output] = True, False
        if len(jumps) < 2 or self.cut_short:
            return
        self.level[output], self._open[output] = abs(values).max(), False
        if len(jumps) < len(values) - 4:
            self.error[output] = 4 * jumps.min() * self._could_be_rounding(output, jumps.min())
            return
        change = values - values[0]
        cubic = np.polynomial.Polynomial.fit(places, change / abs(change).max(), 3)
        error = ERROR_PER_BEND * abs(change - cubic(places) * abs(change).max()).max()
        self.error[output] = error
        if error >= max(self._faintest[output], self._known[output]):
            self._close_ups.append((output, CloseUp(places, values)))

    def _look_closer(
        self, output: int, close_up: CloseUp, places: np.ndarray, values: np.ndarray
    ) -> bool:
        """Take the values of a close-up, and return whether a still closer one is needed."""
        if len(values) < 3:
            self.cut_short = True
            return False
        close_up.tell(places, values)
        error = 2 * ERROR_PER_BEND * close_up.bend  # one bend understates the worst
        smoothed = SMOOTHED * error < self.error[output]
        width = np.ptp(close_up.places) / self._finest
        if not (
            close_up.sees_stairs or width < 1 or (smoothed and 4 * error < self._faintest[output])
        ):
            return True
        stairs = (
            close_up.sees_stairs and width > 3
        )  # any narrower, and they are the point's own digits
        if not self._could_be_rounding(output, close_up.bend):
            self.error[output], self.rugged = 0, True
        elif smoothed or (not stairs and close_up.bend > CHAOTIC * self._spread[output]):
            self.error[output], self.rugged = error, True
            self.magnified |= not stairs
        return False

    def _could_be_rounding(self, output: int, jump: float) -> bool:
        return bool(jump * STAIRS_IN_A_RAMP < self._spread[output])


def printed_error(values: np.ndarray) -> float:
    """Return the error of a contrast if the values look printed to a few digits, or else 0.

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
