"""How a run is scored: by the error targets that it reaches, and by the hypervolume of its front.

With several objectives a run's error is its *shortfall*: 1 less the hypervolume of its feasible
points, as a share of the best hypervolume known. All other statistics then work as they do for one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from pymoo_oa.core.pareto import REFERENCE, thinned

TARGETS = 10.0 ** np.linspace(2, -8, 51)  # as in the COCO benchmarks
SHORTFALL_TARGETS = 10.0 ** np.linspace(-0.1, -4, 40)
MOST_EXACT_OBJECTIVES = 4  # with more, an exact hypervolume can take hours
N_DIRECTIONS = 2**13  # along which a hypervolume is then estimated, the same for every front
MOST_KNOWN_POINTS = 1000  # of a known front, kept for IGD+ and the figures


def targets(n_obj: int) -> np.ndarray:
    """Return the errors that a run should reach, from the largest down."""
    return TARGETS if n_obj == 1 else SHORTFALL_TARGETS


def budgets(n_var: int, evals: int, n_obj: int = 1) -> np.ndarray:
    """Return the budgets over which the score `area` averages. The last is the whole budget."""
    per_variable, count = (10, 60) if n_obj == 1 else (2, 40)
    return np.geomspace(min(per_variable * n_var, evals), evals, count).round()


def share_reached(hits: Sequence[int], within: np.ndarray, n_obj: int = 1) -> np.ndarray:
    """Return the share of the targets that a run has reached within each budget.

    `hits` holds the evaluation that first reached each target, for those that were reached.
    """
    return np.searchsorted(hits, within, side="right") / len(targets(n_obj))


def fronts_within(n_eval: np.ndarray, F: np.ndarray, within: np.ndarray) -> list[np.ndarray]:
    """Return, for each rising budget, the rows of `F` that were non-dominated by then."""
    fronts, rows, start = [], np.empty(0, int), 0
    for end in np.searchsorted(n_eval, within, side="right"):
        if end > start:
            rows, start = np.append(rows, np.arange(start, end)), end
            rows = rows[moocore.is_nondominated(F[rows])]
        fronts.append(rows)
    return fronts


@dataclass(frozen=True)
class Yardstick:
    """What the fronts of a problem are measured against.

    Each objective is scaled to 0 at `ideal` and 1 at `nadir`. A hypervolume is the part of the box
    up to `corner` that a front dominates, and `best_volume` is the largest known. `points` are some
    of the true front, if that is known.
    """

    ideal: list[float]
    nadir: list[float]
    corner: float = REFERENCE
    best_volume: float = 0.0
    points: list[list[float]] | None = None

    @classmethod
    def spanning(cls, F: np.ndarray) -> "Yardstick":
        """Return the yardstick on which the non-dominated rows of `F` span 0 to 1.

        An objective that does not vary among them is scaled by its range in all rows, or else by 1.
        """
        front = F[moocore.is_nondominated(F)]
        ideal, span, whole_span = front.min(axis=0), np.ptp(front, axis=0), np.ptp(F, axis=0)
        span = np.select([span > 0, whole_span > 0], [span, whole_span], 1)
        return cls(ideal.tolist(), (ideal + span).tolist())

    @classmethod
    def of_true_front(cls, F: np.ndarray) -> "Yardstick":
        F = F[moocore.is_nondominated(F)]
        scale, points = cls.spanning(F), F[thinned(F, MOST_KNOWN_POINTS)].tolist()
        return cls(scale.ideal, scale.nadir, best_volume=scale.volume(F), points=points)

    def scaled(self, F: np.ndarray) -> np.ndarray:
        return (F - self.ideal) / np.subtract(self.nadir, self.ideal)

    def volume(self, F: np.ndarray) -> float:
        """Return the hypervolume of a front."""
        shares, corner = self.scaled(F), np.full(len(self.ideal), self.corner)
        if not len(shares := shares[(shares < corner).all(axis=1)]):
            return 0.0
        if len(corner) <= MOST_EXACT_OBJECTIVES:
            return float(moocore.hypervolume(shares, ref=corner))
        shares = shares[moocore.is_nondominated(shares)]
        return float(moocore.hv_approx(shares, ref=corner, nsamples=N_DIRECTIONS))

    def igd_plus(self, F: np.ndarray) -> float | None:
        """Return how far a front falls short of the true front's points, on average."""
        if self.points is None or not len(F):
            return None
        return float(moocore.igd_plus(self.scaled(F), ref=self.scaled(np.array(self.points))))
