"""A local search that measures slopes by small differences and takes quasi-Newton steps."""

from collections import deque

import numpy as np
from scipy.linalg.lapack import dposv

from pymoo_oa.core.points import Points
from pymoo_oa.numerics.quadratic import bfgs_update, parabola

from .base import EPSILON, Batch, Searcher, Stop, Task

STEP_COST = 4  # derived: the evaluations that a step takes, beside one for each variable
PATIENCE = 1e3  # tuned: see `Descent.__init__`
FIRST_LENGTH = 0.1  # tuned: of the first step, as a share of the range

# The differences that measure slopes, as shares of the range.
LEAST_DIFFERENCE, MOST_DIFFERENCE = 1e-14, 0.05  # tuned
BLIND_DIFFERENCE = 1e-8  # derived: √EPSILON, for when nothing is known of the curvature
CENTRAL_WIDTH = 10  # tuned: central differences are so many times wider
CREEPING_LENGTH, CREEPING_GAIN = 0.02, 1e-3  # tuned: below both, differences become central
DOUBT_GROWTH = 1e4  # tuned: after a failed step, values are taken to be so many times less exact
MOST_DOUBT, MOST_DOUBT_AT_START = 1e5, 1e15  # tuned: in rounding errors; at this doubt it stops

# The search along a step, in lengths of that step.
FIRST_LENGTHS = (0.4, 1, 2.5)  # tuned
SHORTENINGS, LENGTHENINGS = (125, 25, 5), (3, 9, 27)  # tuned: of the shortest and longest so far
MOST_WHEN_SHORTENING, MOST_WHEN_LENGTHENING = 16, 25  # tuned: points on the line
LEAST_PROMISE = 0.02  # tuned: the share of the line's gain for which a parabola's vertex is run


