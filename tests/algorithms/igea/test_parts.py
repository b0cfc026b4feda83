"""Each part of the large-budget search, on a problem that IGEA solves only with that part."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from pymoo_oa import IGEA, EvaluationBudget
from pymoo_oa.algorithms.igea.strategies import STRATEGIES
from pymoo_oa.problems import get_problem
from tests.algorithms.igea.landscapes import rastrigin, roughness, turned
from tests.samples import Logged, sphere

SEED = 1


def rough_pit(X):
    """A small, rough basin round 0.6, in a smooth bowl that leads away from it."""
    depth = sphere(X - 0.3)
    return np.where(depth < 0.5, depth * roughness(X) ** 0.3, 5 + sphere(X + 0.8))


def rippled_cone(X):
    Z = 4 * turned(X)
    return rastrigin(Z) + 3 * np.abs(Z).max(axis=1)


def far_apart_dips(X):
    """The logarithm of Schwefel's function, whose best dip lies far from the next best."""
    return np.log1p((418.9829 - 500 * X * np.sin(np.sqrt(np.abs(500 * X)))).sum(axis=1))


class Stations(ElementwiseProblem):
    """Three machines with a setting each. The best kind is the worst at the others' setting."""

    def __init__(self):
        machines = {f"machine{k}": Choice(options=list("abcd")) for k in range(3)}
        super().__init__(vars=machines | {f"x{k}": Real(bounds=(-5, 5)) for k in range(3)})

    def _evaluate(self, x, out, *args, **kwargs):
        costs = [
            30 * (x[f"x{k}"] + 4) ** 2 if x[f"machine{k}"] == "c" else 1 + x[f"x{k}"] ** 2 / 10
            for k in range(3)
        ]
        out["F"] = sum(costs) + sum(costs) ** 2 / 100


def bowl(X):
    return ((turned(X) * np.geomspace(1, 3, X.shape[1])) ** 2).sum(axis=1)


G1_CORNER = [1, 1, 1, 0, 1, 1, 1, 1, 1, 1, 3, 3, 1]  # a local optimum of −13; the best is −15

# A part, then a problem, its start, a budget, and the value that takes the part to reach.
NEEDS = {
    "survey": (get_problem("f5", n_var=12), None, 8000, 2.01),
    "recombine": (get_problem("f5", n_var=12), None, 8000, 2.01),
    "separate": (Logged(lambda X: rastrigin(5 * (X - 0.3)), n_var=12), None, 2500, 1e-3),
    "scan": (Logged(lambda X: np.sqrt(1 + rastrigin(2 * (X - 0.3))), n_var=10), None, 1500, 2),
    "descend": (Logged(bowl, n_var=30), None, 700, 1e-7),
    "basis": (Logged(lambda X: rastrigin(4 * turned(X)), n_var=8), None, 8000, 1e-3),
    "refine": (Logged(rough_pit, n_var=8), [0.45] * 8, 3500, 1e-8),
    "restart": (pymoo_problem("g1"), G1_CORNER, 2500, -14.9),
    "evolve": (Logged(rippled_cone, n_var=5), None, 20_000, 0.5),
    "differ": (Logged(far_apart_dips, n_var=4), None, 40_000, 0.1),
    "whole": (Stations(), None, 3000, 1e-6),
}
# Parts that would sometimes solve another's problem too, and so are left out of its run.
STAND_INS = {"evolve": {"differ", "basis"}, "differ": {"scan", "basis", "restart", "refine"}}


def test_every_part_has_its_problem():
    assert set(NEEDS) == {"survey", *(strategy.name for strategy in STRATEGIES)}


@pytest.mark.parametrize("part", NEEDS)
def test_a_part_solves_its_problem(part):
    problem, x0, budget, target = NEEDS[part]
    algorithm = IGEA(x0=x0, models=False)
    algorithm._without = frozenset(STAND_INS.get(part, ()))
    assert minimize(problem, algorithm, EvaluationBudget(budget, target), seed=SEED).f <= target


def test_a_look_at_small_values_finds_what_wide_bounds_hide():
    problem = Logged(lambda X: -np.exp(-sphere(X) / 100), n_var=3, xl=-1e9, xu=1e9)
    assert minimize(problem, IGEA(models=False), EvaluationBudget(200, -0.999), seed=SEED).f < -0.99


def test_a_descent_follows_the_constraints():
    budget = EvaluationBudget(800, target=24.307)  # the published optimum is 24.3062
    assert minimize(pymoo_problem("g7"), IGEA(models=False), budget, seed=SEED).f <= 24.307
