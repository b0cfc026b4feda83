"""Orthogonal arrays: building them, and checking a user's own."""

from itertools import count
from math import isqrt
from typing import Any

import numpy as np

from pymoo_oa.core import checks
from pymoo_oa.designs.arrays import taguchi
from pymoo_oa.designs.arrays.codes import independent_sets
from pymoo_oa.designs.arrays.galois import ORDERS, Field, field

MAX_CELLS = 10_000_000


def orthogonal_array(levels: int | str = 3, factors: int = 4, strength: int = 2) -> np.ndarray:
    """Build an orthogonal array of integers from 0, with a row for each trial. The default is L9.

    Parameters
    ----------
    levels : 2, 3, 4, 5, 7, 8 or 9
        Or, alone, the name of one of Taguchi's arrays: "L12" (11 columns of 2 levels), "L18"
        (1 of 2 and 7 of 3) or "L36" (11 of 2 and 12 of 3).
    factors : the number of columns
    strength : 2, 3 or 4
        Any so many columns hold each combination of levels equally often. Strength 4 tells the
        interactions of pairs from main effects and from each other.
    """
    if isinstance(levels, str) and levels.upper().startswith("L"):
        if levels.upper() not in taguchi.NAMED or (factors, strength) != (4, 2):
            raise ValueError("a name must be L12, L18 or L36, with no other argument")
        return taguchi.NAMED[levels.upper()].copy()
    levels = checks.whole_number("levels", levels, minimum=2)
    factors = checks.whole_number("factors", factors, minimum=1)
    strength = checks.whole_number("strength", strength, minimum=2)
    if levels not in ORDERS:
        raise ValueError(f"levels must be a prime power: 2, 3, 4, 5, 7, 8 or 9, not {levels}")
    if strength > 4:
        raise ValueError(f"strength must be 2, 3 or 4, not {strength}")

    gf, most = field(levels), 0
    for dimension, columns in enumerate(independent_sets(gf, strength), start=1):
        most = max(most, min(len(columns), MAX_CELLS // levels**dimension))
        if factors <= most or levels ** (dimension + 1) * (most + 1) > MAX_CELLS:
            break
    if factors > most:
        raise ValueError(
            f"an array for {factors:,} factors would be too large (over {MAX_CELLS:,} entries); "
            f"with {levels} levels and strength {strength}, factors can be at most {most:,}"
        )
    array = _linear_array(gf, columns[:factors])
    if (levels, strength) == (2, 3):
        half = hadamard(factors)[:, :factors]  # above its negative, it fills the gaps between 2ⁿ
        return min(array, np.vstack([half, 1 - half]), key=len)
    return array


def _linear_array(gf: Field, columns: np.ndarray) -> np.ndarray:
    """Return a row for each vector over the field, holding its dot product with each column."""
    array = np.zeros((1, len(columns)), dtype=np.uint8)
    for coordinate in columns.T:
        array = gf.add[array[:, None], gf.multiply[:, coordinate]].reshape(-1, len(columns))
    return array.astype(int)


def hadamard(size: int) -> np.ndarray:
    """Return Paley's smallest Hadamard matrix of at least `size` rows, in 0 and 1.

    Its first column is all 0, and the others form a Plackett–Burman array.
    """
    prime = next(
        p for p in count(3, 4) if p + 1 >= size and all(p % d for d in range(2, isqrt(p) + 1))
    )
    elements = np.arange(prime)
    is_square = np.isin(elements, elements**2 % prime)
    return np.pad(is_square[elements[:, None] - elements], ((1, 0), (1, 0))).astype(int)


def check_orthogonal(array: Any) -> np.ndarray:
    """Return a copy of `array` as integers, if it is an orthogonal array of strength 2 or more."""
    try:
        given = np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.ndim != 2 or given.size == 0:
        raise ValueError("array must be a table of numbers, with a row for each trial")
    found = np.unique(given)
    n_levels = len(found)
    if n_levels < 2 or (found != np.arange(n_levels)).any():
        shown = ", ".join(f"{level:g}" for level in found[:9])
        raise ValueError(f"array must number two or more levels 0, 1, 2, …, but it holds {shown}")

    table = given.astype(int)
    n_trials, n_factors = table.shape
    for i, column in enumerate(table.T):
        if (np.bincount(column, minlength=n_levels) * n_levels != n_trials).any():
            raise ValueError(
                f"array is not orthogonal: column {i} does not hold each of the {n_levels} levels "
                "equally often; orthogonal_array() builds one that is"
            )
    for i in range(n_factors - 1):
        cells = np.sort(table[:, i, None] * n_levels + table[:, i + 1 :], axis=0)
        balanced = np.arange(n_trials) * n_levels**2 // n_trials
        uneven = (cells != balanced[:, None]).any(axis=0) | bool(n_trials % n_levels**2)
        if uneven.any():
            raise ValueError(
                f"array is not orthogonal: columns {i} and {i + 1 + uneven.argmax()} do not hold "
                "each pair of levels equally often; orthogonal_array() builds one that is"
            )
    return table
