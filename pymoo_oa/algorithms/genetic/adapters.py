"""Calling operators on arrays. Ours take them as they are; any other gets a `Population`."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.selection import Selection
from pymoo.core.variable import get

from pymoo_oa.algorithms.base.starts import needs_numbers
from pymoo_oa.core import checks
from pymoo_oa.core.space import Space
from pymoo_oa.operators import (
    BestOfSelection,
    MultiScaleMutation,
    RankSelection,
    ThreePointCrossover,
)
from pymoo_oa.operators.three_point import swaps


def check_operators(selection: Any, crossover: Any, mutation: Any) -> None:
    checks.instance("selection", selection, Selection)
    checks.instance("crossover", crossover, Crossover)
    checks.instance("mutation", mutation, Mutation)
    for name, operator in (("crossover", crossover), ("mutation", mutation)):
        for option in ("prob", "prob_var"):
            chance = get(getattr(operator, option, None))
            if chance is not None and np.ndim(chance) == 0:
                checks.probability(f"the {name}'s {option}", chance)


def select(algorithm: Any, n_matings: int) -> np.ndarray:
    """Pick the parents of each mating, and return their rows in the population."""
    selection, n_parents = algorithm.selection, algorithm.crossover.n_parents
    if _is_plain(selection, RankSelection, BestOfSelection):
        n_members = len(algorithm._members())
        return selection.places(
            n_members, n_matings, n_parents, algorithm.random_state, algorithm._draws
        )
    pop = _members_as_population(algorithm)
    chosen = selection(algorithm.problem, pop, n_matings, n_parents, **algorithm._context())
    rows = {id(member): row for row, member in enumerate(pop)}
    return np.array([[rows[id(parent)] for parent in mating] for mating in chosen])


def cross(algorithm: Any, parents: np.ndarray) -> np.ndarray:
    """Apply a crossover that needs no trials, and return the variables by child and mating."""
    crossover, rng = algorithm.crossover, algorithm.random_state
    if _is_plain(crossover, ThreePointCrossover):
        X = algorithm._members().X.take(parents.T, axis=0)
        swapped = algorithm._draws.take(swaps, rng, get(crossover.prob), *X.shape[1:])
        return np.where(swapped, X[::-1], X)
    if needs_numbers(crossover, algorithm._space):
        numbering = _Numbering(algorithm._space, rng)
        matings = numbering.population(algorithm._members().X)[parents]
        X = numbering.points(crossover(numbering.problem, matings, **algorithm._context()))
        return X.reshape(crossover.n_offsprings, len(parents), -1)
    matings = _members_as_population(algorithm)[parents]
    X = crossover(algorithm.problem, matings, **algorithm._context()).get("X")
    X = algorithm._space.checked("crossover", X, crossover.n_offsprings * len(parents))
    return X.reshape(crossover.n_offsprings, len(parents), -1)


def mutate(algorithm: Any, X: np.ndarray) -> np.ndarray:
    mutation, space = algorithm.mutation, algorithm._space
    if algorithm.crossover.repair is not None:
        X = algorithm._repaired(X, algorithm.crossover.repair)
    if _is_plain(mutation, MultiScaleMutation) and get(mutation.prob) == 1:
        return mutation.mutated(X, space, algorithm.random_state, algorithm._draws)
    if needs_numbers(mutation, space):
        numbering = _Numbering(space, algorithm.random_state)
        pop = numbering.population(space.snap(X))
        return numbering.points(mutation(numbering.problem, pop, **algorithm._context()))
    pop = mutation(
        algorithm.problem, algorithm._population_of(space.snap(X)), **algorithm._context()
    )
    return algorithm._space.checked("mutation", pop.get("X"), len(X))


def without_duplicates(algorithm: Any, X: np.ndarray) -> Any:
    """Return the rows of the offspring that are new, or all rows if none is."""
    offspring, members = algorithm._population_of(X), _members_as_population(algorithm)
    takes_distances = type(algorithm.eliminate_duplicates) is DefaultDuplicateElimination
    if takes_distances and (algorithm._space.options or algorithm._space.keys):
        offspring, members = Population.new(X=X), Population.new(X=algorithm._members().X)
    kept = algorithm.eliminate_duplicates.do(offspring, members, return_indices=True)[1]
    return kept or slice(len(X))


class _Numbering:
    """Shows points to one of pymoo's operators as plain numbers.

    A choice's options are numbered anew at random each time, so that no order among them counts.
    """

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.problem, self._space = space.as_numbers(), space
        self._orders = {k: rng.permutation(len(each)) for k, each in space.options.items()}

    def population(self, X: np.ndarray) -> Population:
        X = X.copy()
        for variable, order in self._orders.items():
            X[:, variable] = order[X[:, variable].astype(int)]
        return Population.new(X=X)

    def points(self, pop: Population) -> np.ndarray:
        X = self._space.snap(pop.get("X"))
        for variable, order in self._orders.items():
            X[:, variable] = order.argsort()[X[:, variable].astype(int)]
        return X


def _is_plain(operator: Any, *kinds: type) -> bool:
    """Return whether an operator is one of ours with no `repair` or `vtype`, so arrays will do."""
    return type(operator) in kinds and operator.repair is None and operator.vtype is None


def _members_as_population(algorithm: Any) -> Any:
    return algorithm._view("members", algorithm._members())
