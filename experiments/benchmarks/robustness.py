"""Benchmarks of IGEA against ICEA on noisy problems, and on those with 1,000 variables."""

import tracemalloc
from collections.abc import Iterator
from itertools import product
from statistics import median
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_oa import ICEA, IGEA, EvaluationBudget
from pymoo_oa.experiments.benchmarks.speed import Ratio
from pymoo_oa.problems import get_problem

NOISES = {"+ 0.01 z": (0.01, 0.0), "+ z": (1.0, 0.0), "× exp(0.2 z)": (0.0, 0.2)}
SEEDS = range(1, 6)  # one seed's error can be ten times another's, so medians are compared


def noise(n_evals: int) -> Iterator[Ratio]:
    """Measure the true error of the point returned, when each evaluation has normal noise."""
    for (n_var, share), number, kind in product(((10, 20), (30, 5)), (1, 3, 5, 6), NOISES):
        problem, budget = get_problem(f"f{number}-shifted", n_var=n_var), max(n_evals // share, 1)
        ours, theirs = (
            [_true_error(problem, _Noisy(problem, *NOISES[kind]), make(), budget, s) for s in SEEDS]
            for make in (IGEA, ICEA)
        )
        yield _comparison(f"f{number} {kind}, {n_var} variables", median(ours), median(theirs))


def large(n_evals: int) -> Iterator[Ratio]:
    """Measure IGEA's error against ICEA's, and its peak memory, with 1,000 variables."""
    for number in (1, 3, 5):
        problem = get_problem(f"f{number}-shifted", n_var=1000)
        tracemalloc.start()
        try:
            ours = _true_error(problem, problem, IGEA(), n_evals)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        theirs = _true_error(problem, problem, ICEA(), n_evals)
        yield _comparison(f"f{number}, 1,000 variables", ours, theirs)
        yield Ratio(f"f{number}, 1,000 variables: IGEA's GB", peak / 1e9, 2, False, "")


class _Noisy(Problem):
    def __init__(self, problem: Problem, added: float, relative: float) -> None:
        super().__init__(n_var=problem.n_var, xl=problem.xl, xu=problem.xu)
        self.problem, self.added, self.relative = problem, added, relative
        self.rng = np.random.default_rng(5)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        z = self.rng.standard_normal((len(x), 1))
        out["F"] = self.problem.evaluate(x) * np.exp(self.relative * z) + self.added * z


def _true_error(
    problem: Problem, seen_as: Problem, algorithm: Any, n_evals: int, seed: int = 1
) -> float:
    x = minimize(seen_as, algorithm, EvaluationBudget(n_evals), seed=seed).X
    return float(problem.evaluate(x)[0] - problem.pareto_front().min())


def _comparison(what: str, ours: float, theirs: float) -> Ratio:
    detail = f"{ours:.2g} against {theirs:.2g}"
    return Ratio(f"{what}: IGEA / ICEA", ours / max(theirs, 1e-300), 1, False, detail)
