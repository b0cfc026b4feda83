"""Taguchi's L12, L18 and L36, and other mixed arrays that no finite field gives."""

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
_MIXED_12 = _digits("00000 00110 11000 11110 00011 01101 10101 11011 01002 01112 10012 10102")
# Difference schemes: any two columns differ by each number, modulo the largest + 1, equally often.
_D6 = _digits("000000 001122 010212 022110 012021 021201")
_D12 = _digits(
    "000000000000 000011112222 001201220112 002102121021 012021022101 012100212210 "
    "010222011012 011220100221 021012202011 021110021202 022212110100 020121201120"
)
_D18 = (_D6[:, None, :, None] + _digits("000 012 021")[:, None]).reshape(18, 18) % 3
_BINARY_D12 = np.pad(_L12, ((0, 0), (1, 0)))


def _expanded(head: np.ndarray, scheme: np.ndarray) -> np.ndarray:
    """Grow an array: repeat each row, beside the scheme's row plus 0, plus 1, and so on."""
    levels = scheme.max() + 1
    shifted = (scheme[:, None] + np.arange(levels)[:, None]) % levels
    return np.hstack([head.repeat(levels, axis=0), shifted.reshape(levels * len(head), -1)])


NAMED = {"L12": _L12, "L18": _expanded(full_factorial(2, 3), _D6), "L36": _expanded(_L12, _D12)}


def variants() -> Iterator[np.ndarray]:
    """Yield L12, L18, L24, L36 and L54, each with every mix of levels that it allows."""
    yield from (_L12, _MIXED_12, NAMED["L36"])
    for head in full_factorial(2, 3), full_factorial(6):
        yield _expanded(head, _D6)
        yield _expanded(_expanded(head, _D6), _D18)
    for head in _MIXED_12, *(full_factorial(*each) for each in [(2, 2, 3), (4, 3), (2, 6), (12,)]):
        yield _expanded(head, _BINARY_D12)
        yield _expanded(head, _D12)
