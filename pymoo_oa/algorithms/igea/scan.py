"""Scan: search each variable across its whole range, and combine the best levels, as MC does."""

from collections.abc import Callable

import numpy as np

from pymoo_oa.algorithms.igea.search import MOST_CELLS, Search, Task, levels
from pymoo_oa.algorithms.points import Points

FIRST_LEVELS = 8


class Scan(Search):
    """Brent-STEP (Baudiš and Pošík, 2015) on lines through the best point, side by side.

    Each round refines the most promising dips, and halves the gaps that most easily hide a lower
    one. If the variables are independent, the best levels together are the optimum.
    """

    doing = "scan"

    def __init__(self, task: Task, directions: np.ndarray | None = None) -> None:
        """`directions` has a row for each line to scan. By default they are the axes."""
        super().__init__(task)
        self.gains_added_up = False
        self._base = base = task.best.u
        directions = np.eye(task.n_var) if directions is None else directions
        # A place on a line runs from 0 to 1, between the two walls that the line meets.
        to_walls = np.where(directions != 0, np.array([[-base], [1 - base]]) / directions, np.nan)
        back, ahead = (
            np.nanmax(to_walls.min(axis=0), axis=1),
            np.nanmin(to_walls.max(axis=0), axis=1),
        )
        lengths = np.maximum(ahead - back, 1e-9)
        self._lines, self._origin = directions * lengths[:, None], -back / lengths
        self._places = self._origin[:, None]  # a sorted row for each line
        self._values = np.full_like(self._places, task.best.level)
        n_levels = int(np.clip(MOST_CELLS // task.n_var**2, 4, FIRST_LEVELS))
        inner = (np.arange(n_levels - 2) + task.rng.random((task.n_var, 1))) / (n_levels - 2)
        self._try(np.pad(inner, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))))

    def _try(self, places: np.ndarray) -> None:
        grid = self.task.grid[:, None]
        self._new = np.rint(places / grid) * grid if grid.all() else places
        steps = (self._new - self._origin[:, None])[..., None] * self._lines[:, None]
        self._step_out(np.vstack([*steps, self._best_moves() @ self._lines]), self._take)

    def _step_out(self, steps: np.ndarray, then: Callable[[Points], None]) -> None:
        self._evaluate(np.clip(self._base + steps, 0, 1), then)

    def _best_moves(self) -> np.ndarray:
        return self._places[np.arange(len(self._base)), self._values.argmin(axis=1)] - self._origin

    def _take(self, told: Points) -> None:
        places = np.hstack([self._places, self._new])
        values = np.hstack([self._values, levels(told)[:-1].reshape(self._new.shape)])
        order = np.arange(len(places))[:, None], places.argsort(axis=1)
        self._places, self._values = places[order], values[order]
        if self.task.allowance - self.spent > 6 * len(places):
            self._try(self._next_places())
        else:
            self._combine()

    def _next_places(self) -> np.ndarray:
        x, y = self._places, self._values - self._values.min(axis=1, keepdims=True)
        finite = np.where(np.isfinite(y), y, 0)
        y = np.where(np.isfinite(y), y, finite.max(axis=1, keepdims=True))
        gaps, rows = np.diff(x), np.arange(len(x))[:, None]
        smallest = np.maximum(1.5 * self.task.grid, 1e-12)[:, None]

        # How sharply a parabola must bend to dip below the best value within a gap.
        roots = np.sqrt(y + 1e-4 * np.median(y, axis=1, keepdims=True))
        difficulty = np.where(gaps > smallest, (roots[:, 1:] + roots[:, :-1]) / gaps, np.inf)
        middles = (x[:, :-1] + gaps / 2)[rows, difficulty.argsort(axis=1)[:, :4]]

        slopes = np.diff(y) / gaps
        bend = np.diff(slopes) / (x[:, 2:] - x[:, :-2])
        lowest = (x[:, :-2] + x[:, 1:-1]) / 2 - slopes[:, :-1] / (2 * bend)
        depth = bend * (lowest - x[:, 1:-1]) ** 2
        is_dip = (slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0) & np.isfinite(depth)
        hope = np.where(is_dip, y[:, 1:-1] - 2 * depth, np.inf)
        dips = rows, hope.argsort(axis=1)[:, :2]
        worthwhile = hope[dips] < -self.task.resolution(self.task.best.level)
        return np.hstack([middles[:, :2], np.where(worthwhile, lowest[dips], middles[:, 2:])])

    def _combine(self) -> None:
        """Take the best levels of more and more variables, the largest gain first."""
        n_var = len(self._base)
        turn = self._values.min(axis=1).argsort().argsort()
        counts = np.unique(np.geomspace(1, n_var, 12).round())[:, None]
        self._step_out(((turn < counts) * self._best_moves()) @ self._lines, self._end)

    def _end(self, told: Points) -> None:
        promised = (self.task.best.level - self._values.min(axis=1)).sum()
        self.gains_added_up = self.task.best.level - levels(told)[-1] > 0.5 * promised
