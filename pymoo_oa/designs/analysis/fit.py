"""The least-squares fit of an experiment's main effects and interactions."""

from collections.abc import Sequence

import numpy as np

from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.terms import AVERAGED, CURVATURE, Term

# Limits on the model that one order of interaction makes. The work is that of its decomposition.
MOST_COLUMNS, MOST_ENTRIES, MOST_WORK = 10_000, 30_000_000, 1e10
ROUNDING = 1e-9


def is_affordable(runs: Runs, order: int) -> bool:
    """Tell whether the model with every interaction up to an order is small enough to fit."""
    by_order = np.eye(order + 1)[0]  # the number of columns of each order
    for factor in runs.factors:
        by_order[1:] += runs.coding.df((factor,)) * by_order[:-1]
    n_rows, n_columns = len(runs.settings), by_order.sum()
    entries = n_rows * n_columns
    work = entries * min(n_rows, n_columns)
    return n_columns <= MOST_COLUMNS and entries <= MOST_ENTRIES and work <= MOST_WORK


def decomposed(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the singular value decomposition, cut to the matrix's rank."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    rank = (values > ROUNDING * values.max(initial=1)).sum()
    return left[:, :rank], values[:rank], right[:rank]


class Fit:
    """A model fitted to the mean of each setting, weighted by its number of responses.

    Coefficients and sums of squares are those of (y − `offset`) / `scale`, which can't overflow.
    """

    def __init__(self, runs: Runs, terms: Sequence[Term]) -> None:
        self.runs, self.coding, self.terms = runs, runs.coding, [(), *terms]
        ends = np.cumsum([0, *map(self.coding.df, self.terms)])
        self.slices = {term: slice(*ends[k : k + 2]) for k, term in enumerate(self.terms)}
        self.offset = runs.y[0]
        self.scale = abs(runs.y - self.offset).max() or 1.0
        y = (runs.y - self.offset) / self.scale
        means = runs.by_setting(y)
        self._weights = np.sqrt(runs.counts)
        self._y = self._weights * means

        self.span, values, self._rows = decomposed(self.weighted(self.terms))
        self.solver = self._rows.T / values @ self.span.T  # from weighted means to coefficients
        self.coefficients = self.solver @ self._y
        self.covariance = self._rows.T / values**2 @ self._rows  # for a variance of 1
        self.has_full_rank = len(values) == len(self.coefficients)

        self.misfit = self.unexplained(self._y)  # of each setting's weighted mean
        scatter = y - means[runs.setting_of]
        self.residuals = scatter + (self.misfit / self._weights)[runs.setting_of]
        # What rounding leaves of an effect that is exactly 0, as a root sum of squares.
        self.negligible = np.sqrt(len(y)) * (1e-13 + 4e-16 * abs(self.offset) / self.scale)
        self.residual_sum_sq, self.repeats_sum_sq, self.total_sum_sq = (
            size**2 if size > self.negligible else 0.0
            for size in map(np.linalg.norm, (self.residuals, scatter, y - y.mean()))
        )
        self.residual_df = len(y) - len(values)

    def unexplained(self, columns: np.ndarray) -> np.ndarray:
        """Return what is left of some weighted columns once the model's terms are taken out."""
        return columns - self.span @ (self.span.T @ columns)

    def weighted(self, terms: Sequence[Term]) -> np.ndarray:
        return self._weights[:, None] * self.coding.matrix(terms, self.runs.settings)

    def is_determined(self, term: Term) -> bool:
        leverage = (self._rows[:, self.slices[term]] ** 2).sum(axis=0)
        return len(leverage) > 0 and leverage.min() > 1 - ROUNDING

    def readings(self, settings: np.ndarray) -> np.ndarray:
        """Return the rows that turn the coefficients into the mean response at each setting.

        A row is NaN where the model says nothing, as at a level that has no response. With centre
        points, one factor at its middle level puts all the others there.
        """
        settings, centred = settings.copy(), self.coding.centres
        is_centre = self.coding.is_centre(settings)
        is_unknown = is_centre & np.isin(settings[:, centred], (0, 2)).any(axis=1)
        settings[np.flatnonzero(is_centre)[:, None], centred] = 1
        fixed = set(np.flatnonzero((settings != AVERAGED).any(axis=0)).tolist())
        for factor in fixed:
            is_unknown |= ~np.append(self.coding.seen[factor], True)[settings[:, factor]]
        rows = np.zeros((len(settings), len(self.coefficients)))
        for term, own in self.slices.items():
            if term == CURVATURE or fixed.issuperset(term):
                rows[:, own] = self.coding.columns(term, settings)
        rows[is_unknown] = np.nan
        return rows

    def estimates(self, readings: np.ndarray, coefficients: np.ndarray | None = None) -> np.ndarray:
        """Apply rows from `readings` to the fit, in the response's unit but without `offset`.

        What the runs don't determine is NaN.
        """
        values = readings @ (self.coefficients if coefficients is None else coefficients)
        values[abs(values) * np.sqrt(len(self.runs.y)) < self.negligible] = 0
        unseen = abs(readings - readings @ self._rows.T @ self._rows).max(axis=1, initial=0)
        return np.where(unseen < 1e-6, self.scale * values, np.nan)

    def tidy(self, values: np.ndarray) -> np.ndarray:
        """Drop the digits that are only rounding, so that a mean of 45.25 is just that."""
        decimals = 13 - int(np.floor(np.log10(self.scale)))
        return np.round(values, decimals) if abs(decimals) < 250 else values

    def errors(self, readings: np.ndarray) -> np.ndarray:
        """Return the standard errors of `estimates`, in units of one response's noise."""
        return np.sqrt(abs((readings @ self.covariance * readings).sum(axis=1)))

    def pair(self, first: int, second: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Return a pair's table of means, and the matrix that solves for its coefficients.

        A pair outside the model is fitted as if it alone were added. If it can't be, return None.
        """
        term = (min(first, second), max(first, second))
        shape = (len(self.coding.seen[first]), len(self.coding.seen[second]))
        grid = np.full((shape[0] * shape[1], len(self.runs.names)), AVERAGED)
        grid[:, [first, second]] = np.indices(shape).reshape(2, -1).T
        if term in self.slices:
            means, solver = self.estimates(self.readings(grid)), self.solver[self.slices[term]]
            return self.tidy(self.offset + means.reshape(shape)), solver
        columns = self.weighted([term])
        left, values, right = decomposed(self.unexplained(columns))
        if not 0 < len(values) == columns.shape[1]:
            return None
        solver = right.T / values @ left.T
        own = solver @ self._y
        means = self.estimates(self.readings(grid), self.coefficients - self.solver @ columns @ own)
        means += self.scale * self.coding.columns(term, grid) @ own
        return self.tidy(self.offset + means.reshape(shape)), solver
