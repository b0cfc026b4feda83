"""Which pairs cross, and where they are cut."""

import numpy as np


def random_factors(
    rng: np.random.Generator, n_matings: int, n_var: int, n_factors: int
) -> np.ndarray:
    """The factor of each variable in each mating: runs between distinct cuts (eq. 2)."""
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
    """The matings that cross, each with the chance `prob`, and their factors."""
    crossing = (rng.random(n_matings) < prob).nonzero()[0]
    return crossing, random_factors(rng, len(crossing), n_var, n_factors)
