"""Choosing the terms of the model, and finding the aliases that each of them stands for.

Effects are aliases if the runs give them the same column, so that only their sum can be measured.
Such a set is an alias chain, and the model has one term for it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np
from scipy.special import fdtrc

from pymoo_oa.designs.analysis.anova import SIGNIFICANT, Anova
from pymoo_oa.designs.analysis.fit import ROUNDING, Fit, decomposed, is_affordable
from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.terms import CURVATURE, Term, in_order

FEWEST_RESIDUAL_DF = 4  # with fewer, Lenth's method on all the chains judges the noise better
MOST_LOST_SHARE = 0.3  # of a regular fraction; a Plackett–Burman array lacks more of any
MOST_LOST_FROM_SCREENING = 2  # runs, where they leave too few even for the main effects
MOST_STEPS = 5  # terms of the small model in which a partly aliased pair is looked for
FALSE_ALARMS = 0.01  # the chance that noise alone brings any optional term into the model


class ModelChoice:
    """The terms of the model that the runs support, in `terms`.

    Main effects come first, then the `named` interactions, and then each order in turn. If the
    order is not `fixed`, one more is looked at, so that no large effect is taken for noise.
    """

    def __init__(self, runs: Runs, order: int, named: Sequence[Term], fixed: bool) -> None:
        self.runs, coding = runs, runs.coding
        self._two_level = [
            k for k in runs.factors if coding.df((k,)) == 1 and k not in runs.quantities
        ]
        self._n_lost = _runs_lost_from_a_regular_fraction(runs, self._two_level)
        self._weights = self._weights_of_factors()
        self.terms: list[Term] = [(k,) for k in runs.blocks]
        self.stood_out: list[Term] = []  # those that joined only because they are large
        self._add_main_effects()
        self.terms += [(k, k) for k in runs.quantities] + [CURVATURE] * bool(coding.centres)
        for size in sorted({len(term) for term in named}):
            self._add_separable([term for term in named if len(term) == size])
        sizes = [size for size in range(2, order + 1) if is_affordable(runs, size)]
        self.is_too_large = len(sizes) < order - 1
        for size in sizes:
            self._add_separable(self._others(size))
            self.terms += self._chains(size)
        if not (fixed or named or runs.quantities) and len(runs.factors) == 2:
            self._spare_the_interaction()
        if not (fixed or runs.quantities) and is_affordable(runs, order + 1):
            self._add_higher_chains(order + 1)
            sizes.append(order + 1)
        for size in sizes:
            if size == 2 and self._has_room_for(size):
                self._add_partly_aliased_pairs()
            self._add_those_that_stand_out(size)
            if self._has_room_for(size):  # one of these could pose as a higher interaction
                break
        self.terms = in_order(self.terms)

    def _others(self, size: int) -> list[Term]:
        """Return the interactions of one size that the model lacks, with the likeliest first."""
        others = set(combinations(self.runs.factors, size)) - set(self.terms)
        return sorted(others, key=lambda term: (-round(self._weights[list(term)].sum(), 6), term))

    def _has_room_for(self, size: int) -> bool:
        return bool((_gains(Fit(self.runs, self.terms), self._others(size)) >= 0).any())

    def _weights_of_factors(self) -> np.ndarray:
        """Score each factor by its own effect, since strong factors are the ones that interact."""
        mean = Fit(self.runs, [])
        sums_sq = _gains(mean, self.runs.coding.main_effects)
        return np.nan_to_num(np.round(sums_sq, 14)) ** 0.25

    def _add_main_effects(self) -> None:
        """Add them all, but for the faintest if a screening array has lost a run or two."""
        runs, effects = self.runs, self.runs.coding.main_effects[: len(self.runs.factors)]
        n_missing = 1 + sum(map(runs.coding.df, [*self.terms, *effects])) - len(runs.settings)
        if 0 < n_missing <= min(MOST_LOST_FROM_SCREENING, len(runs.settings) / 7):
            pairs = (Fit(runs, pair) for pair in combinations(effects, 2))
            if all(pair.has_full_rank for pair in pairs):  # or the fault is not a lost run's
                effects = [term for term, _ in _by_size(runs, self.terms, effects)]
        self.terms += effects

    def _add_separable(self, rivals: list[Term]) -> None:
        """Add each interaction that no mix of the model's terms and its rivals can pose as."""
        coding, known = self.runs.coding, set(self.terms)
        ready = {term for term in rivals if known.issuperset(combinations(term, len(term) - 1))}
        if ready:
            terms = [(), *self.terms, *rivals]
            rows = decomposed(coding.matrix(terms, self.runs.settings))[2]
            doubtful = set(coding.owners(terms)[(rows**2).sum(axis=0) < 1 - ROUNDING])
            clear = (term for place, term in enumerate(terms) if place not in doubtful)
            self.terms += [term for term in clear if term in ready and coding.df(term)]

    def _chains(self, size: int) -> list[Term]:
        """Return a member of each alias chain that a regular fraction has room for.

        Each lost run leaves room for one fewer, and it is the smallest that goes.
        """
        if self._n_lost is None:
            return []
        members = [term for term in self._others(size) if set(term) <= set(self._two_level)]
        return [term for term, _ in _by_size(self.runs, self.terms, members)]

    def _add_higher_chains(self, first: int) -> None:
        """Fit the chains of higher orders too, if they would make a residual too small to use.

        The one interaction of all factors stays the residual, as in textbooks, unless it is large.
        """
        n_factors = len(self.runs.factors)
        if Fit(self.runs, self.terms).residual_df + (self._n_lost or 0) >= FEWEST_RESIDUAL_DF:
            return
        for size in range(first, n_factors + 1):
            if not (Fit(self.runs, self.terms).residual_df and is_affordable(self.runs, size)):
                break
            chains = self._chains(size)
            if first < n_factors or self._is_any_significant(chains):
                self.terms += chains

    def _spare_the_interaction(self) -> None:
        """In a two-way table without repeats, leave a faint interaction to be the residual."""
        pair = (0, 1)
        if pair in self.terms and self.runs.coding.df(pair) >= FEWEST_RESIDUAL_DF:
            is_saturated = not Fit(self.runs, self.terms).residual_df
            if is_saturated and not self._is_any_significant([pair]):
                self.terms.remove(pair)

    def _is_any_significant(self, terms: list[Term]) -> bool:
        anova = Anova(Fit(self.runs, in_order({*self.terms, *terms})))
        return any(anova.p_value(term) < SIGNIFICANT for term in terms)

    def _add_partly_aliased_pairs(self) -> None:
        """Add the pairs of a small model that explains the runs far better than chance would.

        The residual of an array such as L12 is too small to show a pair, so this starts from no
        effects, and lets factors and pairs compete (after Hamada and Wu 1992).
        """
        runs, pairs = self.runs, self._others(2)
        blocks = [term for term in self.terms if term[0] in runs.blocks]
        rivals = [term for term in self.terms if term not in blocks] + pairs
        path = list(islice(_by_size(runs, blocks, rivals), MOST_STEPS))
        while path and not path[-1][1] < FALSE_ALARMS / len(path):
            path.pop()
        found = _by_size(runs, self.terms, [term for term, _ in path if term in pairs])
        self.stood_out += [term for term, _ in found]
        self.terms += self.stood_out

    def _add_those_that_stand_out(self, size: int) -> None:
        """Add interactions that are far too large to be noise, also if they are partly aliased."""
        for term, p_value in _by_size(self.runs, self.terms, self._others(size)):
            if not p_value < FALSE_ALARMS:
                break
            self.terms.append(term)
            self.stood_out.append(term)


