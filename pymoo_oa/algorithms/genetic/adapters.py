"""Calling operators on arrays. Ours take them as they are; any other gets a `Population`."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection
from pymoo.core.variable import get

from pymoo_oa.core import checks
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
    """The parents of each mating, as rows of the members."""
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
    """The children of a crossover without trials, (children of a mating, matings, variables)."""
    crossover, rng = algorithm.crossover, algorithm.random_state
    if _is_plain(crossover, ThreePointCrossover):
        X = algorithm._members().X.take(parents.T, axis=0)
        swapped = algorithm._draws.take(swaps, rng, get(crossover.prob), *X.shape[1:])
        return np.where(swapped, X[::-1], X)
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
    pop = mutation(
        algorithm.problem, algorithm._population_of(space.snap(X)), **algorithm._context()
    )
    return algorithm._space.checked("mutation", pop.get("X"), len(X))


def without_duplicates(algorithm: Any, X: np.ndarray) -> Any:
    """An index of the offspring to keep: all of them, if none is new."""
    offspring, members = algorithm._population_of(X), _members_as_population(algorithm)
    kept = algorithm.eliminate_duplicates.do(offspring, members, return_indices=True)[1]
    return kept or slice(len(X))


def _is_plain(operator: Any, *kinds: type) -> bool:
    """Whether this is one of our operators, with nothing added that only pymoo's way would run."""
    return type(operator) in kinds and operator.repair is None and operator.vtype is None


def _members_as_population(algorithm: Any) -> Any:
    return algorithm._view("members", algorithm._members())
