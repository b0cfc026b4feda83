"""What is known of a problem's best: its least value, or with several objectives its front."""

import inspect
from itertools import product
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems.many import dtlz, wfg
from pymoo.util.ref_dirs import get_reference_directions
from pymoo.util.reference_direction import get_partition_closest_to_points

from pymoo_oa.experiments.study.scores import Yardstick
from pymoo_oa.problems.coco import BiObjective

# The value that the last variables have on the front, where pymoo would download the front.
_DISTANCE_AT_FRONT = {dtlz.DTLZ5: 0.5, dtlz.DTLZ6: 0.0, dtlz.DTLZ7: 0.0}


def optimum_of(problem: Problem) -> float | None:
    """Return the least value, if the problem knows it. A front's least shortfall is always 0."""
    if problem.n_obj > 1:
        return 0.0
    front = _stated_front(problem)
    return None if front is None else float(front.min())


def yardstick_of(problem: Problem) -> Yardstick | None:
    """Return what a problem with several objectives knows of its front, if anything."""
    if isinstance(problem, BiObjective):
        ideal, nadir = problem.ideal_point().tolist(), problem.nadir_point().tolist()
        return Yardstick(ideal, nadir, corner=1.0, best_volume=problem.best_volume())
    front = _dense_front(problem) if problem.n_obj > 1 else None
    if front is None or front.shape[1:] != (problem.n_obj,):  # a wrapper may pass on another's
        return None
    return Yardstick.of_true_front(front)


def _stated_front(problem: Problem, **options: Any) -> np.ndarray | None:
    try:
        front = np.asarray(problem.pareto_front(**options), dtype=float)
    except Exception:  # many problems say in this way that they know no optimum
        return None
    return front if front.size and np.isfinite(front).all() else None


def _dense_front(problem: Problem) -> np.ndarray | None:
    """Return the front. pymoo's own have some 100 points by default, which a good run beats."""
    kind, n_obj = type(problem), problem.n_obj
    count = 100_000 if n_obj <= 3 else 5000
    if kind in _DISTANCE_AT_FRONT:
        distances = [(0, 0), (0, problem.n_var - n_obj + 1)]
        X = np.pad(_positions(n_obj, count), distances, constant_values=_DISTANCE_AT_FRONT[kind])
        return problem.evaluate(X)
    if kind in (wfg.WFG1, wfg.WFG2, wfg.WFG3):
        positions = _positions(n_obj, count) ** (50 if kind is wfg.WFG1 else 1)  # undoes its bias
        positions = positions.repeat(problem.k // (n_obj - 1), axis=1)
        return problem.evaluate(problem._positional_to_optimal(positions))
    if kind.__module__ == wfg.__name__:  # the others are parts of an ellipsoid
        directions = even_directions(n_obj, count)
        return problem.S * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    method = kind._calc_pareto_front
    if kind.pareto_front is not Problem.pareto_front or not method.__module__.startswith("pymoo."):
        return _stated_front(problem)
    if "Remote" in method.__code__.co_names:  # a study's scores must not depend on the network
        return None
    sizes = {"n_pareto_points": count, "n_points": count, "ref_dirs": even_directions(n_obj, count)}
    options = {key: sizes[key] for key in inspect.signature(method).parameters if key in sizes}
    return _stated_front(problem, use_cache=False, set_cache=False, **options)


def _positions(n_obj: int, count: int) -> np.ndarray:
    """Return a grid of about `count` points over the variables that say where on a front one is."""
    steps = np.linspace(0, 1, max(2, round(count ** (1 / (n_obj - 1)))))
    return np.array(list(product(steps, repeat=n_obj - 1)))


def even_directions(n_obj: int, count: int) -> np.ndarray:
    """Return Das and Dennis's evenly spread weights for the objectives: at most `count` rows."""
    n_parts = max(1, get_partition_closest_to_points(count, n_obj))
    return get_reference_directions("das-dennis", n_obj, n_partitions=n_parts)
