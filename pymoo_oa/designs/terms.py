"""The terms of a model of an experiment, their names, and the columns that stand for them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations
from math import prod
from typing import Any

import numpy as np

from pymoo_oa.designs import frames
from pymoo_oa.formats.cells import folded

Term = tuple[int, ...]  # the factors of a main effect or an interaction; a square has one twice
CURVATURE: Term = (-1,)  # the centre points against the rest
AVERAGED = -1  # in place of a level: the mean over all of a factor's levels
LONGEST_LIST = 6
_JOINT = r"[:*×]"


def term_name(term: Term, names: Sequence[str], joint: str = ":") -> str:
    if term == CURVATURE:
        return "curvature"
    return f"{names[term[0]]}^2" if is_square(term) else joint.join(names[k] for k in term)


def is_square(term: Term) -> bool:
    return len(set(term)) < len(term)


def is_interaction(term: Term) -> bool:
    return len(set(term)) > 1


def with_parts(terms: Iterable[Term]) -> set[Term]:
    """Return some terms with all those within them: A:B brings A and B along."""
    return {part for t in terms for size in range(len(t)) for part in combinations(t, size + 1)}


def some_of(labels: Sequence[str], most: int = LONGEST_LIST) -> str:
    more = len(labels) - most
    return ", ".join(labels[:most]) + f" and {more:,} more" * (more > 0)


def named_terms(interactions: Iterable[Any], names: Sequence[str]) -> list[Term]:
    """Read interactions that are written as "a:b", "a*b" or ("a", "b").

    One of three or more factors brings the interactions within it along.
    """
    terms: list[Term] = []
    for each in [interactions] if isinstance(interactions, str) else interactions:
        keys = _split(each, names) if isinstance(each, str) else each
        try:
            factors = sorted(frames.position(_as_spelt(key, names), names) for key in keys)
            if not 2 <= len(set(factors)) == len(factors) <= 6:
                raise ValueError("it takes 2 to 6 different factors")
        except ValueError as error:
            raise ValueError(f"{each!r} is no interaction like speed:rate: {error}") from None
        terms.append(tuple(factors))
    return in_order(filter(is_interaction, with_parts(terms)))


def in_order(terms: Iterable[Term]) -> list[Term]:
    """Sort terms as a table shows them: main effects, interactions by size, and then curvature."""
    return sorted(terms, key=lambda term: (term == CURVATURE or is_square(term), len(term), term))


def _as_spelt(key: Any, names: Sequence[str]) -> Any:
    alike = [name for name in names if isinstance(key, str) and folded(name) == folded(key)]
    return alike[0] if len(alike) == 1 else key


def _split(text: str, names: Sequence[str]) -> list[str]:
    """Split an interaction at each : or * that is not within a name, as in "mix 1:2"."""
    if text.strip() in names:
        return [text.strip()]
    for joint in reversed(list(re.finditer(_JOINT, text))):
        if (first := text[: joint.start()].strip()) in names:
            return [first, *_split(text[joint.end() :], names)]
    return [part.strip() for part in re.split(_JOINT, text)]


@cache
def contrasts(n_levels: int) -> np.ndarray:
    """Return orthogonal polynomials over the levels. They sum to 0, as in sum coding."""
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_levels), n_levels - 1)
    return np.linalg.qr(powers)[0][:, 1:] * np.sqrt(n_levels)


class Coding:
    """Turns settings, which are rows of level numbers, into the columns of a model.

    `seen` marks each factor's levels that have a response. A factor is a set of categories, unless
    it is one of the `lines`, which give a number for each level. The factors in `centres` are
    lines whose middle level was run only in the centre points.
    """

    def __init__(
        self,
        seen: Sequence[np.ndarray],
        lines: Mapping[int, np.ndarray] | None = None,
        centres: Iterable[int] = (),
    ) -> None:
        self.seen, self.centres = list(seen), list(centres)
        self._codes = []
        for factor, is_seen in enumerate(seen):
            if lines and factor in lines:
                codes = lines[factor][:, None]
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
        return (settings[:, self.centres] == 1).any(axis=1)

    def columns(self, term: Term, settings: np.ndarray) -> np.ndarray:
        """Return a term's columns at some settings. The empty term is the constant."""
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
        """Return, for each column of the terms' matrix, the place of the term it belongs to."""
        return np.repeat(np.arange(len(terms)), [self.df(term) for term in terms])
