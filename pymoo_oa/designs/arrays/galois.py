"""Finite fields of up to nine elements, as tables."""

from functools import cache
from typing import NamedTuple

import numpy as np

# order: (prime p, the coefficients of x^degree in terms of 1, x, …). Primes need no reduction.
_EXTENSIONS = {4: (2, (1, 1)), 8: (2, (1, 1, 0)), 9: (3, (2, 0))}
ORDERS = (2, 3, 4, 5, 7, 8, 9)


class Field(NamedTuple):
    """A finite field's tables of sums and products, over the elements 0 … order − 1."""

    order: int
    add: np.ndarray
    multiply: np.ndarray


@cache
def field(order: int) -> Field:
    """Build a field. An element's digits are the coefficients of a polynomial modulo a prime."""
    prime, reduction = _EXTENSIONS.get(order, (order, (0,)))
    weights = prime ** np.arange(len(reduction))
    digits = np.arange(order)[:, None] // weights % prime
    times_x = np.vstack([np.eye(len(reduction), dtype=int)[1:], reduction])
    shifted = np.stack([digits @ np.linalg.matrix_power(times_x, i) for i in range(len(reduction))])
    sums = digits[:, None] + digits
    products = np.einsum("ai,ibj->abj", digits, shifted)
    add, multiply = ((table % prime @ weights).astype(np.uint8) for table in (sums, products))
    return Field(order, add, multiply)
