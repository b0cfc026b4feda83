"""The edges of a region, learnt from points of which it is only known whether they lie inside.

An edge is where a gently curved function of the variables changes its sign. A point lies outside
if it is beyond any one edge. Each edge's weights get a normal posterior by expectation propagation
(Minka, 2001), in which a *site* is the normal factor that stands in for one point's verdict.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

MOST_EDGES = 8  # tuned
SURPRISE = 0.1  # tuned: a point outside that had a smaller chance of it calls for a new edge
LEAST_WORTH = 0.7  # tuned: how much an edge must add to the log-likelihood of points left out
N_SWEEPS, DAMPING = 6, 0.6  # tuned: of the sites, for each fit; they carry over to the next
BLUR = 0.3  # tuned: the variance of the bends that an edge has no weight for, beside those it has
LEAST_BEND, MOST_BEND = 1e-3, 4  # tuned: the prior variance of a weight of a square; a slope's is 1
BEND_LEARNING, BEND_INERTIA, FLATTENING = 0.2, 0.2, 0.8  # tuned: see `_revised`
STRAY_CHANCE, MOST_IN_A_ROW = 0.5, 4  # tuned: see `_strays`
CERTAIN = 1 - 1e-12  # derived: a probability that leaves room for rounding


class Edges(NamedTuple):
    """A row for each edge. The weights are those of `features`, and outside is positive."""

    means: np.ndarray
    covariances: np.ndarray
    blurs: np.ndarray  # times ‖x‖⁴, the variance of what the weights leave out


def features(X: np.ndarray) -> np.ndarray:
    """Return 1, the variables and their squares, for a point or for each row."""
    return np.concatenate([np.ones((*X.shape[:-1], 1)), X, X * X], axis=-1)


class EdgeFinder:
    """Fits the edges of one region again and again as points come in, each time from the last fit.

    If points `may_stray`, one can count as outside by chance, as when a run fails at random.
    """

    def __init__(self, n_var: int, may_stray: bool) -> None:
        self._priors = np.empty((0, 2 * n_var + 1))  # the weights' variances, a row for each edge
        self._sites = np.empty((2, 0, 0))  # precisions and shifts × edges × points
        self._may_stray, self._is_first = may_stray, True
        self._unexplained: list[int] = []  # points that even an edge of their own could not explain

    def fit(self, ids: np.ndarray, X: np.ndarray, is_outside: np.ndarray, reach: float) -> Edges:
        """Fit the points `X`, which are offsets from a centre. `ids` number them as they came.

        A new edge is expected about `reach` from the centre.
        """
        n_new = max(ids.max() + 1 - self._sites.shape[2], 0)
        self._sites = np.pad(self._sites, ((0, 0), (0, 0), (0, n_new)))
        priors, sites = self._priors, self._sites[:, :, ids]
        verdicts, offset = _Verdicts(X, is_outside), X.shape[1] * reach**2
        passing = verdicts.settle(priors, sites.copy(), CERTAIN, 1)[0]
        is_stray = self._strays(ids, is_outside, is_outside & (passing > 1 - SURPRISE))
        by_luck, seed = np.where(is_stray, 1 - STRAY_CHANCE, CERTAIN), None
        for _ in range(MOST_EDGES if self._is_first else 1):
            row = np.where(is_outside & ~is_stray, passing, -1).argmax()
            if len(priors) == MOST_EDGES or is_stray[row] or passing[row] < 1 - SURPRISE:
                break
            prior, own = np.append(offset, np.ones(2 * X.shape[1])), np.zeros((2, 1, len(X)))
            passing[row], sites[:, :, row], seed = CERTAIN, 0, ids[row]
            verdicts.settle(prior[None], own, passing * by_luck, N_SWEEPS)
            priors, sites = np.vstack([priors, prior]), np.concatenate([sites, own], axis=1)
            passing = verdicts.settle(priors, sites, by_luck, N_SWEEPS if self._is_first else 1)[0]
        worth = verdicts.settle(priors, sites, by_luck, N_SWEEPS)[1]
        self._sites = np.pad(self._sites, ((0, 0), (0, len(priors) - len(self._priors)), (0, 0)))
        self._sites[:, :, ids], is_kept = sites, np.ones(len(priors), bool)
        if len(priors) > (not self._may_stray) and worth.min() < LEAST_WORTH:
            is_kept[worth.argmin()] = False
            self._unexplained += [seed] if seed is not None and not is_kept[-1] else []
        priors, self._sites, self._is_first = priors[is_kept], self._sites[:, is_kept], False
        means, covariances = verdicts.posterior(priors, sites[:, is_kept])
        self._priors = _revised(priors, means, np.einsum("kii->ki", covariances), offset)
        return Edges(means, covariances, BLUR * priors[:, -1])

    def _strays(self, ids: np.ndarray, is_outside: np.ndarray, is_odd: np.ndarray) -> np.ndarray:
        """Return which of the odd points, those that no edge explains, are put down to chance.

        A search goes back to where it has failed, so an edge shows as several odd points in a row.
        The more strays there are, the longer that row must be.
        """
        is_stray = is_odd & np.isin(ids, self._unexplained)
        if self._may_stray and is_odd.any():
            share = (is_odd.sum() - 1) / (is_odd.sum() + (~is_outside).sum())
            needed = min(1 + (not len(self._priors)) + round(10 * share), MOST_IN_A_ROW)
            in_a_row = np.all([np.isin(ids - back, ids[is_odd]) for back in range(needed)], axis=0)
            is_stray |= is_odd & ~in_a_row
        return is_stray


class _Verdicts:
    """Points that lie inside or outside, and the steps of expectation propagation on them."""

    def __init__(self, X: np.ndarray, is_outside: np.ndarray) -> None:
        self._features, self._is_outside = features(X), is_outside
        self._blur = BLUR * (X * X).sum(axis=1) ** 2

    def posterior(self, priors: np.ndarray, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariance of each edge's weights."""
        precisions = (self._features.T * sites[0][:, None]) @ self._features
        diagonals = np.einsum("kii->ki", precisions)
        diagonals += 1 / priors + 1e-13 * diagonals
        scales = (diagonals[:, :, None] * diagonals[:, None]) ** -0.5
        covariances = np.linalg.inv(precisions * scales) * scales
        return (covariances @ (sites[1] @ self._features)[..., None])[..., 0], covariances

    def settle(
        self, priors: np.ndarray, sites: np.ndarray, otherwise: np.ndarray | float, n_sweeps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Improve the `sites` in place. `otherwise` is a point's chance to pass but for the edges.

        Return each point's chance to pass, as the other points predict it, and each edge's worth.
        """
        rows, noise = self._features, priors[:, -1:] * self._blur + 1e-20
        for _ in range(n_sweeps):
            means, covariances = self.posterior(priors, sites)
            # What each edge says at each point, without that point's own site.
            variance = np.maximum(((rows @ covariances) * rows).sum(axis=2), 1e-300)
            rest = np.maximum(1 - sites[0] * variance, 1e-3)
            mean, variance = (means @ rows.T - variance * sites[1]) / rest, variance / rest
            deviation = np.sqrt(variance + noise)
            score = np.clip(mean / deviation, -6, 6)
            inside = ndtr(-score)
            passing = otherwise * inside.prod(axis=0)
            # The first two derivatives of the verdict's log-likelihood give the new site.
            density = np.exp(-score * score / 2) / (np.sqrt(2 * np.pi) * deviation * inside)
            pull = np.where(self._is_outside, passing / (1 - passing), -1) * density
            bend = np.clip(pull * (pull + score / deviation), 0, 0.95 / variance)
            precision = bend / (1 - bend * variance)
            sites += DAMPING * ([precision, pull + precision * (mean + pull * variance)] - sites)
        without = 1 - np.minimum(passing / inside, CERTAIN)
        return passing, np.log(np.where(self._is_outside, (1 - passing) / without, inside)).sum(1)


def _revised(
    priors: np.ndarray, means: np.ndarray, variances: np.ndarray, offset: float
) -> np.ndarray:
    """Return the next fit's priors, in which each edge's bend nears its evidence (MacKay, 1992).

    Without evidence of a bend an edge slowly flattens, so that far points count for more.
    """
    squares, bend = slice(priors.shape[1] // 2 + 1, None), priors[:, -1]
    n_known = np.maximum((1 - variances / priors)[:, squares].sum(axis=1), 0)
    size = (means[:, squares] ** 2).sum(axis=1) + BEND_INERTIA * FLATTENING * bend
    bend = bend * (size / (n_known + BEND_INERTIA) / bend) ** BEND_LEARNING
    revised = priors.copy()
    revised[:, 0] = means[:, 0] ** 2 + variances[:, 0] + offset
    revised[:, squares] = np.clip(bend, LEAST_BEND, MOST_BEND)[:, None]
    return revised
