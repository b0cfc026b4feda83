"""Limits that only say yes or no, as smooth constraints of a step.

Such a limit is a flag among the constraints, or the region in which runs give no result.
"""

import numpy as np

from pymoo_oa.numerics.edges import EdgeFinder, Edges, features

from .evidence import Evidence

POINTS_EACH = 25  # tuned: the nearest points that an edge is fitted to, for each axis and two more


class HiddenLimits:
    """The edges of all hidden limits, in the coordinates z that `axes @ z` places in the chart.

    A step's *caution* is the number of standard deviations by which it keeps inside each edge.
    """

    def __init__(self, edges: Edges, axes: np.ndarray, centre_passes: bool) -> None:
        self._edges, self._axes = edges, axes
        self._sizes = np.linalg.norm(edges.means[:, 1 : len(axes) + 1] @ axes, axis=1) + 1e-300
        # No step is asked to be safer than a centre that has passed, or none would be possible.
        self._most_caution = -self.scores(0 * axes[:1])[0] if centre_passes else np.inf

    @classmethod
    def of(
        cls, seen: Evidence, offsets: np.ndarray, axes: np.ndarray, finders: dict[int, EdgeFinder]
    ) -> "HiddenLimits | None":
        """Fit the points at these `offsets` from the centre. None if they show no edge.

        `finders` holds the earlier fits of each limit, and is brought up to date.
        """
        order, fits = np.linalg.norm(offsets, axis=1).argsort(), []
        reach = float(np.linalg.norm(axes) / np.sqrt(len(axes)))
        for limit, verdicts in zip((0, *seen.flags), seen.verdicts.T, strict=True):
            rows = order[verdicts[order] != 0][: POINTS_EACH * (len(axes) + 2)]
            if (is_outside := verdicts[rows] > 0).any() and not is_outside.all():
                finder = finders.setdefault(limit, EdgeFinder(len(axes), may_stray=limit == 0))
                fits.append(finder.fit(seen.rows[rows], offsets[rows], is_outside, reach))
        if not any(len(fit.means) for fit in fits):
            return None
        edges = Edges(*map(np.concatenate, zip(*fits, strict=True)))
        return cls(edges, axes, centre_passes=not seen.is_barred[order[0]])

    def __len__(self) -> int:
        return len(self._sizes)

    def scores(self, Z: np.ndarray) -> np.ndarray:
        """Return how many standard deviations each row lies beyond each edge."""
        (means, covariances, blurs), X = self._edges, Z @ self._axes.T
        rows = features(X)
        variances = np.maximum(((rows @ covariances) * rows).sum(axis=2).T, 1e-300)
        return rows @ means.T / np.sqrt(variances + np.outer((X * X).sum(axis=1) ** 2, blurs))

    def at(self, z: np.ndarray, caution: float) -> tuple[np.ndarray, np.ndarray]:
        """Return about how many radii a point lies too far out at each edge, and rows of slopes."""
        (means, covariances, blurs), x = self._edges, self._axes @ z
        cautions, row = np.minimum(caution, self._most_caution), features(x)
        leaning = covariances @ row
        deviations = np.sqrt(np.maximum(leaning @ row, 1e-300) + blurs * (x @ x) ** 2)
        shares = (cautions / deviations)[:, None]
        linear, squares = np.hsplit((means + shares * leaning)[:, 1:], 2)
        slopes = linear + 2 * x * (squares + shares * blurs[:, None] * (x @ x))
        values = means @ row + cautions * deviations
        return values / self._sizes, slopes @ self._axes / self._sizes[:, None]
