"""Scans, which search each variable across its whole range and combine the best values.

It is the idea of the paper's main-effect crossover, with many levels in place of two.
"""

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.core.points import MOST_CELLS, Points
from pymoo_oa.numerics.quadratic import parabola

from .base import Batch, Searcher, Shape, Stop, Strategy, Task

# A level is one value that is tried for a variable.
SCAN_LEVELS, SEPARABLE_LEVELS = 24, 120  # tuned: of a first scan, in a group with links and without
MOST_GROWTH = 4  # tuned: later scans have up to so many times the first one's levels
FIRST_LEVELS, FEWEST_LEVELS = 8, 12  # tuned: in a scan's first round, and the least in all rounds
LEAST_DIP = 1e-4  # tuned: how far below the best a gap must dip, as a share of the median value
NARROWEST_GAP = 1e-12  # tuned: a narrower gap between levels is not halved
N_COMBINATIONS = 12  # tuned: the most points that combine the variables' best levels
ADDED_UP_SHARE = 0.5  # tuned: the gains add up if all together give this share of their sum


class AxisScan(Strategy):
    """Starts short scans in a group whose variables interact, in case they do so only weakly."""

    name, claim, is_cheap = "scan", tuning.CLAIMS["scan"], True
    _levels = SCAN_LEVELS

    @staticmethod
    def suits(shape: Shape) -> bool:
        return not shape.is_separable

    def start(self, task: Task, due: int) -> Searcher | None:
        levels = self._levels * min(1 + self.runs, MOST_GROWTH)
        task = task.within(min(levels * task.n_var, task.allowance // 2))
        affordable = task.allowance > FEWEST_LEVELS * task.n_var
        return Scan(task) if affordable and task.best.feasible_value < np.inf else None


class SeparableScan(AxisScan):
    """Starts long scans in a group whose variables do not interact, as its main search."""

    name, claim = "separate", tuning.CLAIMS["separate"]
    _levels = SEPARABLE_LEVELS

    @staticmethod
    def suits(shape: Shape) -> bool:
        return shape.is_separable


class Scan(Searcher):
    """Searches lines through the best point side by side, by Brent-STEP (Baudiš and Pošík, 2015).

    Each round refines the most promising dips, and halves the gaps that most easily hide a lower
    one. If the variables are independent, the best levels together are the optimum.
    """

    doing = "scan"

    def __init__(self, task: Task, directions: np.ndarray | None = None) -> None:
        """`directions` has a row for each line to scan. By default they are the axes."""
        super().__init__(task)
        self.directions, self.gains_added_up, self._n_asked = directions, False, 0
        self._base = base = task.best.u
        directions = np.eye(task.n_var) if directions is None else directions
        # A place on a line runs from 0 to 1, between the two walls that the line meets.
        to_walls = np.where(directions != 0, np.array([[-base], [1 - base]]) / directions, np.nan)
        back = np.nanmax(to_walls.min(axis=0), axis=1)
        ahead = np.nanmin(to_walls.max(axis=0), axis=1)
        lengths = np.maximum(ahead - back, 1e-9)
        self._lines, self._origin = directions * lengths[:, None], -back / lengths
        self._places = self._origin[:, None]  # a sorted row for each line
        self._values = np.full_like(self._places, task.best.feasible_value)

    def _start(self) -> Batch:
        task = self.task
        n_levels = int(np.clip(MOST_CELLS // task.n_var**2, 4, FIRST_LEVELS))
        inner = (np.arange(n_levels - 2) + task.rng.random((task.n_var, 1))) / (n_levels - 2)
        return self._try(np.pad(inner, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))))

    def _try(self, places: np.ndarray) -> Batch:
        grid = self.task.grid[:, None]
        self._new = np.where(grid > 0, np.rint(places / grid) * grid, places)
        steps = (self._new - self._origin[:, None])[..., None] * self._lines[:, None]
        steps = np.vstack([*steps, self._best_moves() @ self._lines])
        return Batch(np.clip(self._base + steps, 0, 1), self._take)

    def _best_moves(self) -> np.ndarray:
        return self._places[np.arange(len(self._base)), self._values.argmin(axis=1)] - self._origin

    def _take(self, told: Points) -> Batch | Stop:
        places = np.hstack([self._places, self._new])
        values = np.hstack([self._values, told.feasible_value[:-1].reshape(self._new.shape)])
        order = np.arange(len(places))[:, None], places.argsort(axis=1)
        self._places, self._values = places[order], values[order]
        self._n_asked += len(told)
        has_room = self.task.allowance - self._n_asked > 6 * len(places)  # a round takes 4 each
        return self._try(self._next_places()) if has_room else self._combine()

    def _next_places(self) -> np.ndarray:
        x, y = self._places, self._values - self._values.min(axis=1, keepdims=True)
        finite = np.where(np.isfinite(y), y, 0)
        y = np.where(np.isfinite(y), y, finite.max(axis=1, keepdims=True))
        gaps, rows = np.diff(x), np.arange(len(x))[:, None]
        smallest = np.maximum(1.5 * self.task.grid, NARROWEST_GAP)[:, None]

        # How sharply a parabola must bend to dip below the best value within a gap.
        roots = np.sqrt(y + LEAST_DIP * np.median(y, axis=1, keepdims=True))
        difficulty = np.where(gaps > smallest, (roots[:, 1:] + roots[:, :-1]) / gaps, np.inf)
        middles = (x[:, :-1] + gaps / 2)[rows, difficulty.argsort(axis=1)[:, :4]]

        thirds = np.s_[:, :-2], np.s_[:, 1:-1], np.s_[:, 2:]
        lowest, depth = parabola([x[third] for third in thirds], [y[third] for third in thirds])
        is_dip = (y[:, :-2] > y[:, 1:-1]) & (y[:, 2:] >= y[:, 1:-1]) & np.isfinite(depth)
        hope = np.where(is_dip, y[:, 1:-1] - 2 * depth, np.inf)
        dips = rows, hope.argsort(axis=1)[:, :2]
        worthwhile = hope[dips] < -self.task.resolution(self.task.best.feasible_value)
        return np.hstack([middles[:, :2], np.where(worthwhile, lowest[dips], middles[:, 2:])])

    def _combine(self) -> Batch:
        """Try points that take the best level of ever more variables, the largest gain first."""
        n_var = len(self._base)
        turn = self._values.min(axis=1).argsort().argsort()
        counts = np.unique(np.geomspace(1, n_var, N_COMBINATIONS).round())[:, None]
        steps = ((turn < counts) * self._best_moves()) @ self._lines
        return Batch(np.clip(self._base + steps, 0, 1), self._end)

    def _end(self, told: Points) -> Stop:
        before = self.task.best.feasible_value
        promised = (before - self._values.min(axis=1)).sum()
        self.gains_added_up = before - told.feasible_value[-1] > ADDED_UP_SHARE * promised
        return Stop.FINISHED
