"""The starting points: the user's, with or without their values, topped up at random."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from pymoo_oa.core import checks
from pymoo_oa.core.points import Points, output_widths


def checked_sampling(sampling: Any) -> Any:
    if sampling is None or isinstance(sampling, Sampling | Population):
        return sampling
    if isinstance(sampling, type):
        checks.instance("sampling", sampling, Sampling)
    members = np.ravel(sampling) if isinstance(sampling, Individual) else sampling
    if (
        isinstance(members, list | np.ndarray)
        and len(members)
        and isinstance(members[0], Individual)
    ):
        return Population.create(*members)
    try:
        X = np.array(sampling, dtype=float)
    except (TypeError, ValueError):
        X = np.empty(())
    if X.ndim not in (1, 2):
        raise TypeError("sampling must be a Sampling, a Population or an array of points")
    return np.atleast_2d(X) if X.size else None


def starting_points(algorithm: Any, size: int) -> tuple[Points, np.ndarray]:
    """Those that came with their values, and those to evaluate."""
    given, problem, space = algorithm.sampling, algorithm.problem, algorithm._space
    if isinstance(given, Sampling):
        given = given(problem, size, **algorithm._context())
    members = list(given) if isinstance(given, Population) else []
    X = np.empty((0, space.n_var))
    if given is not None and len(given):
        X = space.checked("sampling", given.get("X") if members else given, len(given))
    X = np.vstack([X, space.sample(max(0, size - len(X)), algorithm.random_state)])
    repaired = algorithm._repaired(X)
    is_known = np.zeros(len(X), dtype=bool)
    is_known[: len(members)] = [_has_values(member, problem) for member in members]
    is_known &= (repaired == X).all(axis=1)  # a value does not outlive a repair
    known = [members[row] for row in np.flatnonzero(is_known)]
    return Points.from_population(known, problem, generation=1), repaired[~is_known]


def _has_values(member: Individual, problem: Any) -> bool:
    wanted = ((member.get(name), width) for name, width in output_widths(problem).items() if width)
    return all(value is not None and np.size(value) == width for value, width in wanted)
