"""Choosing an array for an experiment, and saying what it can't tell apart."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, product
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pymoo_oa.designs.arrays import taguchi
from pymoo_oa.designs.arrays.orthogonal import hadamard, orthogonal_array
from pymoo_oa.designs.levels import MOST_LEVELS
from pymoo_oa.designs.planning.assignment import regular_arrays
from pymoo_oa.designs.terms import Coding, Term, named_terms, some_of, term_name

MOST_FACTORS, MOST_RUNS = 64, 4096
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)  # up to MOST_LEVELS


class Plan:
    """The smallest balanced array in which main effects and `interactions` are all orthogonal."""

    def __init__(self, factors: Mapping[str, Sequence[Any]], interactions: Iterable[Any]) -> None:
        if not 1 <= len(factors) <= MOST_FACTORS:
            raise ValueError(f"a plan takes 1 to {MOST_FACTORS} factors, not {len(factors):,}")
        for name, levels in factors.items():
            if not 2 <= len(levels) <= MOST_LEVELS:
                raise ValueError(f"{name} needs 2 to {MOST_LEVELS} levels, and has {len(levels):,}")
        self.factors, self.names = dict(factors), list(factors)
        self.interactions = named_terms(interactions, self.names)
        self._n_levels = [len(levels) for levels in factors.values()]
        self._coding = Coding.complete(self._n_levels)
        self._wanted = [*self._coding.main_effects, *self.interactions]
        pairs = combinations(range(len(factors)), 2)
        self._others: list[Term] = [pair for pair in pairs if pair not in self.interactions]
        self.array = self._best_array()

    def run_sheet(self, replicates: int, seed: int) -> pd.DataFrame:
        """A row for each run, in a random order."""
        array = np.random.default_rng(seed).permutation(np.tile(self.array, (replicates, 1)))
        return pd.DataFrame(
            {
                name: np.array(levels, dtype=object)[column]
                for (name, levels), column in zip(self.factors.items(), array.T, strict=True)
            }
        )

    def description(self) -> list[str]:
        runs, whole = len(self.array), prod(self._n_levels)
        if runs == whole:
            return [f"L{runs}: all {runs} combinations of the levels, so nothing is aliased."]
        named = ", ".join(term_name(term, self.names) for term in self.interactions)
        lines = [
            f"L{runs}: {runs} of the {whole:,} combinations of the levels.",
            f"The main effects{f' and {named}' if named else ''} are clear of each other.",
        ]
        aliased = []
        for term, shares in zip(self._wanted, self._overlap(self.array), strict=True):
            parts = [
                start + some_of([term_name(self._others[k], self.names) for k in found])
                for start, holds in (("with ", shares > 0.999), ("partly with ", shares <= 0.999))
                if len(found := np.flatnonzero(holds & (shares > 1e-9)))
            ]
            if parts:
                aliased.append(f"  {term_name(term, self.names)} {'; '.join(parts)}")
        if not aliased:
            return [*lines, "They are clear of every other interaction of two factors too."]
        return [*lines, "Aliased, and right only if these other pairs do not interact:", *aliased]

    def _best_array(self) -> np.ndarray:
        arrays = sorted(self._candidates(), key=len)
        runs = next((len(array) for array in arrays if self._is_clear(array)), None)
        if runs is None:
            raise ValueError(
                f"no array of up to {MOST_RUNS:,} runs fits; "
                "use fewer levels, factors or interactions"
            )
        smallest = [array for array in arrays if len(array) == runs and self._is_clear(array)]
        return min(smallest, key=self._aliasing) if len(smallest) > 1 else smallest[0]

    def _aliasing(self, array: np.ndarray) -> tuple[float, ...]:
        """Of main effects, then of the named interactions, then among the other pairs."""
        shares, n_factors = self._overlap(array).sum(axis=1), len(self.names)
        small = [pair for pair in self._others if self._coding.df(pair) < 10]
        others = self._coding.matrix(small[:200], array)
        among_others = ((others.T @ others / len(array)) ** 2).sum()
        return tuple(np.round([shares[:n_factors].sum(), shares.sum(), among_others], 6))

    def _candidates(self) -> Iterator[np.ndarray]:
        yield from self._products()
        n_factors = len(self.names)
        if len(set(self._n_levels)) == 1:
            for strength in (2, 4) if self.interactions else (2,):
                with suppress(ValueError):  # there is none for these levels
                    array = orthogonal_array(self._n_levels[0], n_factors, strength)
                    if len(array) <= MOST_RUNS:
                        yield array
        for array in (*taguchi.variants(), hadamard(n_factors + 1)[:, 1:]):
            yield from self._assigned(array)

    def _products(self) -> Iterator[np.ndarray]:
        """A regular array for each prime in the numbers of levels, each run with each."""
        parts = []
        for prime in _PRIMES:
            powers = [sum(n % prime**k == 0 for k in range(1, 6)) for n in self._n_levels]
            if any(powers):
                parts.append(regular_arrays(prime, powers, self.interactions, MOST_RUNS))
        for arrays in product(*parts):
            if prod(map(len, arrays)) <= MOST_RUNS:
                whole = arrays[0]
                for part in arrays[1:]:
                    whole = (whole[:, None] * (part.max(axis=0) + 1) + part).reshape(
                        -1, len(self.names)
                    )
                yield whole

    def _assigned(self, array: np.ndarray) -> Iterator[np.ndarray]:
        """The first columns that have the right levels, with the first to interacting factors."""
        free = (array.max(axis=0) + 1).tolist()
        interacting = set().union(*self.interactions)
        columns = [0] * len(self.names)
        for factor in sorted(range(len(columns)), key=lambda k: k not in interacting):
            if self._n_levels[factor] not in free:
                return
            columns[factor] = free.index(self._n_levels[factor])
            free[columns[factor]] = 0
        yield array[:, columns]

    def _is_clear(self, array: np.ndarray) -> bool:
        terms = [(), *self._wanted]
        if sum(map(self._coding.df, terms)) > len(array):
            return False
        columns = self._coding.matrix(terms, array)
        return np.allclose(columns.T @ columns / len(array), np.eye(columns.shape[1]))

    def _overlap(self, array: np.ndarray) -> np.ndarray:
        """The share of each wanted term that each other pair could account for."""
        wanted, owners = self._coding.matrix(self._wanted, array), self._coding.owners(self._wanted)
        shares = np.zeros((len(self._wanted), len(self._others)))
        runs = np.arange(len(array))
        for k, (i, j) in enumerate(self._others):
            cells = csr_array((np.ones(len(runs)), (array[:, i] * MOST_LEVELS + array[:, j], runs)))
            squares = ((cells @ wanted / len(runs)) ** 2).sum(axis=0)
            n_cells = self._n_levels[i] * self._n_levels[j]
            shares[:, k] = n_cells * np.bincount(owners, squares) / np.bincount(owners)
            shares[[i, j], k] = 0  # the pair's cells hold its own main effects too
        return shares
