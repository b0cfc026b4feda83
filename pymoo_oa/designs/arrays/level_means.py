"""Main effects and interaction tables, for many experiments on one array at once."""

from functools import cached_property
from itertools import combinations

import numpy as np


class Effects:
    """The analysis of an orthogonal array with M rows, N factors and Q levels.

    Each method takes `values` of shape (…, M), one for each trial, and keeps the leading axes.
    """

    def __init__(self, array: np.ndarray) -> None:
        self.array = array
        self.n_trials, self.n_factors = array.shape
        self.n_levels = int(array.max()) + 1

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.n_factors), 2))

    def main_effects(self, values: np.ndarray) -> np.ndarray:
        """Return the sum of the trials at each level of each factor, (…, N, Q) (eq. 4)."""
        return values.take(self._trials_at_level, axis=-1).sum(axis=-1)

    def interaction_tables(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of the trials in each cell of each pair, (…, pairs, Q, Q) (eq. 9)."""
        cells = self._trials_in_cell
        if cells.shape[-1] == 1:  # as in L9
            return values.take(cells[..., 0], axis=-1)
        return values.take(cells, axis=-1).sum(axis=-1) / max(cells.shape[-1], 1)

    def strengths(self, tables: np.ndarray) -> np.ndarray:
        """Count the crossings of the lines in each pair's two plots, (…, pairs) (eq. 10)."""
        cells = tables.reshape(*tables.shape[:-2], self.n_levels**2)
        line, other_line = self._line_pairs
        sides = np.sign(cells.take(line, axis=-1) - cells.take(other_line, axis=-1))
        if np.count_nonzero(sides) < sides.size:  # touching is not crossing: keep the last side
            for level in range(1, self.n_levels):
                side = sides[..., level, :]
                np.copyto(side, sides[..., level - 1, :], where=side == 0)
        return (sides[..., 1:, :] * sides[..., :-1, :] < 0).sum(axis=(-2, -1))

    @cached_property
    def _trials_at_level(self) -> np.ndarray:
        by_level = np.argsort(self.array.T, axis=1, kind="stable")
        return by_level.reshape(self.n_factors, self.n_levels, -1)

    @cached_property
    def _trials_in_cell(self) -> np.ndarray:
        first, second = np.triu_indices(self.n_factors, k=1)
        cell = self.array.T[first] * self.n_levels + self.array.T[second]
        shape = (len(cell), self.n_levels, self.n_levels, self.n_trials // self.n_levels**2)
        return np.argsort(cell, axis=1, kind="stable").reshape(shape)

    @cached_property
    def _line_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the cells along every two lines of one plot, with a column for each two."""
        cells = np.arange(self.n_levels**2).reshape(self.n_levels, self.n_levels)
        a, b = np.triu_indices(self.n_levels, k=1)
        return np.hstack([cells[:, a], cells.T[:, a]]), np.hstack([cells[:, b], cells.T[:, b]])
