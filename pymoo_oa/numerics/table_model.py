"""A function as the sum of main effects and pair tables, measured on a grid of levels."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import make_interp_spline

from pymoo_oa.numerics.elimination import Tables, lowest_combination

SPLINE_LEVELS = 8  # tuned: the splines are read at up to so many places for each measured level
MOST_CAUTION = 1.5  # tuned: a runner-up pays up to so many times the splines' disagreement
SAME_DIP = 0.75  # tuned: a runner-up must differ by more than this share of a level's spacing


class TableModel:
    """A sum of tables for single variables and pairs, whose levels are spread from 0 to 1."""

    def __init__(self, tables: Tables, order: list[int], finest: int) -> None:
        self._tables, self._order = dict(tables), order
        self._n_var, n_levels = len(order), len(tables[0,])
        self._levels = np.linspace(0, 1, n_levels)
        self._fine = np.linspace(0, 1, min(finest, SPLINE_LEVELS * n_levels))
        self._pairs = [scope for scope in tables if len(scope) == 2]
        self.can_interpolate = n_levels > 6 and all(np.isfinite(t).all() for t in tables.values())
        if self.can_interpolate:
            self._centre()

    def _centre(self) -> None:
        """Move the mean of each row and column of the pair tables into the main effects."""
        for i, j in self._pairs:
            table = self._tables[i, j]
            rows = table.mean(axis=1)
            columns = table.mean(axis=0) - rows.mean()
            self._tables[i, j] = table - rows[:, None] - columns
            self._tables[i,] = self._tables[i,] + rows
            self._tables[j,] = self._tables[j,] + columns

    def best_levels(self) -> np.ndarray:
        """Return the combination of measured levels with the lowest sum."""
        return self._levels[lowest_combination(self._tables, self._order)]

    def best_between_levels(self) -> np.ndarray:
        """Return the place with the lowest sum, by splines through the measured levels."""
        return self._fine[lowest_combination(self._interpolated(caution=1)[0], self._order)]

    def alternative(self, known: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return a runner-up: the best place that differs from `known` in some random variables.

        Splines are too coarse to rank rivals that are nearly equal, so those must be tried.
        """
        tables, doubt = self._interpolated(caution=rng.uniform(0, MOST_CAUTION))
        near = np.abs(self._fine - known[:, None]) < SAME_DIP / len(self._levels)
        banned = rng.permutation(self._n_var) < (self._n_var + 1) ** rng.random() ** 2
        bonus = 2 * doubt * rng.random()
        for i in range(self._n_var):
            tables[i,] = tables[i,] + np.where(near[i], np.inf if banned[i] else -bonus, 0)
        return self._fine[lowest_combination(tables, self._order)]

    def _interpolated(self, caution: float) -> tuple[Tables, float]:
        """Return finer tables from quintic splines, and how far cubic ones disagree on average.

        Each value is raised by `caution` times the disagreement there.
        """
        quintic, disagreement, doubt = _latest_splines(self)
        return {scope: quintic[scope] + caution * disagreement[scope] for scope in quintic}, doubt

    def _splines(self) -> tuple[Tables, Tables, float]:
        unit = np.eye(len(self._levels))
        splines = [make_interp_spline(self._levels, unit, k=k)(self._fine) for k in (5, 3)]
        quintic, disagreement = {}, {}
        for scope, table in self._tables.items():
            quintic[scope], cubic = (
                s @ table @ s.T if len(scope) == 2 else s @ table for s in splines
            )
            disagreement[scope] = np.abs(quintic[scope] - cubic)
        return quintic, disagreement, sum(gap.mean() / self._n_var for gap in disagreement.values())


# Splines are slow to make and take tens of MB, too much for every group and checkpoint to hold.
_latest_splines = lru_cache(maxsize=1)(TableModel._splines)
