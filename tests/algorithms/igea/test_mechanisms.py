"""Each mechanism of the searches by models, on a problem that needs it.

A budget leaves room for any seed, and yet is far too small without the mechanism.
"""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from scipy.optimize import rosen

from pymoo_oa import IGEA, EvaluationBudget
from pymoo_oa.experiments.benchmarks.hard_ground import Switch
from tests.algorithms.igea.landscapes import rastrigin, searchers, turned
from tests.samples import Logged, sphere

pytestmark = pytest.mark.full_models
SEED = 1


def cost(problem, target, budget, seed=0, **options):
    """The evaluations that it takes to reach a target, or infinity."""
    algorithm = IGEA(noisy=False, **options)
    result = minimize(problem, algorithm, EvaluationBudget(budget, target), seed=SEED + seed)
    is_reached = result.X is not None and result.f <= target
    return result.algorithm.evaluator.n_eval if is_reached else np.inf


def test_the_region_turns_to_lie_along_a_narrow_valley():
    problem = Logged(lambda X: ((turned(X) * [1, 30, 1000]) ** 2).sum(axis=1) ** 0.75, n_var=3)
    assert cost(problem, 1e-3, 150) < np.inf


def test_the_region_grows_and_shrinks_round_a_bend():
    problem = Logged(lambda X: rosen(X.T), n_var=3, xl=-2, xu=2)
    assert cost(problem, 1e-6, 180, x0=[0, 0, 0]) < np.inf


def test_a_power_law_is_modelled_by_logarithms():
    def f(X):
        logs = np.log(X / [0.03, 0.1, 0.05, 4])
        return (logs**2).sum(axis=1) + logs[:, 0] * logs[:, 1]

    assert cost(Logged(f, xl=0.01, xu=10), 1e-8, 60) < np.inf


def test_a_step_along_a_curved_constraint_counts_though_it_strays_a_little():
    def h(X):
        return X[:, 1] - 0.3 * np.sin(5 * X[:, 0]) * np.cos(2 * X[:, 2])

    problem = Logged(lambda X: 300 * h(X) + sphere(X[:, ::2] - [0.3, -0.1]), h=h, n_var=3)
    assert np.median([cost(problem, 1e-4, 38, seed, x0=[-0.63, 0, -0.5]) for seed in range(5)]) < 39


def test_the_price_of_a_violation_follows_the_multipliers():
    costs = [cost(pymoo_problem("g10"), 7049.25 * 1.0001, 110, seed) for seed in range(2)]
    assert max(costs) < np.inf


def test_steps_keep_clear_of_a_region_that_fails():
    # The nearest point to 0.3 with a sum of 0.4 is 0.1, at a squared distance of 4 × 0.2².
    problem = Logged(lambda X: np.where(X.sum(axis=1) > 0.4, np.nan, sphere(X)))
    assert cost(problem, 0.16 + 0.02, 120) < np.inf


def test_known_links_let_many_variables_be_modelled_from_few_points():
    def chain(X):
        return (np.cosh(X - 0.3) - 1).sum(axis=1) + 5 * (np.diff(X) ** 2).sum(axis=1)

    assert cost(Logged(chain, n_var=20), 1e-5, 250) < 210


def test_a_search_that_cannot_win_is_not_finished():
    def f(X):  # the start is the optimum, and every other search slides into a cusp at 1
        return np.where(sphere(X - 0.6) < 1e-4, sphere(X - 0.6), 1 + sphere(X + 0.6) ** 0.5)

    problem = Logged(f, n_var=2)
    minimize(problem, IGEA(x0=[0.9, 0.9], noisy=False), EvaluationBudget(150), seed=SEED)
    assert (sphere(problem.log + 0.6) < 1e-4**2).sum() < 5


def test_fresh_starts_are_where_the_whole_box_seems_low():
    def f(X):
        return rastrigin(2.5 * (X - 0.3))

    problem, starts = Logged(f, n_var=2, xl=-5, xu=5), {}
    for _, searcher in searchers(problem, 220, SEED):
        if searcher and searcher.doing == "model":
            starts.setdefault(searcher, problem.batches[-1][0])
    anywhere = np.random.default_rng(0).uniform(-5, 5, (1000, 2))
    assert len(starts) > 3
    assert np.mean(f(np.array([*starts.values()][1:]))) < np.quantile(f(anywhere), 0.3)


class Gears(ElementwiseProblem):
    """Two whole numbers, each of which calls for other values of two reals."""

    def __init__(self):
        whole, real = Integer(bounds=(0, 9)), Real(bounds=(-2, 2))
        super().__init__(vars={"n": whole, "m": whole, "a": real, "b": real})

    def _evaluate(self, x, out, *args, **kwargs):
        misfit = (x["a"] - x["n"] / 10) ** 2 + (x["b"] - x["a"] + x["m"] / 10) ** 2
        out["F"] = 0.01 * ((x["n"] - 6.3) ** 2 + (x["m"] - 3.4) ** 2) + 100 * misfit


def test_the_reals_are_solved_for_again_after_rounding():
    assert max(cost(Gears(), 0.0025 + 1e-8, 70, seed) for seed in range(2)) < np.inf


def test_a_variable_that_a_constraint_pins_to_its_bound_lets_the_others_move():
    best = Switch().pareto_front().min()
    assert np.median([cost(Switch(), best + 1e-4, 60, seed) for seed in range(3)]) < np.inf


class TwoSides(ElementwiseProblem):
    """The better side is far worse wherever the other side's reals are good."""

    def __init__(self):
        super().__init__(vars={"on": Binary(), "a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))})

    def _evaluate(self, x, out, *args, **kwargs):
        x, is_on = np.array([x["a"], x["b"]]), x["on"]
        out["F"] = 10 * np.log1p(300 * sum((x - 0.85) ** 2)) if is_on else np.cosh(x - 0.2).mean()


def test_each_side_of_a_switch_gets_a_search_of_its_own():
    assert cost(TwoSides(), 1e-4, 150) < np.inf