def _by_size(runs: Runs, terms: list[Term], candidates: list[Term]) -> Iterator[tuple[Term, float]]:
    """Yield the candidates that a model has room for, each time the one that explains the most.

    Of aliases, the first is taken. Each comes with its p-value against the residual that it
    leaves, times the number that it was picked from (Bonferroni's bound).
    """
    terms = list(terms)
    while candidates:
        fit = Fit(runs, terms)
        gains = _gains(fit, candidates)
        candidates = [term for term, gain in zip(candidates, gains, strict=True) if gain >= 0]
        if not candidates:
            return
        gains = gains[gains >= 0]
        df = np.array([runs.coding.df(term) for term in candidates])
        place = np.argmax(gains / df >= (1 - 1e-6) * max(gains / df) - fit.negligible**2)
        left, left_df = max(fit.residual_sum_sq - gains[place], 0), fit.residual_df - df[place]
        with np.errstate(all="ignore"):
            ratio = gains[place] / df[place] / (left / left_df) if fit.residual_sum_sq else 0
        terms.append(candidates.pop(place))
        yield terms[-1], len(gains) * fdtrc(df[place], left_df, ratio) if left_df > 1 else 1


def _gains(fit: Fit, candidates: Sequence[Term]) -> np.ndarray:
    """Return the sum of squares that each term would add to a fit, or NaN if it has no room."""
    df = np.array([fit.coding.df(term) for term in candidates])
    gains = np.full(len(df), np.nan)
    for width in set(df) - {0}:
        places = np.flatnonzero(df == width)
        columns = fit.unexplained(fit.weighted([candidates[k] for k in places.tolist()]))
        own = columns.reshape(len(columns), -1, width).transpose(1, 0, 2)
        directions, lengths, _ = np.linalg.svd(own, full_matrices=False)
        has_room = lengths[:, -1] > 1e-6
        gains[places[has_room]] = ((fit.misfit @ directions[has_room]) ** 2).sum(axis=1)
    return gains


def _runs_lost_from_a_regular_fraction(runs: Runs, factors: list[int]) -> int | None:
    """Count the settings that two-level factors lack of a 2ᵏ⁻ᵖ design, or None if they form none.

    Such a design is a coset of a linear code, so its size follows from the settings' rank modulo 2.
    """
    corners = runs.settings[~runs.coding.is_centre(runs.settings)][:, factors]
    bits = np.unique(corners != corners[0], axis=0)
    size, n_settings = 1, len(bits)
    while bits.any():
        row, column = np.argwhere(bits)[0]
        bits = bits ^ np.outer(bits[:, column], bits[row])
        size *= 2
    return size - n_settings if size - n_settings <= MOST_LOST_SHARE * size else None


def aliases_in(fit: Fit, order: int) -> dict[Term, list[Term]]:
    """Return, for each term of a fit, the interactions left out that it fully accounts for."""
    runs, coding = fit.runs, fit.coding
    sizes = [size for size in range(2, order + 1) if is_affordable(runs, size)]
    others = [term for size in sizes for term in combinations(runs.factors, size)]
    others = [term for term in others if term not in fit.slices]
    corners = runs.settings[~coding.is_centre(runs.settings)]

    def centred(terms: list[Term]) -> np.ndarray:
        columns = coding.matrix(terms, corners)
        return columns - columns.mean(axis=0)

    columns, owners, found = centred(others), coding.owners(others), {}
    total = np.bincount(owners, (columns**2).sum(axis=0), len(others))
    for term in fit.terms[1:] if others else ():
        within = decomposed(centred([term]))[0].T @ columns
        explained = np.bincount(owners, (within**2).sum(axis=0), len(others))
        if len(places := np.flatnonzero((total > ROUNDING) & (explained > (1 - ROUNDING) * total))):
            found[term] = [others[place] for place in places]
    return found
