"""Descend: main effects at a tiny step are a gradient, for quasi-Newton steps."""

from collections import deque

import numpy as np
from scipy.linalg.lapack import dposv

from pymoo_oa.algorithms.igea.search import EPSILON, Search, Task
from pymoo_oa.algorithms.points import Points

FIRST_LENGTH = 0.1
WIDEST_DIFFERENCE = 0.05


class Descent(Search):
    """BFGS on finite differences, with a line search that tries three lengths at a time."""

    doing = "descend"
    _least_curvature = 1e-3
    _self_scaling = 0.5

    def __init__(self, task: Task, starts: np.ndarray | None = None, patience: float = 1e3) -> None:
        """Start at the best of `starts`, or else at the run's best point.

        Give up when catching up with that point would take `patience` times the last few steps.
        """
        super().__init__(task)
        self._patience = patience
        self.hessian: np.ndarray | None = None
        self._central = False
        self._doubt = 1.0  # how much larger than rounding the error of a value seems to be
        self._slope = 0.0
        self._last: tuple[np.ndarray, np.ndarray] | None = None  # a step, and the slopes before it
        self._trail: deque[float] = deque(maxlen=4 + task.n_var // 4)
        if starts is None:
            self.found = task.best
            self._begin(task.best.point)
        else:
            self._evaluate(starts, self._begin)

    def _begin(self, told: Points) -> None:
        assert self.found is not None
        self._u, self._here = self.found.u, self._outputs(self.found.point)[0]
        if np.isfinite(self._here).all():
            self._measure()

    def _outputs(self, told: Points) -> np.ndarray:
        """The functions to take the slopes of, a column for each; the objective is first."""
        return told.value[:, None]

    def _merit(self, outputs: np.ndarray) -> np.ndarray:
        return outputs[:, 0]

    def _measure(self) -> None:
        u, h = self._u, self._differences()
        if self._central:
            self._offsets = np.array([np.minimum(u + h, 1), np.maximum(u - h, 0)]) - u
        else:
            self._offsets = (np.where(u + h <= 1, u + h, u - h) - u)[None]
        moves = self._offsets[:, None] * np.eye(len(u))
        self._evaluate(u + moves.reshape(-1, len(u)), self._take_slopes)

    def _differences(self) -> np.ndarray:
        """Steps that balance the error of a value against that of the curvature."""
        size = abs(self._here[0])
        error = max(self._doubt * EPSILON * (size + self._slope), self.task.noise)
        curvature = self.hessian.diagonal() if self.hessian is not None else size + self._slope
        h = np.nan_to_num(2 * np.sqrt(error / curvature), nan=1e-8 * self._doubt**0.5)
        h = np.minimum(np.maximum(h * (10 if self._central else 1), 1e-14), WIDEST_DIFFERENCE)
        return np.maximum(h, self.task.grid)

    def _take_slopes(self, told: Points) -> None:
        rises = (self._outputs(told) - self._here).reshape(*self._offsets.shape, -1)
        usable = np.isfinite(rises).all(axis=2) * np.sign(self._offsets)
        rises[usable == 0] = 0
        run = (usable * self._offsets).sum(axis=0)
        slopes = (usable[..., None] * rises).sum(axis=0) / np.where(run > 0, run, 1)[:, None]
        if not (slopes.any() and np.isfinite(slopes).all()):
            return self._look_closer()
        if self._last is not None:
            step, before = self._last
            self._learn(step, self._weighted(slopes - before))
            self._last = None
        self._slopes, self._slope = slopes, np.abs(slopes[:, 0]).max()
        self._aim()

    def _weighted(self, slopes: np.ndarray) -> np.ndarray:
        return slopes[:, 0]

    def _learn(self, step: np.ndarray, change: np.ndarray) -> None:
        curvature = step @ change
        if self.hessian is None:
            if not 0 < curvature < np.inf:
                return
            self.hessian = np.eye(len(step)) * curvature / (step @ step)
        expected = self.hessian @ step
        predicted = step @ expected
        if 0 < curvature < predicted:  # BFGS is slow to unlearn a high curvature (Al-Baali)
            scale = max(curvature / predicted, 0.1) ** self._self_scaling
            self.hessian *= scale
            expected, predicted = scale * expected, scale * predicted
        if curvature < self._least_curvature * predicted:  # Powell's damping
            share = (1 - self._least_curvature) * predicted / (predicted - curvature)
            change = share * change + (1 - share) * expected
            curvature = step @ change
        self.hessian += change[:, None] * (change / curvature)
        self.hessian -= expected[:, None] * (expected / predicted)
        if not np.isfinite(self.hessian).all():
            self.hessian = None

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

    def _aim(self) -> None:
        self._step = self._direction()
        longest = np.abs(self._step).max()
        if not 0 < longest < np.inf:
            return self._look_closer()
        self._step /= max(longest, 1)
        self._line = [(0.0, float(self._merit(self._here[None])[0]), self._here)]
        self._try(0.4, 1, 2.5)

    def _try(self, *lengths: float) -> None:
        self._lengths = lengths
        self._evaluate(self._along(np.array(lengths)[:, None]), self._take_line)

    def _along(self, length: np.ndarray | float) -> np.ndarray:
        return np.minimum(np.maximum(self._u + length * self._step, 0), 1)

    def _take_line(self, told: Points) -> None:
        outputs = self._outputs(told)
        self._line += zip(self._lengths, self._merit(outputs).tolist(), outputs, strict=True)
        self._line.sort(key=lambda entry: entry[0])
        lengths, merits, _ = zip(*self._line, strict=True)
        best = merits.index(min(merits))
        if best == 0:
            shortest = lengths[1]
            reach = (np.abs(self._step) / np.abs(self._offsets).max(axis=0)).max() * shortest
            if reach > 1 and len(lengths) < 16:
                return self._try(shortest / 125, shortest / 25, shortest / 5)
            return self._look_closer()
        if best == len(lengths) - 1:
            if len(lengths) < 25:
                return self._try(lengths[-1] * 3, lengths[-1] * 9, lengths[-1] * 27)
        elif len(self._lengths) > 1:
            around = slice(best - 1, best + 2)
            length, gain = parabola(lengths[around], merits[around])
            if gain > 0.02 * (merits[0] - merits[best]):
                return self._try(length)
        self._move(*self._line[best])

    def _move(self, length: float, merit: float, outputs: np.ndarray) -> None:
        u, gain = self._along(length), self._line[0][1] - merit
        self._last = (u - self._u, self._slopes)
        self._u, self._here = u, outputs
        self._trail.append(gain)
        if self._is_stuck(merit):
            return
        if gain <= self.task.resolution(merit):
            return self._look_closer()
        self._central |= (
            length < 0.02 and self.hessian is not None and max(self._trail) < 1e-3 * abs(merit)
        )
        self._measure()

    def _is_stuck(self, merit: float) -> bool:
        """Whether the recent gains are far too small to catch up with the run's best point."""
        behind = merit - self.task.best.level
        return len(self._trail) > 1 and self._patience * sum(list(self._trail)[-2:]) < behind

    def _look_closer(self) -> None:
        """After a failed step: use central differences, then wider ones, then give up."""
        if self._merit(self._here[None])[0] > self.task.best.level and self._trail:
            return
        if self._central:
            self._doubt *= 1e4
        self._central, self._last = True, None
        if self._doubt < (1e5 if self._trail else 1e15):
            self._measure()


def parabola(x: tuple[float, ...], y: tuple[float, ...]) -> tuple[float, float]:
    """The lowest place of the parabola through three points, and its depth below the middle one."""
    left, right = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
    bend = (right - left) / (x[2] - x[0])
    if not 0 < bend < np.inf:
        return x[1], 0.0
    lowest = (x[0] + x[1]) / 2 - left / (2 * bend)
    return lowest, bend * (lowest - x[1]) * (lowest - x[1])
