"""Functions that the tests of IGEA's parts are built from, and a way to watch a run."""

from functools import cache

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from scipy.stats import ortho_group

from pymoo_oa import IGEA, EvaluationBudget


@cache
def rotation(n_var):
    return ortho_group.rvs(n_var, random_state=1)


def turned(X):
    """Coordinates that are 0 where every variable is 0.3, along axes that mix all variables."""
    return (X - 0.3) @ rotation(X.shape[1])


def rastrigin(Z):
    return (Z**2 + 10 - 10 * np.cos(2 * np.pi * Z)).sum(axis=1)


def roughness(X):
    """A factor between 1/e and e that is as good as random, but the same for the same point."""
    return np.exp(np.sin(1e7 * X.sum(axis=1)))


class TwoValleys(ElementwiseProblem):
    """Each option has its own best reals, and the best option is the worst at the others'."""

    def __init__(self, options):
        variables = {f"x{k}": Real(bounds=(-5, 5)) for k in range(3)}
        super().__init__(vars=variables | {"kind": Choice(options=options)})

    def _evaluate(self, x, out, *args, **kwargs):
        centre, steepness, floor = {"a": (1, 1, 1), "b": (0, 1, 2), "c": (-4, 30, 0)}.get(
            x["kind"], (2, 2, 3)
        )
        out["F"] = floor + steepness * sum((x[f"x{k}"] - centre) ** 2 for k in range(3))


def searchers(problem, budget, seed=1, **options):
    """The algorithm after each batch, and the searcher that asked for it."""
    algorithm = IGEA(**options).setup(problem, termination=EvaluationBudget(budget), seed=seed)
    while algorithm.has_next():
        algorithm.next()
        yield algorithm, algorithm._scheduler.searcher