class Descent(Searcher):
    """Walks downhill by the BFGS method, and tries three lengths of each step at a time."""

    doing = "descend"
    _safeguards = (1e-3, 0.5)  # tuned: see `bfgs_update`

    def __init__(
        self, task: Task, starts: np.ndarray | None = None, patience: float = PATIENCE
    ) -> None:
        """Start at the best of `starts`, or else at the run's best point.

        It gives up if it is behind the run's best point by `patience` times its last two gains.
        """
        super().__init__(task)
        self._starts, self._patience = starts, patience
        # Rounding spoils the steps, so the reals need a descent of their own afterwards.
        self.needs_polish = bool(task.grid.any() and not task.grid.all())
        self.hessian: np.ndarray | None = None
        self._central, self._steepest = False, 0.0
        self._doubt = 1.0  # how much larger than rounding the error of a value seems to be
        self._last: tuple[np.ndarray, np.ndarray] | None = None  # a step, and the slopes before it
        self._gains: deque[float] = deque(maxlen=4 + task.n_var // 4)  # of the latest steps

    @property
    def lead(self) -> np.ndarray | None:
        return self.advice if self.needs_polish and self.found else None

    def _start(self) -> Batch | Stop:
        if self._starts is not None:
            return Batch(self._starts, self._begin)
        self.found = self.task.best
        return self._begin(self.found.point)

    def _begin(self, told: Points) -> Batch | Stop:
        assert self.found is not None
        self._u, self._here = self.found.u, self._outputs(self.found.point)[0]
        return self._measure() if np.isfinite(self._here).all() else Stop.FAILED

    def _outputs(self, told: Points) -> np.ndarray:
        """Return the outputs whose slopes are measured, as columns with the objective first."""
        return told.value[:, None]

    def _merit(self, outputs: np.ndarray) -> np.ndarray:
        """Return the number by which steps are compared, for each row of outputs."""
        return outputs[:, 0]

    def _gradient_of(self, slopes: np.ndarray) -> np.ndarray:
        """Return the gradient of the function whose curvature `hessian` learns."""
        return slopes[:, 0]

    def _measure(self) -> Batch:
        u, h = self._u, self._differences()
        if self._central:
            self._offsets = np.array([np.minimum(u + h, 1), np.maximum(u - h, 0)]) - u
        else:
            self._offsets = (np.where(u + h <= 1 + EPSILON * h, u + h, u - h) - u)[None]
        moves = self._offsets[:, None] * np.eye(len(u))
        return Batch(u + moves.reshape(-1, len(u)), self._take_slopes)

    def _differences(self) -> np.ndarray:
        """Return how far to move each variable, so that rounding and curvature err alike."""
        size = abs(self._here[0])
        error = max(self._doubt * EPSILON * (size + self._steepest), self.task.noise)
        curvature = self.hessian.diagonal() if self.hessian is not None else size + self._steepest
        h = np.nan_to_num(2 * np.sqrt(error / curvature), nan=BLIND_DIFFERENCE * self._doubt**0.5)
        h = np.maximum(h * (CENTRAL_WIDTH if self._central else 1), LEAST_DIFFERENCE)
        return np.maximum(np.minimum(h, MOST_DIFFERENCE), self.task.grid)

    def _take_slopes(self, told: Points) -> Batch | Stop:
        rises = (self._outputs(told) - self._here).reshape(*self._offsets.shape, -1)
        usable = np.isfinite(rises).all(axis=2) * np.sign(self._offsets)
        rises[usable == 0] = 0
        run = (usable * self._offsets).sum(axis=0)
        slopes = (usable[..., None] * rises).sum(axis=0) / np.where(run > 0, run, 1)[:, None]
        if not (slopes.any() and np.isfinite(slopes).all()):
            return self._look_closer()
        if self._last is not None:
            (step, before), self._last = self._last, None
            change = self._gradient_of(slopes - before)
            self.hessian = bfgs_update(self.hessian, step, change, *self._safeguards)
        self._slopes, self._steepest = slopes, np.abs(slopes[:, 0]).max()
        return self._aim()

    def _direction(self) -> np.ndarray:
        gradient, u = self._slopes[:, 0], self._u
        free = ((u > 0) | (gradient < 0)) & ((u < 1) | (gradient > 0))
        direction = np.zeros(len(u))
        if self.hessian is not None and free.any():
            hessian = self.hessian if free.all() else self.hessian[np.ix_(free, free)]
            _, direction[free], failed = dposv(hessian, -gradient[free])
            if not failed:
                return direction
            self.hessian = None
        downhill = -gradient * free
        return downhill * (FIRST_LENGTH / np.abs(downhill).max())

    def _aim(self) -> Batch | Stop:
        self._step = self._direction()
        longest = np.abs(self._step).max()
        if not 0 < longest < np.inf:
            return self._look_closer()
        self._step /= max(longest, 1)
        self._line = [(0.0, float(self._merit(self._here[None])[0]), self._here)]
        return self._try(*FIRST_LENGTHS)

    def _try(self, *lengths: float) -> Batch:
        self._lengths = lengths
        return Batch(self._along(np.array(lengths)[:, None]), self._take_line)

    def _along(self, length: np.ndarray | float) -> np.ndarray:
        return self.task.frame.snap(self._u + length * self._step)

    def _take_line(self, told: Points) -> Batch | Stop:
        outputs = self._outputs(told)
        self._line += zip(self._lengths, self._merit(outputs).tolist(), outputs, strict=True)
        self._line.sort(key=lambda entry: entry[0])
        lengths, merits, _ = zip(*self._line, strict=True)
        best = merits.index(min(merits))
        if best == 0:
            reach = (np.abs(self._step) / np.abs(self._offsets).max(axis=0)).max() * lengths[1]
            if reach > 1 and len(lengths) < MOST_WHEN_SHORTENING:
                return self._try(*(lengths[1] / times for times in SHORTENINGS))
            return self._look_closer()
        if best == len(lengths) - 1:
            if len(lengths) < MOST_WHEN_LENGTHENING:
                return self._try(*(lengths[-1] * times for times in LENGTHENINGS))
        elif len(self._lengths) > 1:
            length, gain = parabola(lengths[best - 1 : best + 2], merits[best - 1 : best + 2])
            if LEAST_PROMISE * (merits[0] - merits[best]) < gain < np.inf:
                return self._try(float(length))
        return self._move(*self._line[best])

    def _move(self, length: float, merit: float, outputs: np.ndarray) -> Batch | Stop:
        u, gain = self._along(length), self._line[0][1] - merit
        self._last = (u - self._u, self._slopes)
        self._u, self._here = u, outputs
        self._gains.append(gain)
        if self._is_stuck(merit):
            return Stop.GAVE_UP
        if gain <= self.task.resolution(merit):
            return self._look_closer()
        if length < CREEPING_LENGTH and self.hessian is not None:
            self._central |= max(self._gains) < CREEPING_GAIN * abs(merit)
        return self._measure()

    def _is_stuck(self, merit: float) -> bool:
        """Tell whether the latest gains are far too small to catch up with the run's best point."""
        behind = merit - self.task.best.feasible_value
        return len(self._gains) > 1 and self._patience * sum(list(self._gains)[-2:]) < behind

    def _look_closer(self) -> Batch | Stop:
        """After a failed step, measure again by central differences, then wider ones, or stop."""
        if self._merit(self._here[None])[0] > self.task.best.feasible_value and self._gains:
            return Stop.GAVE_UP
        if self._central:
            self._doubt *= DOUBT_GROWTH
        self._central, self._last = True, None
        most_doubt = MOST_DOUBT if self._gains else MOST_DOUBT_AT_START
        return self._measure() if self._doubt < most_doubt else Stop.CONVERGED
