"""The Pareto front of a run with several objectives: its points, its scale and an even selection.

A point *dominates* another if it is at least as good in every objective, and better in one. The
*front* is the feasible points that no other feasible point dominates.
"""

from typing import NamedTuple

import moocore
import numpy as np

from pymoo_oa.core.estimates import Estimates
from pymoo_oa.core.points import MOST_CELLS, Points

MOST_SHOWN = 1000  # points in a result; a larger front is thinned
MOST_KEPT = 100_000  # points in a `Front`, or fewer if they would hold more than `MOST_CELLS`
REFERENCE = 1.1  # cited: the usual corner from which a scaled front's hypervolume is measured
LEAST_TRADE = 1e-4  # tuned: a smaller gain in one objective is not worth a loss of 1 in another


def front_of(points: Points) -> Points:
    """Return the front among these points, or the least infeasible one if none is feasible."""
    feasible = np.flatnonzero(points.feasible_value < np.inf)
    if not len(feasible):
        return points.take([points.best_row()])
    return points.take(feasible[moocore.is_nondominated(points.F[feasible])])


def worthwhile(F: np.ndarray) -> np.ndarray:
    """Return the rows of a front without those that gain next to nothing at a great price.

    Such points would stretch the front's scale many times over. They are dominated once each
    objective counts a little towards the others (Ikeda, Kita and Kobayashi, 2001). That must hold
    on two scales: the whole extent, which such a point may set, and the median, which a crowd may.
    """
    gaps, is_kept = F - F.min(axis=0), np.zeros(len(F), bool)
    for sizes in (gaps.max(axis=0), np.median(gaps, axis=0)):
        shares = gaps / np.maximum(sizes, 1e-100 * gaps.max(axis=0) + 1e-300)
        is_kept |= moocore.is_nondominated(shares + LEAST_TRADE * shares.sum(axis=1)[:, None])
        if is_kept.all():
            break
    return np.flatnonzero(is_kept)


class Scale(NamedTuple):
    """Turns objectives into shares of a front's extent, from 0 at its best to 1 at its worst."""

    ideal: np.ndarray
    span: np.ndarray

    @classmethod
    def of(cls, F: np.ndarray) -> "Scale":
        """Return the scale of a front. An objective that does not vary on it keeps its units."""
        span = np.ptp(F[worthwhile(F)], axis=0)
        return cls(F.min(axis=0), np.where(span > 0, span, 1))

    def __call__(self, F: np.ndarray) -> np.ndarray:
        return (F - self.ideal) / self.span

    def volume(self, F: np.ndarray) -> float:
        """Return the hypervolume: how much of the box up to `REFERENCE` the points dominate."""
        return moocore.hypervolume(self(F), ref=np.full(F.shape[1], REFERENCE))


def lead(F: np.ndarray, earlier: np.ndarray) -> float:
    """Return how far a front is ahead of an earlier one at most, as a share of its extent."""
    scale = Scale.of(F)
    return float(moocore.epsilon_additive(scale(earlier), ref=scale(F)))


def compromise(F: np.ndarray) -> int:
    """Return the row of a front whose worst objective is the least bad, on the front's scale."""
    shares = Scale.of(F)(F)
    return int((shares.max(axis=1) + LEAST_TRADE * shares.sum(axis=1)).argmin())


def thinned(F: np.ndarray, count: int) -> np.ndarray:
    """Return at most `count` rows of a front, evenly spread and with the best in each objective.

    It lays ever finer grids over the front, and keeps the point nearest the middle of each cell.
    """
    if len(F) <= count:
        return np.arange(len(F))
    shares, ends = np.minimum(Scale.of(F)(F), REFERENCE), np.unique(F.argmin(axis=0))[:count]
    mix = np.sqrt(np.arange(F.shape[1]) + np.pi)  # gives each cell a number of its own
    coarse, fine = 0.0, 20.0  # the cells along each axis, as powers of 2
    for _ in range(12):
        middle = (coarse + fine) / 2
        is_few = len(np.unique(np.floor(shares * 2**middle) @ mix)) <= count
        coarse, fine = (middle, fine) if is_few else (coarse, middle)
    places, cells = np.modf(shares * 2**coarse)
    offsets = ((places - 0.5) ** 2).sum(axis=1)
    offsets[ends] = -1
    order = offsets.argsort(kind="stable")
    first = np.union1d(np.unique(cells[order] @ mix, return_index=True)[1], np.arange(len(ends)))
    return np.sort(order[first[:count]])


class FrontEstimate(NamedTuple):
    """The front of a noisy problem: each design's mean outputs, its runs and the means' errors."""

    point: Points
    n_runs: np.ndarray
    error: np.ndarray


def front_estimate(runs: Points, n_equalities: int = 0) -> FrontEstimate | None:
    """Return the front that repeated runs confirm, or None if all runs failed.

    A single run that reaches the front is likely a lucky one. So it is left out as soon as some
    repeated design is feasible, with a margin for its doubt.
    """
    estimates = Estimates(runs, n_equalities)
    if not len(estimates.X):
        return None
    F, is_feasible = estimates.means[:, : runs.n_obj], estimates.violations(estimates.cautious) == 0
    is_confirmed = is_feasible & (estimates.counts > 1)
    designs = np.flatnonzero(is_confirmed if is_confirmed.any() else is_feasible)
    if len(designs):
        designs = designs[moocore.is_nondominated(F[designs])]
        designs = designs[_shown_rows(F[designs])]
    else:
        designs = estimates.best_first()[:1]
    points, rows, errors = zip(*map(estimates.of, designs.tolist()), strict=True)
    return FrontEstimate(Points.join(points), np.array(list(map(len, rows))), np.array(errors))


def _shown_rows(F: np.ndarray) -> np.ndarray:
    rows = thinned(F, MOST_SHOWN)
    return rows[np.lexsort(F[rows].T[::-1])]


class Front:
    """The front of all the points that have been added. It sorts them only when it must."""

    def __init__(self, points: Points) -> None:
        self._kept = front_of(points)
        self._shown: Points | None = None
        self._new: list[Points] = []
        self._n_new = 0

    def add(self, points: Points) -> None:
        self._new.append(points)
        self._n_new += len(points)
        if self._n_new > max(len(self._kept), MOST_SHOWN):
            self._sort()

    @property
    def points(self) -> Points:
        """The whole front, oldest point first."""
        if self._new:
            self._sort()
        return self._kept

    @property
    def shown(self) -> Points:
        """The front as a result has it: thinned if it is large, and sorted by the objectives."""
        points = self.points
        if self._shown is None:
            self._shown = points.take(_shown_rows(points.F))
        return self._shown

    def _sort(self) -> None:
        kept = front_of(Points.join([self._kept, *self._new]))
        if len(kept) > (most := max(min(MOST_KEPT, MOST_CELLS // kept.X.shape[1]), MOST_SHOWN)):
            kept = kept.take(thinned(kept.F, max(most // 2, MOST_SHOWN)))
        self._kept, self._shown, self._new, self._n_new = kept, None, [], 0
