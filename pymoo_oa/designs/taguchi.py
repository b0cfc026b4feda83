"""Taguchi's L12, L18 and L36, which no finite field gives."""

from collections.abc import Iterator

import numpy as np


def _digits(rows: str) -> np.ndarray:
    return np.array([list(map(int, row)) for row in rows.split()])


def full_factorial(*levels: int) -> np.ndarray:
    return np.indices(levels).reshape(len(levels), -1).T


_L12 = _digits(
    "00000000000 00000111111 00111000111 01011011001 01101101010 01110110100 "
    "10110011010 10101110001 10011101100 11100001101 11010100011 11001010110"
)
# Difference schemes: any two columns differ by 0, 1 and 2 (modulo 3) equally often.
_SCHEMES = {
    6: _digits("000000 001122 010212 022110 012021 021201"),
    12: _digits(
        "000000000000 000011112222 001201220112 002102121021 012021022101 012100212210 "
        "010222011012 011220100221 021012202011 021110021202 022212110100 020121201120"
    ),
}


def _expanded(head: np.ndarray) -> np.ndarray:
    """Each row of a small array three times, beside a row of the scheme plus 0, 1 and 2."""
    shifted = (_SCHEMES[len(head)][:, None] + np.arange(3)[:, None]) % 3
    return np.hstack([head.repeat(3, axis=0), shifted.reshape(3 * len(head), -1)])


NAMED = {"L12": _L12, "L18": _expanded(full_factorial(2, 3)), "L36": _expanded(_L12)}


def variants() -> Iterator[np.ndarray]:
    """The three, and their forms with other first columns, among which interactions are clear."""
    yield from NAMED.values()
    a, b, c = full_factorial(2, 2, 3).T
    yield _expanded(np.column_stack([a, b, a ^ b, c]))
    for levels in [(6,), (4, 3), (2, 6), (12,)]:
        yield _expanded(full_factorial(*levels))
