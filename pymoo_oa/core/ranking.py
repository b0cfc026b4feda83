"""The rules that say which of two evaluated points is better.

A point has a `violation`, which is 0 if it is feasible, and a `value`, which is infinite if its
evaluation failed. Failed points rank last. Otherwise the smaller violation wins, then the smaller
value. Among failed points violation still counts, since it can lead out of the failing region.
"""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual


def violations(G: np.ndarray, H: np.ndarray) -> np.ndarray:
    """Return each row's constraint violation, by pymoo's tolerances. NaN counts as infinite."""
    if not (G.size or H.size):
        return np.zeros(len(G))
    config = Individual.default_config()
    with np.errstate(over="ignore", invalid="ignore"):
        total = _excess(G, **config["cv_ieq"]) + _excess(np.abs(H), **config["cv_eq"])
    total[np.isnan(total)] = np.inf
    total[total <= config["cv_eps"]] = 0
    return total


def _excess(C: np.ndarray, eps: float, scale: Any, pow: Any, func: Any) -> np.ndarray:
    if C.size == 0:
        return np.zeros(len(C))
    excess = np.maximum(C - eps, 0)
    if scale is not None:
        excess = excess / scale
    if pow is not None:
        excess = excess**pow
    return excess.sum(axis=1) if func is np.sum else np.apply_along_axis(func, 1, excess)


def summed(F: np.ndarray) -> np.ndarray:
    """Return the sum of each row's objectives, which is finite only if all of them are."""
    if F.shape[1] == 1:
        return F[:, 0]
    with np.errstate(over="ignore", invalid="ignore"):
        return F.sum(axis=1)


def usable_values(f: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Return `f`, with infinity wherever the objective or a constraint failed."""
    return np.where(np.isfinite(f) & (violation < np.inf), f, np.inf)


def best_first(value: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Return the indices that sort the points, ties going to the lower index."""
    if not np.count_nonzero(violation):
        return value.argsort(kind="stable")
    return np.lexsort((value, violation, value == np.inf))


def mating_scores(value: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Return the scores that a crossover analyses, with a row for each mating.

    That is the trials' values if they are all feasible and can be summed, or else their ranks.
    """
    plain = (violation == 0) & (np.abs(value) < 1e300)
    if np.count_nonzero(plain) == plain.size:
        return value
    return np.where(plain.all(axis=1, keepdims=True), value, _average_ranks(value, violation))


def _average_ranks(value: np.ndarray, violation: np.ndarray) -> np.ndarray:
    n_matings, n_trials = value.shape
    order = best_first(value.ravel(), violation.ravel())
    keys = np.column_stack([value.ravel(), violation.ravel()])[order]
    places = np.empty(value.size, dtype=int)
    places[order] = np.append(0, (keys[1:] != keys[:-1]).any(axis=1).cumsum())
    mating = np.arange(n_matings)[:, None]
    places = places.reshape(value.shape) + mating * value.size  # keeps the matings apart
    ladder = np.sort(places, axis=None)
    first, last = ladder.searchsorted(places), ladder.searchsorted(places, side="right") - 1
    return (first + last) / 2 - mating * n_trials


def dominator_counts(F: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Count, for each trial, the feasible trials of its mating that dominate it.

    `F` has the shape (matings, trials, objectives).
    """
    usable = np.isfinite(F).all(axis=2) & (violation < np.inf)
    mine, theirs = F[:, :, None], F[:, None]
    dominated = (theirs <= mine).all(axis=3) & (theirs < mine).any(axis=3)
    counts = (dominated & (usable & (violation == 0))[:, None]).sum(axis=2)
    return np.where(usable, counts, np.inf)
