"""The terms of a factorial model, and their columns."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from math import prod
from typing import Any

import numpy as np

from pymoo_oa.designs import frames
from pymoo_oa.formats.cells import folded

Term = tuple[int, ...]  # the factors of a main effect or an interaction
CURVATURE: Term = (-1,)  # the centre points against the rest
AVERAGED = -1  # in place of a level: the mean over all of a factor's levels
LONGEST_LIST = 6


def term_name(term: Term, names: Sequence[str], joint: str = ":") -> str:
    return "curvature" if term == CURVATURE else joint.join(names[k] for k in term)


def some_of(labels: Sequence[str], most: int = LONGEST_LIST) -> str:
    more = len(labels) - most
    return ", ".join(labels[:most]) + f" and {more:,} more" * (more > 0)


def named_terms(interactions: Iterable[Any], names: Sequence[str]) -> list[Term]:
    """From "a:b" or ("a", "b"). One of three or more factors brings those within it along."""
    terms: list[Term] = []
    for each in [interactions] if isinstance(interactions, str) else interactions:
        keys = _split(each, names) if isinstance(each, str) else each
        try:
            factors = sorted(frames.position(_as_spelt(key, names), names) for key in keys)
            if not 2 <= len(set(factors)) == len(factors) <= 6:
                raise ValueError("it takes 2 to 6 different factors")
        except ValueError as error:
            raise ValueError(f"{each!r} is no interaction like speed:rate: {error}") from None
        for size in range(2, len(factors) + 1):
            terms += combinations(factors, size)
    return sorted(set(terms), key=lambda term: (len(term), term))


def _as_spelt(key: Any, names: Sequence[str]) -> Any:
    alike = [name for name in names if isinstance(key, str) and folded(name) == folded(key)]
    return alike[0] if len(alike) == 1 else key


def _split(text: str, names: Sequence[str]) -> list[str]:
    """At each colon that is not within a name, as that of "mix 1:2" is."""
    parts = text.split(":")
    for end in range(len(parts) - 1, 0, -1):
        if (first := ":".join(parts[:end]).strip()) in names and text.strip() not in names:
            return [first, *_split(":".join(parts[end:]), names)]
    return [text.strip()] if text.strip() in names else [part.strip() for part in parts]


@cache
def contrasts(n_levels: int) -> np.ndarray:
    """Orthogonal polynomials. They sum to 0, so they test what sum coding tests."""
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_levels), n_levels - 1)
    return np.linalg.qr(powers)[0][:, 1:] * np.sqrt(n_levels)


class Coding:
    """Turns settings, a row of level numbers each, into the columns of a model.

    `seen` marks each factor's levels that have a response. `centres` gives, for each factor that
    has centre points, its middle level's place between −1 and 1.
    """

    def __init__(self, seen: Sequence[np.ndarray], centres: dict[int, float] | None = None) -> None:
        self.seen, self.centres = list(seen), centres or {}
        self._codes = []
        for factor, is_seen in enumerate(seen):
            if factor in self.centres:
                codes = np.array([[-1], [self.centres[factor]], [1]])
            else:
                codes = np.zeros((len(is_seen), is_seen.sum() - 1))
                codes[is_seen] = contrasts(is_seen.sum())
            self._codes.append(np.pad(codes, ((0, 1), (0, 0))))  # the last row is for AVERAGED
        self.main_effects: list[Term] = [(factor,) for factor in range(len(seen))]

    @classmethod
    def complete(cls, n_levels: Iterable[int]) -> "Coding":
        return cls([np.ones(count, dtype=bool) for count in n_levels])

    def df(self, term: Term) -> int:
        return 1 if term == CURVATURE else prod(self._codes[k].shape[1] for k in term)

    def is_centre(self, settings: np.ndarray) -> np.ndarray:
        return (settings[:, list(self.centres)] == 1).any(axis=1)

    def columns(self, term: Term, settings: np.ndarray) -> np.ndarray:
        """The empty term is the constant."""
        if term == CURVATURE:
            return self.is_centre(settings)[:, None] * 1.0
        columns = np.ones((len(settings), 1))
        for k in term:
            columns = columns[:, :, None] * self._codes[k][settings[:, k], None]
            columns = columns.reshape(len(settings), -1)
        return columns

    def matrix(self, terms: Sequence[Term], settings: np.ndarray) -> np.ndarray:
        nothing = np.empty((len(settings), 0))
        return np.hstack([nothing, *(self.columns(term, settings) for term in terms)])

    def owners(self, terms: Sequence[Term]) -> np.ndarray:
        """For each column of `matrix`, the place of its term."""
        return np.repeat(np.arange(len(terms)), [self.df(term) for term in terms])
