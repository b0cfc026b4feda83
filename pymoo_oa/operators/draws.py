"""Random draws that several operators share."""

import numpy as np


def distinct(n_rows: int, n_drawn: int, n_choices: int, rng: np.random.Generator) -> np.ndarray:
    """In each row, a uniform subset of range(n_choices), by Floyd's method."""
    tops = np.arange(n_choices - n_drawn, n_choices)
    drawn = (rng.random((n_drawn, n_rows)) * (tops[:, None] + 1)).astype(int)
    for k in range(1, n_drawn):
        drawn[k, (drawn[:k] == drawn[k]).any(axis=0)] = tops[k]
    return drawn.T


def random_factors(
    n_matings: int, n_var: int, n_factors: int, rng: np.random.Generator
) -> np.ndarray:
    """The factor of each variable in each mating: runs between distinct cuts (eq. 2)."""
    if n_var <= n_factors:  # no room for 1 < k1, nor for a choice
        return np.tile(np.arange(n_var), (n_matings, 1))
    cuts = 2 + distinct(n_matings, n_factors - 1, n_var - 2, rng)
    starts = np.zeros((n_matings, n_var), dtype=int)
    starts[np.arange(n_matings)[:, None], cuts] = 1
    return starts.cumsum(axis=1)
