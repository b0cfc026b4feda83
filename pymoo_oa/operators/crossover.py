"""The orthogonal-array crossovers OC, MC and IC of Chan et al. (2010).

A *mating* is a pair of parents. Its variables are cut into a few stretches, the *factors*, and each
factor has a few *levels* between the two parents. An orthogonal array says which combinations of
levels are evaluated, as *trials*. The children are chosen from the trials' scores.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.population import Population
from pymoo.core.variable import get

from pymoo_oa.core import checks
from pymoo_oa.designs.arrays.level_means import Effects
from pymoo_oa.designs.arrays.orthogonal import check_orthogonal, orthogonal_array
from pymoo_oa.operators import host, rules
from pymoo_oa.operators.cuts import crossings
from pymoo_oa.operators.draws import Draws


@dataclass
class TrialPlan:
    """The trials that the matings of one generation will evaluate."""

    effects: Effects
    matings: np.ndarray  # which of them cross
    levels: np.ndarray  # (Q, matings, variables): what each level means
    factors: np.ndarray  # (matings, variables): the column that sets each variable

    def trials(self) -> np.ndarray:
        """Return the point for each row of the array, by mating, trial and variable (eq. 3)."""
        return self._values(self.effects.array.take(self.factors, axis=1)).swapaxes(0, 1)

    def points(self, choices: np.ndarray) -> np.ndarray:
        """Return the points in which each factor has a chosen level.

        `choices` holds the levels by point, mating and factor.
        """
        first_of_mating = np.arange(0, choices[0].size, choices.shape[2])[:, None]
        return self._values(
            choices.reshape(len(choices), -1).take(self.factors + first_of_mating, 1)
        )

    def keep_to_parents(
        self, parents: np.ndarray, unordered: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Give a choice's inner levels a parent's option at random, as none lies between two."""
        first, second = parents.take(self.matings, axis=1)[:, :, unordered]
        is_first = rng.random((len(self.levels), *first.shape)) < 0.5
        is_first[0], is_first[-1] = True, False
        self.levels[:, :, unordered] = np.where(is_first, first, second)

    def _values(self, level: np.ndarray) -> np.ndarray:
        flat = level.reshape(len(level), -1) * self.factors.size
        flat += np.arange(self.factors.size)
        return self.levels.take(flat).reshape(level.shape)


def even_levels(parents: np.ndarray, n_levels: int) -> np.ndarray:
    """Return evenly spaced values from the smaller parent's to the larger's (eq. 1)."""
    levels = np.empty((n_levels, *parents.shape[1:]))
    low = np.minimum(parents[0], parents[1], out=levels[0])
    gap = np.maximum(parents[0], parents[1], out=levels[-1]) - low
    for j in range(1, n_levels - 1):
        levels[j] = low + j / (n_levels - 1) * gap
    return levels


class ArrayCrossover(Crossover):
    """A crossover that first plans trials, and then chooses children by the trials' scores.

    This package's algorithms call `plan` and `children`, and hand the trials out through `ask`. In
    pymoo's own algorithms, `do` evaluates the trials between the two steps.
    """

    def __init__(self, prob: float = 0.1, array: Any = None, **kwargs: Any) -> None:
        checks.operator_keywords(self, kwargs, "prob", "array")
        super().__init__(2, 2, prob=checks.probability("prob", prob), **kwargs)
        self.prob.bounds = (0.0, 1.0)  # for tuning; pymoo's range would leave out the default
        self._effects = Effects(orthogonal_array() if array is None else check_orthogonal(array))

    @property
    def array(self) -> np.ndarray:
        return self._effects.array.copy()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_effects": self._effects.array}  # a checkpoint names no private class

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["_effects"]
        array = stored if isinstance(stored, np.ndarray) else vars(stored)["array"]  # formats 0, 1
        self.__dict__.update(state, _effects=Effects(array))

    def plan(self, parents: np.ndarray, rng: np.random.Generator, dice: Draws) -> TrialPlan | None:
        """Draw which matings cross, and plan their trials. Return None if none does.

        `parents` holds the variables by parent and mating.
        """
        _, n_matings, n_var = parents.shape
        effects = self._effects
        if n_var < effects.n_factors:
            effects = Effects(effects.array[:, :n_var])
        settings = (get(self.prob), n_matings, n_var, effects.n_factors)
        matings, factors = dice.take(crossings, rng, *settings)
        if not len(matings):
            return None
        levels = even_levels(parents.take(matings, axis=1), effects.n_levels)
        return TrialPlan(effects, matings, levels, factors)

    def children(self, plan: TrialPlan, trials: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Choose two children for each mating from its evaluated trials, whose scores are given.

        The result holds the variables by child and mating. A lower score is better.
        """
        raise NotImplementedError

    def do(
        self,
        problem: Any,
        pop: Any,
        parents: Any = None,
        *args: Any,
        random_state: np.random.Generator | None = None,
        algorithm: Any = None,
        **kwargs: Any,
    ) -> Population:
        # Not pymoo's `do`: it would cross every pair and throw away those that `prob` leaves out.
        stock = host.Host(self, problem, algorithm)
        rng = np.random.default_rng(kwargs.get("seed") if random_state is None else random_state)
        matings = pop if parents is None else [pop[mating] for mating in parents]
        X = np.array([[parent.X for parent in mating] for mating in matings], dtype=float)
        X = X.reshape(-1, 2, problem.n_var).swapaxes(0, 1)
        if plan := self.plan(X, rng, Draws()):
            trials, scores = stock.evaluate(plan.trials(), matings[plan.matings[0]][0], rng)
            X[:, plan.matings] = self.children(plan, trials, scores)
        return stock.population(X)


class OrthogonalCrossover(ArrayCrossover):
    """OC: the children are the best two trials.

    Parameters
    ----------
    prob : the chance that a pair of parents crosses. Only those that do cost trials.
    array : an orthogonal array with a row for each trial and levels from 0. L9 by default.
    """

    def children(self, plan: TrialPlan, trials: np.ndarray, scores: np.ndarray) -> np.ndarray:
        best_two = scores.argsort(axis=1, kind="stable")[:, :2]
        return trials[np.arange(len(trials)), best_two.T]


class MainEffectCrossover(ArrayCrossover):
    """MC: each factor gets the level with the best main effect.

    `prob` and `array` are those of `OrthogonalCrossover`.
    """

    def children(self, plan: TrialPlan, trials: np.ndarray, scores: np.ndarray) -> np.ndarray:
        return plan.points(rules.by_main_effects(plan.effects, scores))


class InteractionCrossover(ArrayCrossover):
    """IC: pairs of factors whose interaction plots cross get their best cell; the rest, as in MC.

    `prob` and `array` are those of `OrthogonalCrossover`. `overlap` settles which of the pairs
    that share a factor are taken: "greedy" skips a pair that overlaps a stronger pair that was
    taken, and "strict" one that overlaps any stronger pair.
    """

    def __init__(
        self, prob: float = 0.1, array: Any = None, overlap: str = "greedy", **kwargs: Any
    ) -> None:
        checks.operator_keywords(self, kwargs, "prob", "array", "overlap")
        super().__init__(prob, array, **kwargs)
        if overlap not in ("greedy", "strict"):
            raise ValueError(f"overlap must be 'greedy' or 'strict', not {overlap!r}")
        self.overlap = overlap

    def children(self, plan: TrialPlan, trials: np.ndarray, scores: np.ndarray) -> np.ndarray:
        return plan.points(rules.by_interactions(plan.effects, scores, self.overlap == "strict"))
