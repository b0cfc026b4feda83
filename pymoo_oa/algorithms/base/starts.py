"""The starting points: the user's, with or without their values, topped up at random."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from pymoo_oa.core import checks
from pymoo_oa.core.formula import formula_of
from pymoo_oa.core.points import Points, is_set, output_widths
from pymoo_oa.core.space import Space


def checked_sampling(sampling: Any, name: str = "sampling") -> Any:
    if sampling is None or isinstance(sampling, Sampling | Population):
        return sampling
    if isinstance(sampling, type):
        checks.instance(name, sampling, Sampling)
    members = [sampling] if isinstance(sampling, Individual | Mapping) else sampling
    if isinstance(members, list | tuple | np.ndarray) and np.iterable(members) and len(members):
        if isinstance(members[0], Individual):
            return Population.create(*members)
        if isinstance(members[0], Mapping):
            return list(members)
    try:
        X = np.array(sampling, dtype=float)
    except (TypeError, ValueError):
        X = np.empty(())
    if X.ndim not in (1, 2):
        raise TypeError(
            f"{name} must be a Sampling, a Population or an array of points; with vars=, a dict "
            "for each point"
        )
    return np.atleast_2d(X) if X.size else None


def needs_numbers(operator: Any, space: Space) -> bool:
    """Whether this is one of pymoo's stock operators, which cannot take the dicts of `vars=`."""
    return space.keys is not None and type(operator).__module__.startswith("pymoo.operators.")


def starting_points(algorithm: Any, size: int) -> tuple[Points, np.ndarray]:
    """Return the starting points whose values are known, and those still to evaluate."""
    given, problem, space = algorithm.sampling, algorithm.problem, algorithm._space
    X, is_users = np.empty((0, space.n_var)), not isinstance(given, Sampling)
    if needs_numbers(given, space):
        X = given(space.as_numbers(), size, **algorithm._context()).get("X")
        given = None
    elif not is_users:
        given = given(problem, size, **algorithm._context())
    members = list(given) if isinstance(given, Population) else []
    if given is not None and len(given):
        X = space.checked("sampling", given.get("X") if members else given, len(given))
    if is_users and (moved := (space.snap(X) != X).any(axis=0)).any():
        warnings.warn(
            f"a starting point is outside the bounds, or not whole, at variable "
            f"{space.names(moved)}; the nearest allowed point takes its place",
            stacklevel=2,
        )
    X = np.vstack([X, space.sample(max(0, size - len(X)), algorithm.random_state)])
    repaired = algorithm._repaired(X)
    is_known = np.zeros(len(X), dtype=bool)
    is_known[: len(members)] = [_has_values(member, problem) for member in members]
    is_known &= (repaired == X).all(axis=1)  # a value does not outlive a repair
    known = [members[row] for row in np.flatnonzero(is_known)]
    return Points.from_population(known, problem, space, generation=1), repaired[~is_known]


def _has_values(member: Individual, problem: Any) -> bool:
    if formula_of(problem) and member.get("Y") is not None:
        return True
    return all(is_set(member, *each) for each in output_widths(problem).items() if each[1])
