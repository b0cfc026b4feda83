"""Choosing an array for an experiment, and saying what it can't tell apart."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations, product
from math import gcd, prod
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pymoo_oa.designs.arrays import taguchi
from pymoo_oa.designs.arrays.orthogonal import hadamard, orthogonal_array
from pymoo_oa.designs.levels import MOST_LEVELS
from pymoo_oa.designs.planning.assignment import regular_arrays
from pymoo_oa.designs.planning.order import BLOCK
from pymoo_oa.designs.terms import Coding, Term, named_terms, some_of, term_name

MOST_FACTORS, MOST_RUNS = 64, 4096
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)  # up to MOST_LEVELS


class Plan:
    """The smallest balanced array in which main effects and `interactions` are all orthogonal.

    With `n_runs` it is the least aliased one of that size. Blocks are one more column of the array.
    """

    def __init__(
        self,
        factors: Mapping[str, Sequence[Any]],
        interactions: Iterable[Any],
        n_runs: int | None = None,
        n_blocks: int = 1,
    ) -> None:
        if not 1 <= len(factors) <= MOST_FACTORS:
            raise ValueError(f"a plan takes 1 to {MOST_FACTORS} factors, not {len(factors):,}")
        columns = {**factors, BLOCK: range(n_blocks)} if n_blocks > 1 else factors
        for name, levels in columns.items():
            if not 2 <= len(levels) <= MOST_LEVELS:
                raise ValueError(f"{name} needs 2 to {MOST_LEVELS} levels, and has {len(levels):,}")
        self.names, self._n_factors = list(columns), len(factors)
        self._has_blocks = n_blocks > 1
        self.interactions = named_terms(interactions, list(factors))
        self._n_levels = [len(levels) for levels in columns.values()]
        self._coding = Coding.complete(self._n_levels)
        self._wanted = [*self._coding.main_effects, *self.interactions]
        pairs = combinations(range(len(factors)), 2)
        self._others: list[Term] = [pair for pair in pairs if pair not in self.interactions]
        self.array = self._best_array(n_runs)
        self.blocks = self.array[:, -1] * self._has_blocks
        levels_of = zip(factors.items(), self.array.T, strict=False)
        self.settings = pd.DataFrame(
            {name: np.array(levels, dtype=object)[column] for (name, levels), column in levels_of}
        )

    def description(self) -> list[str]:
        """Say which array this is, and which effects it can't tell apart."""
        n_settings = self._n_settings(self.array)
        whole = prod(self._n_levels[: self._n_factors])
        share = f"all {whole:,}" if n_settings == whole else f"{n_settings} of the {whole:,}"
        heading = f"L{len(self.array)}: {share} combinations of the levels"
        aliased = list(self._aliases())
        if n_settings == whole and not aliased:
            return [f"{heading}, so nothing is aliased."]
        named = ", ".join(term_name(term, self.names) for term in self.interactions)
        lines = [
            f"{heading}.",
            f"The main effects{f' and {named}' if named else ''} are clear of each other.",
        ]
        if not aliased:
            return [*lines, "They are clear of every other interaction of two factors too."]
        return [*lines, "Aliased, and right only if these other pairs do not interact:", *aliased]

    def _aliases(self) -> Iterator[str]:
        for term, shares in zip(self._wanted, self._overlap(self.array), strict=True):
            parts = [
                start + some_of([term_name(self._others[k], self.names) for k in found])
                for start, holds in (("with ", shares > 0.999), ("partly with ", shares <= 0.999))
                if len(found := np.flatnonzero(holds & (shares > 1e-9)))
            ]
            if parts:
                yield f"  {term_name(term, self.names)} {'; '.join(parts)}"

    def _best_array(self, n_runs: int | None) -> np.ndarray:
        arrays = sorted(self._candidates(), key=len)
        fewest = next((len(array) for array in arrays if self._is_clear(array)), None)
        if fewest is None:
            raise ValueError(
                f"no array of up to {MOST_RUNS:,} runs fits; "
                "use fewer levels, factors or interactions"
            )
        if n_runs is not None:
            arrays = list(self._candidates_with(n_runs, arrays))
        size = n_runs or fewest
        fitting = [array for array in arrays if len(array) == size and self._is_clear(array)]
        if not fitting:
            advice = f"the smallest has {fewest}, and any multiple of that will do"
            raise ValueError(f"no balanced array of {size:,} runs fits; {advice}")
        return min(fitting, key=self._aliasing) if len(fitting) > 1 else fitting[0]

    def _candidates_with(self, n_runs: int, smaller: list[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield arrays that are made for a number of runs, and repeats of smaller ones."""
        all_clear = self._products([*self.interactions, *self._others], n_runs)
        for array in (*all_clear, *self._products(self.interactions, n_runs), *smaller):
            yield np.tile(array, (n_runs // len(array), 1))
        if len(array := hadamard(n_runs)) == n_runs:
            yield from self._assigned(array[:, 1:])

    def _aliasing(self, array: np.ndarray) -> tuple[float, ...]:
        """Measure the aliasing of main effects, of named interactions, and among other pairs."""
        shares, n_factors = self._overlap(array).sum(axis=1), self._n_factors
        small = [pair for pair in self._others if self._coding.df(pair) < 10]
        others = self._coding.matrix(small[:200], array)
        among_others = ((others.T @ others / len(array)) ** 2).sum()
        n_settings = self._n_settings(array) * self._has_blocks  # blocks must not cost any
        return tuple(
            np.round([-n_settings, shares[:n_factors].sum(), shares.sum(), among_others], 6)
        )

    def _n_settings(self, array: np.ndarray) -> int:
        return len(np.unique(array[:, : self._n_factors], axis=0))

    def _candidates(self) -> Iterator[np.ndarray]:
        yield from self._products(self.interactions)
        n_factors = len(self.names)
        if len(set(self._n_levels)) == 1:
            for strength in (2, 4) if self.interactions else (2,):
                with suppress(ValueError):  # there is none for these levels
                    array = orthogonal_array(self._n_levels[0], n_factors, strength)
                    if len(array) <= MOST_RUNS:
                        yield array
        for array in (*taguchi.variants(), hadamard(n_factors + 1)[:, 1:]):
            yield from self._assigned(array)

    def _products(self, interactions: list[Term], n_runs: int = 0) -> Iterator[np.ndarray]:
        """Build a regular array for each prime in the numbers of levels, and cross them all.

        Each is as small as can be, or else has all of its prime's share of `n_runs`.
        """
        parts = []
        for prime in _PRIMES:
            powers = [sum(n % prime**k == 0 for k in range(1, 6)) for n in self._n_levels]
            if any(powers):
                share = gcd(n_runs, prime**12)
                sizes = range(share, share + 1) if n_runs else range(1, MOST_RUNS + 1)
                search = partial(regular_arrays, prime, powers, interactions, sizes)
                parts.append(search() + (search(self._n_factors) if self._has_blocks else []))
        for arrays in product(*parts):
            if prod(map(len, arrays)) <= MOST_RUNS:
                whole = arrays[0]
                for part in arrays[1:]:
                    whole = (whole[:, None] * (part.max(axis=0) + 1) + part).reshape(
                        -1, len(self.names)
                    )
                yield whole

    def _assigned(self, array: np.ndarray) -> Iterator[np.ndarray]:
        """Give each factor the first column with its levels, starting with those that interact."""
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
        """Return the share of each wanted term that each other pair could account for."""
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
