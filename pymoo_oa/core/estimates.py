"""What repeated runs say about each design of a noisy problem, and which design is the best."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pymoo_oa.core import ranking
from pymoo_oa.core.points import Points

LEAST_MARGIN = 1.0  # tuned: standard errors by which a noisy mean is raised, however sure it is
ENOUGH_RUNS = 12  # tuned: from so many on, a design's own scatter is trusted


class Estimate(NamedTuple):
    """The mean outputs of one design, with the runs behind them and their standard errors."""

    point: Points  # the design, with its mean F, G and H in the place of one run's
    rows: np.ndarray  # its runs that did not fail, as rows of the points that were given
    error: np.ndarray  # of F, G and H; NaN if there is only one run

    @property
    def n_runs(self) -> int:
        return len(self.rows)


class Estimates:
    """The mean and the scatter of each output, with a row for each design that has worked.

    Of many noisy means the lowest is a lucky one. So designs are ranked by `cautious` means, which
    are raised by as much as luck could have lowered them. Luck goes further when a design has few
    runs or a wide scatter, and when many others have had the same chance.
    """

    def __init__(self, points: Points, n_equalities: int = 0) -> None:
        self._points, self._n_equalities = points, n_equalities
        self._worked = np.flatnonzero(points.value < np.inf)
        self.X, first, design, self.counts = np.unique(
            points.X[self._worked], True, True, True, axis=0
        )
        self._design, counts = design.ravel(), self.counts[:, None]
        outputs = np.maximum(points.outputs[self._worked], -1e150)  # −∞ is a constraint that is met
        with np.errstate(all="ignore"):
            shifts = self._sums(outputs - outputs[first][self._design]) / counts
            self.means = outputs[first] + shifts  # exact where the runs agree
            squares = self._sums((outputs - self.means[self._design]) ** 2)
            self.deviations = np.sqrt(squares / np.maximum(counts - 1, 1))
            self._pooled = np.sqrt(np.nansum(squares, axis=0) / max((counts - 1).sum(), 1))

    @property
    def errors(self) -> np.ndarray:
        """The standard errors of the means, for making decisions.

        A few runs can agree by chance, so a design's scatter is taken to be at least a share of the
        pooled scatter of all. That share is 1 for a single run, and halves with each further one.
        """
        counts = self.counts[:, None]
        shares = np.where(counts < ENOUGH_RUNS, 0.5 ** np.minimum(counts - 1, ENOUGH_RUNS), 0)
        return np.maximum(self.deviations, self._pooled * shares) / np.sqrt(counts)

    @property
    def cautious(self) -> np.ndarray:
        """The means, raised to their upper confidence bounds by Student's t distribution.

        If m designs have at least half as many runs as this one, the bound fails with a chance of
        1 / (2 m²), or less. So of two designs whose means are alike, the better known one wins.
        """
        counts, errors = self.counts, self.errors
        n_rivals = len(counts) - np.sort(counts).searchsorted(counts / 2)
        freedom = np.maximum(np.where(counts > 1, counts, counts.max(initial=1)) - 1, 1)
        luck = np.maximum(-stdtrit(freedom, 0.5 / n_rivals**2), LEAST_MARGIN)
        cautious, end = self.means.copy(), errors.shape[1] - self._n_equalities
        with np.errstate(all="ignore"):
            cautious[:, :end] += luck[:, None] * errors[:, :end]
        return np.where(np.isnan(cautious), np.inf, cautious)

    def best_first(self) -> np.ndarray:
        """Return the order of the designs by their cautious means, feasible ones first."""
        cautious = self.cautious
        return np.lexsort((-self.counts, cautious[:, 0], self.violations(cautious)))

    def of(self, design: int) -> Estimate:
        """Return one design's estimate. Outputs that it cannot average are a typical run's."""
        rows, mean = self._worked[self._design == design], self.means[design]
        value = mean[: self._points.n_obj].sum()
        point = self._points.take([rows[np.abs(self._points.value[rows] - value).argmin()]])
        point.outputs[:], point.value[:] = mean, value
        point.violation[:] = self.violations(mean[None])
        if self._points.measured is not None:
            point.measured = self._points.measured[rows].mean(axis=0, keepdims=True)
        error = self.deviations[design] / np.sqrt(len(rows) if len(rows) > 1 else np.nan)
        return Estimate(point, rows, error)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self.counts), values.shape[1]))
        np.add.at(sums, self._design, values)
        return sums

    def violations(self, outputs: np.ndarray) -> np.ndarray:
        end = outputs.shape[1] - self._n_equalities
        return ranking.violations(outputs[:, self._points.n_obj : end], outputs[:, end:])


def best_estimate(points: Points, n_equalities: int = 0) -> Estimate | None:
    """Return the design that the runs show most surely to be good, or None if all of them failed.

    Where repeated runs agree, or none was repeated, that is simply the best point.
    """
    estimates = Estimates(points, n_equalities)
    return estimates.of(estimates.best_first()[0]) if len(estimates.X) else None
