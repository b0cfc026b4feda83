"""The least-squares fit of an experiment's main effects and interactions."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.terms import AVERAGED, CURVATURE, Term

# Of the model that one order of interaction makes. The work is that of its decomposition.
MOST_COLUMNS, MOST_ENTRIES, MOST_WORK = 10_000, 30_000_000, 1e10
ROUNDING = 1e-9


def is_affordable(runs: Runs, order: int) -> bool:
    """Whether the model with every interaction up to `order` is within the limits."""
    by_order = np.eye(order + 1)[0]  # the number of columns of each order
    for term in runs.coding.main_effects:
        by_order[1:] += runs.coding.df(term) * by_order[:-1]
    n_rows, n_columns = len(runs.settings), by_order.sum()
    entries = n_rows * n_columns
    work = entries * min(n_rows, n_columns)
    return n_columns <= MOST_COLUMNS and entries <= MOST_ENTRIES and work <= MOST_WORK


def separable_terms(runs: Runs, order: int, named: Sequence[Term]) -> tuple[list[Term], bool]:
    """The terms to fit, and whether an order was left out for its size alone.

    Main effects come first, then the `named` interactions, then each order in turn. An interaction
    joins if those within it have, and if no mix of the terms before and beside it can pose as it.
    """
    coding, factors = runs.coding, range(len(runs.names))
    kept = [*coding.main_effects, *([CURVATURE] if coding.centres else [])]
    for size in sorted({len(term) for term in named}):
        kept += _separable(runs, kept, [term for term in named if len(term) == size])
    sizes = [size for size in range(2, order + 1) if is_affordable(runs, size)]
    for size in sizes:
        rivals = [term for term in combinations(factors, size) if term not in named]
        kept += _separable(runs, kept, rivals)
    kept.sort(key=lambda term: (term == CURVATURE, len(term), term))
    return kept, len(sizes) < order - 1


def _separable(runs: Runs, kept: list[Term], rivals: list[Term]) -> list[Term]:
    known = set(kept)
    ready = {term for term in rivals if known.issuperset(combinations(term, len(term) - 1))}
    if not ready:
        return []
    terms = [(), *kept, *rivals]
    rows = _decomposed(runs.coding.matrix(terms, runs.settings))[2]
    doubtful = set(runs.coding.owners(terms)[(rows**2).sum(axis=0) < 1 - ROUNDING])
    return [
        term
        for place, term in enumerate(terms)
        if term in ready and place not in doubtful and runs.coding.df(term)
    ]


def _decomposed(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The singular value decomposition, cut to the matrix's rank."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    rank = (values > ROUNDING * values.max(initial=1)).sum()
    return left[:, :rank], values[:rank], right[:rank]


class Fit:
    """Settings are the rows, weighted by their number of responses, so repeats cost little.

    Coefficients and sums of squares are of (y − `offset`) / `scale`, which can't overflow.
    """

    def __init__(self, runs: Runs, terms: Sequence[Term]) -> None:
        self.runs, self.coding, self.terms = runs, runs.coding, [(), *terms]
        ends = np.cumsum([0, *map(self.coding.df, self.terms)])
        self.blocks = {term: slice(*ends[k : k + 2]) for k, term in enumerate(self.terms)}
        self.offset = runs.y[0]
        self.scale = abs(runs.y - self.offset).max() or 1.0
        y = (runs.y - self.offset) / self.scale
        means = runs.by_setting(y)
        self._weights = np.sqrt(runs.counts)
        self._y = self._weights * means

        self._span, values, self._rows = _decomposed(self.weighted(self.terms))
        self.solver = self._rows.T / values @ self._span.T  # from weighted means to coefficients
        self.coefficients = self.solver @ self._y
        self.covariance = self._rows.T / values**2 @ self._rows  # for a variance of 1

        lack_of_fit = self._y - self._span @ (self._span.T @ self._y)
        residual = np.hypot(np.linalg.norm(y - means[runs.setting_of]), np.linalg.norm(lack_of_fit))
        # What rounding leaves of an effect that is exactly 0, as a root sum of squares.
        self.negligible = np.sqrt(len(y)) * (1e-13 + 4e-16 * abs(self.offset) / self.scale)
        self.residual_sum_sq = residual**2 if residual > self.negligible else 0.0
        self.residual_df = len(y) - len(values)
        self.has_full_rank = len(values) == len(self.coefficients)

    def weighted(self, terms: Sequence[Term]) -> np.ndarray:
        return self._weights[:, None] * self.coding.matrix(terms, self.runs.settings)

    def is_determined(self, term: Term) -> bool:
        leverage = (self._rows[:, self.blocks[term]] ** 2).sum(axis=0)
        return len(leverage) > 0 and leverage.min() > 1 - ROUNDING

    def readings(self, settings: np.ndarray) -> np.ndarray:
        """The rows that turn coefficients into the mean at each setting; NaN where there is none.

        One factor at its centre puts all there that have centre points.
        """
        settings, centred = settings.copy(), list(self.coding.centres)
        is_centre = self.coding.is_centre(settings)
        is_unknown = is_centre & np.isin(settings[:, centred], (0, 2)).any(axis=1)
        settings[np.flatnonzero(is_centre)[:, None], centred] = 1
        fixed = set(np.flatnonzero((settings != AVERAGED).any(axis=0)).tolist())
        for factor in fixed:
            is_unknown |= ~np.append(self.coding.seen[factor], True)[settings[:, factor]]
        rows = np.zeros((len(settings), len(self.coefficients)))
        for term, block in self.blocks.items():
            if term == CURVATURE or fixed.issuperset(term):
                rows[:, block] = self.coding.columns(term, settings)
        rows[is_unknown] = np.nan
        return rows

    def estimates(self, readings: np.ndarray, coefficients: np.ndarray | None = None) -> np.ndarray:
        """In the response's unit, without `offset`. What the runs don't determine is NaN."""
        values = readings @ (self.coefficients if coefficients is None else coefficients)
        values[abs(values) * np.sqrt(len(self.runs.y)) < self.negligible] = 0
        unseen = abs(readings - readings @ self._rows.T @ self._rows).max(axis=1)
        return np.where(unseen < 1e-6, self.scale * values, np.nan)

    def tidy(self, values: np.ndarray) -> np.ndarray:
        """Without the digits that are only rounding, so that a mean of 45.25 is just that."""
        decimals = 13 - int(np.floor(np.log10(self.scale)))
        return np.round(values, decimals) if abs(decimals) < 250 else values

    def errors(self, readings: np.ndarray) -> np.ndarray:
        """The standard errors of `estimates`, if that of one response is 1."""
        return np.sqrt(abs((readings @ self.covariance * readings).sum(axis=1)))

    def pair(self, first: int, second: int) -> tuple[np.ndarray, np.ndarray] | None:
        """A pair's table of means, and the solver for its coefficients.

        A pair outside the model is fitted as if it alone were added. None if it can't be.
        """
        term = (min(first, second), max(first, second))
        shape = (len(self.coding.seen[first]), len(self.coding.seen[second]))
        grid = np.full((shape[0] * shape[1], len(self.runs.names)), AVERAGED)
        grid[:, [first, second]] = np.indices(shape).reshape(2, -1).T
        if term in self.blocks:
            means, solver = self.estimates(self.readings(grid)), self.solver[self.blocks[term]]
            return self.tidy(self.offset + means.reshape(shape)), solver
        columns = self.weighted([term])
        left, values, right = _decomposed(columns - self._span @ (self._span.T @ columns))
        if not 0 < len(values) == columns.shape[1]:
            return None
        solver = right.T / values @ left.T
        own = solver @ self._y
        means = self.estimates(self.readings(grid), self.coefficients - self.solver @ columns @ own)
        means += self.scale * self.coding.columns(term, grid) @ own
        return self.tidy(self.offset + means.reshape(shape)), solver
