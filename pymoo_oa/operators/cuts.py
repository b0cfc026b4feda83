"""Drawing which pairs of parents cross, and where their variables are cut into factors."""

import numpy as np


def random_factors(
    rng: np.random.Generator, n_matings: int, n_var: int, n_factors: int
) -> np.ndarray:
    """Cut the variables at distinct places, and return the stretch that each is in (eq. 2)."""
    if n_var <= n_factors:  # no room for 1 < k1, nor for a choice
        return np.tile(np.arange(n_var), (n_matings, 1))
    starts = np.zeros((n_matings, n_var), dtype=int)
    allowed = starts[:, 2:]
    allowed[:, : n_factors - 1] = 1
    rng.permuted(allowed, axis=1, out=allowed)
    return starts.cumsum(axis=1)


def crossings(
    rng: np.random.Generator, prob: float, n_matings: int, n_var: int, n_factors: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the matings that cross, each with the chance `prob`, and the cuts of each."""
    crossing = (rng.random(n_matings) < prob).nonzero()[0]
    return crossing, random_factors(rng, len(crossing), n_var, n_factors)
