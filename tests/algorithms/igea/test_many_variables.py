"""With many variables under curved limits, IGEA gains steadily and ends on a feasible point."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pymoo_oa import IGEA
from pymoo_oa.experiments.benchmarks.hard_ground import Discs
from pymoo_oa.numerics.separable import SeparableModel
from pymoo_oa.problems.structures import Cantilever, Truss72
from tests.samples import Logged, solve


def excess(result):
    assert result.G.max() <= 0
    return result.f / result.problem.pareto_front().min() - 1


@pytest.mark.parametrize("n_var", [40, 124])
def test_slopes_get_cheap_once_it_knows_what_each_limit_depends_on(n_var):
    result = solve(Discs(n_var), IGEA(x0=np.full(n_var, 0.5)), n_var + 50)
    assert excess(result) < 1e-5


@pytest.mark.parametrize("budget", [40, 90, 140])
def test_any_budget_ends_on_a_gain_even_one_too_small_for_all_slopes(budget):
    result = solve(Discs(), IGEA(x0=np.full(124, 0.5)), budget)
    assert result.G.max() <= 0 and result.f < 341 - budget / 20


def test_the_cantilever_with_dense_and_sparse_limits():
    assert excess(solve(Cantilever(), IGEA(x0=np.repeat([5, 60], 50)), 800)) < 1e-3


class Printed(Truss72):
    """A simulator that prints five digits, and fails on one run in twenty."""

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        printed = np.vectorize(lambda value: float(f"{value:.5g}"))
        out["F"] = np.where(np.cos(1e6 * x.sum(axis=1)) > 0.988, np.nan, printed(out["F"]))
        out["G"] = printed(out["G"] + 1) - 1


def test_printed_outputs_and_failed_runs():
    assert excess(solve(Printed(grouped=False), IGEA(x0=np.full(72, 2)), 576)) < 0.05


def test_an_equality_from_an_infeasible_start():
    weights = np.linspace(1, 2, 40)
    problem = Logged(lambda X: X @ weights, h=lambda X: (X * X).sum(axis=1) - 4, n_var=40)
    result = solve(problem, IGEA(), 400)
    assert result.f == pytest.approx(-2 * np.linalg.norm(weights), rel=1e-3)


def test_whole_numbers_walk_back_by_whole_steps():
    loads = np.linspace(1, 9, 40)
    problem = Logged(
        lambda X: X.sum(axis=1),
        g=lambda X: (loads / X).sum(axis=1) - 10,
        n_var=40,
        xl=1,
        xu=60,
        vtype=int,
    )
    assert solve(problem, IGEA(x0=np.full(40, 50)), 240).f < 1.02 * np.sqrt(loads).sum() ** 2 / 10


@pytest.mark.parametrize("seed", range(3))
def test_the_models_minimum_is_that_of_slsqp(seed):
    rng = np.random.default_rng(seed)
    model = SeparableModel.flat(8, np.r_[0, -0.1 * rng.random(4)])
    model.slopes, model.curvatures = rng.normal(size=(8, 5)), 20 * rng.random((8, 5))
    model.slopes[:, 0] *= 10
    model.depends[:] = True
    step = model.minimum(np.full(8, -0.5), np.full(8, 0.5), np.zeros(5))
    limits = {"type": "ineq", "fun": lambda d: -model.predict(d)[1:]}
    best = minimize(
        lambda d: model.predict(d)[0], 0 * step, bounds=[(-0.5, 0.5)] * 8, constraints=limits
    )
    assert model.predict(step)[1:].max() < 1e-6
    assert model.predict(step)[0] == pytest.approx(best.fun, rel=2e-3)


def test_a_chain_of_limits_needs_two_groups_and_a_linear_objective_none():
    model = SeparableModel.flat(7, np.zeros(7))
    model.depends = np.c_[np.ones(7), np.eye(7, 6) + np.eye(7, 6, -1)] > 0
    assert model.groups(np.arange(7), np.arange(7) > 0) == [[0, 2, 4, 6], [1, 3, 5]]
    assert len(model.groups(np.arange(7), np.full(7, True))) == 7
