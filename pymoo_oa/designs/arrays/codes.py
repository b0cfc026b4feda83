"""Sets of vectors over a finite field of which any `strength` are linearly independent.

Such vectors are the columns of a linear code's parity-check matrix. Their products with every
vector of the space form an orthogonal array of that strength.
"""

from collections.abc import Iterator

import numpy as np

from pymoo_oa.designs.arrays.galois import Field

# (strength, levels): polynomials g, one digit a coefficient, with x^degree = g(x). Of all
# polynomials of their degree that a search tried, these keep 1, x, x², … independent the longest.
# They give Bush's arrays, the ovoids and the Golay and Zetterberg codes, among others.
_POLYNOMIALS = {
    (3, 3): "121 2201 20121 110200 1211020 21221120 202221221",
    (3, 4): "133 3322 31303 102313 3010100",
    (3, 5): "132 1102 24121 234422",
    (3, 7): "162 5504 66306",
    (3, 8): "713 6753",
    (3, 9): "527 6134",
    (4, 2): "10011100 110000101 1111101110 10111010111 110101110101 11001111011110",
    (4, 3): "1211 20111 220202 2012110 20221220 212222101 2002020200",
    (4, 4): "3323 22121 233033 3231312 30322210",
    (4, 5): "1233 14413 112142",
    (4, 7): "6364 31214",
    (4, 8): "5513 70355",
    (4, 9): "3618 34585",
}


def independent_sets(gf: Field, strength: int) -> Iterator[np.ndarray]:
    """Yield the largest such set that we can build in 1, 2, 3, … dimensions, a vector a row."""
    known = _POLYNOMIALS.get((strength, gf.order), "").split()
    polynomials = {len(digits): np.array(list(map(int, digits))) for digits in known}
    vectors = np.ones((1, 1), dtype=np.uint8)
    while True:
        yield vectors
        dimension = vectors.shape[1] + 1
        grown = _Builder(gf, strength, dimension)
        for vector in np.pad(vectors, ((0, 0), (0, 1))):
            grown.add(vector)
        vectors = grown.completed()
        if dimension in polynomials:
            vectors = max(vectors, _powers_of_x(gf, strength, polynomials[dimension]), key=len)


def _powers_of_x(gf: Field, strength: int, polynomial: np.ndarray) -> np.ndarray:
    builder = _Builder(gf, strength, len(polynomial))
    power = np.eye(len(polynomial), dtype=np.uint8)[0]
    while builder.allows(power):
        builder.add(power)
        power = gf.add[np.append(0, power[:-1]), gf.multiply[power[-1], polynomial]]
    return builder.completed()


class _Builder:
    """A growing set, which tracks the vectors that too few of its members would add up to."""

    def __init__(self, gf: Field, strength: int, dimension: int) -> None:
        self.gf = gf
        self.vectors: list[np.ndarray] = []
        self._weights = gf.order ** np.arange(dimension)
        # _sums[j] holds the combinations of j members; only those below strength − 1 grow on.
        self._sums = [np.zeros((int(j == 0), dimension), np.uint8) for j in range(strength - 1)]
        self._dependent = np.zeros(gf.order**dimension, dtype=bool)
        self._dependent[0] = True

    def allows(self, vector: np.ndarray) -> bool:
        return not self._dependent[vector @ self._weights]

    def add(self, vector: np.ndarray) -> None:
        self.vectors.append(vector)
        multiples = self.gf.multiply[1:, vector]
        for j in reversed(range(len(self._sums))):
            sums = self.gf.add[self._sums[j][:, None], multiples].reshape(-1, len(vector))
            self._dependent[sums @ self._weights] = True
            if j + 1 < len(self._sums):
                self._sums[j + 1] = np.vstack([self._sums[j + 1], sums])

    def completed(self) -> np.ndarray:
        """Add the lowest vector allowed until none is left. At strength 2 that is Rao–Hamming."""
        while not self._dependent[lowest := self._dependent.argmin()]:
            self.add(lowest // self._weights % self.gf.order)
        return np.array(self.vectors, dtype=np.uint8)
