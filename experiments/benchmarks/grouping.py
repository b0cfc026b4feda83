"""A benchmark of finding hidden groups among 1,000 variables: our analysis against ERDG."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa import analyze_interactions
from pymoo_oa.experiments.benchmarks.speed import Ratio

SEEDS = range(1, 6)
BOUND = 32.0
DECADES = 6  # over which the groups' weights are spread
ONLY_GROUPS = (25,) * 10 + (50,) * 5 + (100,) * 5
SOME_GROUPS = (25,) * 4 + (50,) * 2 + (100,)  # and 700 free variables

Term = Callable[[np.ndarray], np.ndarray]  # near 1 over most of the box


def ellipsoid(z: np.ndarray) -> np.ndarray:
    axes = np.logspace(0, 6, z.shape[1])
    return ((z / BOUND) ** 2 * axes).sum(axis=1) / axes.sum()


def rastrigin(z: np.ndarray) -> np.ndarray:
    return ((z / 6) ** 2 + 10 * (1 - np.cos(np.pi * z / 3))).mean(axis=1) / 25


def ripples(z: np.ndarray) -> np.ndarray:
    """Return a function so rugged that it has up to about 1e12 ripples across the box."""
    return np.exp(np.cos((z * z) ** 3).mean(axis=1))


TERMS: dict[str, tuple[Term, ...]] = {
    "smooth": (ellipsoid,),
    "rugged": (ripples,),
    "mixed": (ellipsoid, rastrigin, ripples),
}


class HiddenGroups(Problem):
    """A weighted sum of `terms`, in turn, on shifted and rotated groups of shuffled variables.

    The variables that are left over are free, in a Rastrigin function that is not rotated.
    """

    def __init__(
        self, sizes: tuple[int, ...], terms: tuple[Term, ...], seed: int, n_var: int = 1000
    ) -> None:
        super().__init__(n_var=n_var, xl=-BOUND, xu=BOUND)
        rng = np.random.default_rng([seed, 2021])
        *self.groups, self.free = np.split(rng.permutation(n_var), np.cumsum(sizes))
        self._shift = rng.uniform(-BOUND / 2, BOUND / 2, n_var)
        self._rotations = [np.linalg.qr(rng.standard_normal((n, n)))[0] for n in sizes]
        self._weights = rng.permutation(np.logspace(-DECADES / 2, DECADES / 2, len(sizes)))
        self._terms = [terms[k % len(terms)] for k in range(len(sizes))]

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        x = x - self._shift
        out["F"] = rastrigin(x.take(self.free, axis=1)) if len(self.free) else 0.0
        parts = zip(self.groups, self._rotations, self._weights, self._terms, strict=True)
        for group, rotation, weight, term in parts:
            # A product for each point has the same last digits in a batch of any size.
            out["F"] += weight * term((x.take(group, axis=1)[:, None] @ rotation)[:, 0])


class ERDG:
    """Efficient recursive differential grouping (Yang et al. 2021). It runs when it is made."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.n_eval = problem, 0
        self.groups: list[list[int]] = []
        rest = list(range(problem.n_var))
        self._at_lower = self._value([], [])
        while rest:
            group = [rest.pop(0)]
            while rest:
                self._group, self._at_upper = group, self._value(group, [])
                if not (joining := self._linked(rest, self._contrast(rest))):
                    break
                group, rest = group + joining, sorted(set(rest) - set(joining))
            self.groups.append(sorted(group))

    def _linked(self, others: list[int], contrast: float) -> list[int]:
        """Return those of `others` that interact with the group, by halving them repeatedly."""
        if not contrast or len(others) == 1:
            return others if contrast else []
        first, second = others[: len(others) // 2], others[len(others) // 2 :]
        of_first = self._contrast(first)
        if not of_first:
            return self._linked(second, contrast)
        linked = self._linked(first, of_first)
        if abs(of_first - contrast) <= self._error:
            return linked
        return linked + self._linked(second, self._contrast(second))

    def _contrast(self, others: list[int]) -> float:
        """Return how much moving `others` changes the effect of moving the group; 0 if rounding."""
        apart, together = self._value([], others), self._value(self._group, others)
        values = np.array([self._at_lower, -self._at_upper, -apart, together])
        self._error = (np.sqrt(self.problem.n_var) + 2) * 2.0**-53 * abs(values).sum()
        return float(values.sum()) if abs(values.sum()) > self._error else 0.0

    def _value(self, at_upper: list[int], at_middle: list[int]) -> float:
        lower, upper = self.problem.bounds()
        x = lower.copy()
        x[at_upper], x[at_middle] = upper[at_upper], (lower + upper)[at_middle] / 2
        self.n_eval += 1
        return float(self.problem.evaluate(x)[0])


class Score(NamedTuple):
    """How well a method found the hidden groups, and at what cost."""

    n_eval: int
    exact: int  # groups
    wrongly_alone: int  # variables


def score(problem: HiddenGroups, groups: list[list[int]], n_eval: int) -> Score:
    exact = sum(sorted(group.tolist()) in groups for group in problem.groups)
    alone = {group[0] for group in groups if len(group) == 1}
    return Score(n_eval, exact, len(alone - set(problem.free.tolist())))


def contest(problem: HiddenGroups, seed: int) -> tuple[Score, Score]:
    """Score our analysis and ERDG on a problem. Ours may spend as many evaluations as ERDG did."""
    erdg = ERDG(problem)
    analysis = analyze_interactions(problem, seed=seed, max_evals=erdg.n_eval)
    return score(problem, analysis.groups, analysis.n_eval), score(
        problem, erdg.groups, erdg.n_eval
    )


def against_erdg(_n_evals: int = 0) -> Iterator[Ratio]:
    """Measure the share of the groups that we find exactly. It must reach 0.95, and ERDG's."""
    for kind, terms in TERMS.items():
        for layout, sizes in (("20 groups", ONLY_GROUPS), ("7 groups, 700 free", SOME_GROUPS)):
            scores = [contest(HiddenGroups(sizes, terms, seed), seed) for seed in SEEDS]
            ours, theirs = (Score(*totals) for totals in np.sum(scores, axis=0).tolist())
            count, what = len(sizes) * len(SEEDS), f"{kind}, {layout}"
            yield Ratio(
                f"{what}: exact",
                ours.exact / count,
                max(0.95, theirs.exact / count),
                True,
                f"{ours.exact} of {count} in {ours.n_eval // len(SEEDS):,} evaluations, "
                f"against {theirs.exact} in {theirs.n_eval // len(SEEDS):,}",
            )
            detail = f"against {theirs.wrongly_alone}"
            yield Ratio(f"{what}: wrongly alone", ours.wrongly_alone, 0, False, detail)
