"""The search for the smallest regular array over a prime field that keeps interactions clear.

Each factor gets one column, a vector, for each power of the prime in its number of levels. An
effect occupies sums of multiples of its factors' vectors, and is clear if no other named effect
does. This is the search that Taguchi's linear graphs stand in for.
"""

from collections.abc import Iterator, Sequence
from itertools import count, product

import numpy as np

from pymoo_oa.designs.arrays.taguchi import full_factorial

MOST_STEPS = 3000  # of one search; then the next size is tried


def regular_arrays(
    prime: int,
    powers: Sequence[int],
    interactions: Sequence[tuple[int, ...]],
    sizes: range,
    late: int | None = None,
) -> list[np.ndarray]:
    """Return arrays of the least of the `sizes` that fits. Factor k has prime^powers[k] levels.

    The factor `late` is placed last, so that the others get as many different settings as can be.
    """
    n_links = [sum(k in term for term in interactions) for k in range(len(powers))]
    hardest_first = sorted(range(len(powers)), key=lambda k: (k == late, -powers[k], -n_links[k]))
    owner = np.repeat(hardest_first, np.array(powers)[hardest_first])
    terms = {
        *((k,) for k in hardest_first),
        *(tuple(k for k in term if powers[k]) for term in interactions),
    } - {()}
    n_effects = 1 + sum(np.prod([prime ** powers[k] - 1.0 for k in term]) for term in terms)
    if n_effects > sizes[-1]:
        return []
    words = np.array([word for term in sorted(terms) for word in _words(prime, owner, term)])
    for dimension in count(1):
        if prime**dimension > sizes[-1]:
            break
        if prime**dimension >= max(n_effects, sizes[0]):
            searches = [_Search(prime, dimension, words, odd_first) for odd_first in (False, True)]
            if found := [search for search in searches if search.complete()]:
                return [search.array(owner, len(powers)) for search in found]
    return []


def _words(prime: int, owner: np.ndarray, term: tuple[int, ...]) -> Iterator[np.ndarray]:
    """Yield the sums of columns that make up an effect, each scaled so that it ends in 1."""
    columns = np.flatnonzero(np.isin(owner, term))
    for multiples in product(range(prime), repeat=len(columns)):
        word = np.zeros(len(owner), dtype=int)
        word[columns] = multiples
        if set(owner[word > 0]) == set(term) and word[word > 0][-1] == 1:
            yield word


class _Search:
    """A backtracking search for each column's vector, which tries the least aliased ones first."""

    def __init__(self, prime: int, dimension: int, words: np.ndarray, odd_first: bool) -> None:
        self.prime, self.dimension = prime, dimension
        self.space = full_factorial(*[prime] * dimension)[:, ::-1]  # row n holds the digits of n
        self.weight = np.count_nonzero(self.space, axis=1)
        # With two levels, no vector of odd weight is the sum of two others: resolution IV.
        self.is_avoided = (self.weight % 2 == 0) & odd_first
        last = words.shape[1] - 1 - np.argmax(words[:, ::-1] > 0, axis=1)
        self.words = [words[last == column, :column] for column in range(words.shape[1])]
        self.vectors = np.zeros((words.shape[1], dimension), dtype=int)
        self.steps = 0

    def complete(self) -> bool:
        nothing = np.zeros(len(self.space), dtype=int)
        return self._extend(0, 0, self._with_multiples(nothing, self.space[:1]), nothing)

    def array(self, owner: np.ndarray, n_factors: int) -> np.ndarray:
        levels = np.zeros((len(self.space), n_factors), dtype=int)
        for factor, column in zip(owner, self.vectors @ self.space[:, ::-1].T, strict=True):
            levels[:, factor] = levels[:, factor] * self.prime + column % self.prime
        return levels

    def _extend(self, column: int, rank: int, taken: np.ndarray, n_pairs: np.ndarray) -> bool:
        if column == len(self.vectors):
            return True
        earlier = self.vectors[:column]
        sums = self.words[column] @ earlier
        # Outside the span of the earlier vectors, any one is as good as another.
        choices = np.flatnonzero(taken[: self.prime**rank + 1] == 0)
        for each in sums:
            choices = choices[taken[self._number(each + self.space[choices])] == 0]
        is_in_span = choices < self.prime**rank
        keys = (-self.weight[choices], n_pairs[choices], self.is_avoided[choices], is_in_span)
        for choice in choices[np.lexsort(keys)]:
            self.steps += 1
            if self.steps > MOST_STEPS:
                break
            vector = self.vectors[column] = self.space[choice]
            now_taken = self._with_multiples(taken, sums + vector)
            if now_taken[1:].max() > 1:
                continue
            pairs = np.vstack([earlier + times * vector for times in range(1, self.prime)])
            now_rank = rank + (choice == self.prime**rank)
            if self._extend(column + 1, now_rank, now_taken, self._with_multiples(n_pairs, pairs)):
                return True
        return False

    def _number(self, vectors: np.ndarray) -> np.ndarray:
        return vectors % self.prime @ self.prime ** np.arange(self.dimension)

    def _with_multiples(self, counts: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        numbers = self._number(np.arange(1, self.prime)[:, None, None] * vectors)
        return counts + np.bincount(numbers.ravel(), minlength=len(counts))
