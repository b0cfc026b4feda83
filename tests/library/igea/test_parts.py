"""IGEA's parts, each against an answer from elsewhere."""

from itertools import combinations, product

import cma as pycma
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, rosen
from scipy.stats import ortho_group

from pymoo_oa.algorithms.igea.basis import BasisSearch
from pymoo_oa.algorithms.igea.cma import CMA
from pymoo_oa.algorithms.igea.constrained import quadratic_step
from pymoo_oa.algorithms.igea.descent import Descent
from pymoo_oa.algorithms.igea.differential import DifferentialEvolution
from pymoo_oa.algorithms.igea.elimination import elimination_order, lowest_combination
from pymoo_oa.algorithms.igea.evolution import Evolution, fold, unfold
from pymoo_oa.algorithms.igea.recombination import Recombination
from pymoo_oa.algorithms.igea.scan import Scan
from pymoo_oa.algorithms.igea.search import Found, Task
from pymoo_oa.algorithms.points import Points
from tests.library.suite.samples import Logged


def run(make_search, f, n_var, allowance=10_000):
    """Run one search on f over the unit cube, from a random best point."""

    def evaluate(U):
        assert U.min() >= 0 and U.max() <= 1
        return Points.from_outputs(U, {"F": f(U)}, Logged(n_var=n_var), generation=1)

    rng = np.random.default_rng(1)
    start = rng.random((1, n_var))
    with np.errstate(all="ignore"):
        search = make_search(
            Task(Found(start[0], evaluate(start)), allowance, np.zeros(n_var), 0, 0, rng)
        )
    while search.batch is not None:
        search.tell(evaluate(search.batch))
    return search


def rastrigin(Z):
    return (Z**2 + 10 - 10 * np.cos(2 * np.pi * Z)).sum(axis=1)


@pytest.mark.parametrize("size", [10, 40])
def test_our_cma_es_converges_as_fast_as_pycma(size):
    axes = ortho_group.rvs(6, random_state=0) * np.logspace(0, 3, 6)

    def f(X):
        return ((np.asarray(X) @ axes) ** 2).sum(axis=1)

    def ours(seed):
        strategy, rng = CMA(np.ones(6), 0.5, size), np.random.default_rng(seed)
        while (values := f(strategy.sample(rng))).min() > 1e-9 and strategy.generation < 2000:
            strategy.update(values.argsort())
        return strategy.generation

    def theirs(seed):
        options = {"popsize": size, "seed": seed, "verbose": -9}
        strategy = pycma.CMAEvolutionStrategy(np.ones(6), 0.5, options)
        while (values := f(X := strategy.ask())).min() > 1e-9:
            strategy.tell(X, values.tolist())
        return strategy.countiter

    generations = [np.mean([solve(seed) for seed in (1, 2)]) for solve in (ours, theirs)]
    assert generations[0] == pytest.approx(generations[1], rel=0.25)


def test_the_diagonal_cma_es_learns_the_scales():
    scales, rng = np.logspace(0, 2, 160), np.random.default_rng(1)
    strategy = CMA(1 / scales, 0.1, 20)
    for _ in range(1200):
        strategy.update(((strategy.sample(rng) * scales) ** 2).sum(axis=1).argsort())
    assert strategy.diagonal and np.abs(strategy.mean * scales).max() < 0.01
    assert np.corrcoef(np.log(strategy.deviations), -np.log(scales))[0, 1] > 0.9


@given(st.floats(0, 1))
def test_folding_undoes_unfolding(u):
    assert fold(unfold(np.array([u]))) == pytest.approx(u, abs=1e-15)


def test_a_descent_follows_rosenbrocks_valley():
    search = run(Descent, lambda U: rosen((2 * U - 0.5).T), n_var=5, allowance=1200)
    assert search.found.u == pytest.approx(0.75, abs=1e-6)


@pytest.mark.parametrize("make", [Descent, lambda task: Evolution(task, task.best.u, 0.2, 12)])
def test_an_optimum_on_the_bounds(make):
    search = run(make, lambda U: ((U - [-1, 0.4, 2]) ** 2).sum(axis=1), n_var=3)
    assert search.found.u == pytest.approx([0, 0.4, 1], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_quadratic_step_agrees_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    root, normals = rng.normal(size=(4, 4)), rng.normal(size=(6, 4))
    hessian, gradient = root @ root.T + np.eye(4), 3 * rng.normal(size=4)
    room = normals @ rng.normal(size=4) + rng.random(6)
    step, multipliers = quadratic_step(hessian, gradient, normals, room)
    expected = minimize(
        lambda d: d @ hessian @ d / 2 + gradient @ d,
        np.zeros(4),
        constraints={"type": "ineq", "fun": lambda d: room - normals @ d},
        tol=1e-12,
    )
    assert step == pytest.approx(expected.x, abs=1e-4)
    assert hessian @ step + gradient + multipliers @ normals == pytest.approx(0, abs=1e-8)


def test_contradictory_constraints_have_no_quadratic_step():
    assert quadratic_step(np.eye(1), np.ones(1), np.array([[1.0], [-1]]), -np.ones(2)) is None


@given(st.sets(st.sampled_from(list(combinations(range(5), 2)))), st.integers(0, 100))
def test_elimination_agrees_with_brute_force(pairs, seed):
    rng = np.random.default_rng(seed)
    tables = {
        scope: rng.random((3,) * len(scope))
        for scope in [*combinations(range(5), 1), *sorted(pairs)]
    }
    order, _ = elimination_order(5, np.array(sorted(pairs)), max_width=4)

    def total(choice):
        return sum(table[tuple(choice[i] for i in scope)] for scope, table in tables.items())

    assert tuple(lowest_combination(tables, order)) == min(product(range(3), repeat=5), key=total)


def test_recombination_finds_the_best_of_all_combinations_on_a_ring():
    def f(U):
        return np.sin(40 * U * np.roll(U, 1, axis=1) + np.arange(5)).sum(axis=1)

    ring = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (0, 4)])
    search = run(lambda task: Recombination(task, ring, n_levels=6), f, n_var=5)
    grid = np.array(list(product(np.linspace(0, 1, 6), repeat=5)))
    assert f(search.advice[None]) == pytest.approx(f(grid).min()) and search.spent < 220


def test_a_scan_finds_every_variables_deepest_dip():
    optimum = np.linspace(0.15, 0.9, 6)
    search = run(Scan, lambda U: rastrigin(10 * (U - optimum)), n_var=6, allowance=900)
    assert search.found.u == pytest.approx(optimum, abs=1e-4) and search.gains_added_up


def test_a_basis_is_found_only_where_there_is_one():
    mixing = np.random.default_rng(0).normal(size=(5, 5))
    found = run(BasisSearch, lambda U: rastrigin(U @ mixing), n_var=5).directions
    moved = np.abs(found @ mixing)
    assert (np.sort(moved, axis=1)[:, -2] < 1e-3 * moved.max(axis=1)).all()
    assert sorted(moved.argmax(axis=1)) == list(range(5))
    wide = np.random.default_rng(0).normal(size=(5, 15))
    assert run(BasisSearch, lambda U: rastrigin(3 * U @ wide), n_var=5).directions is None


def test_differential_evolution_finds_the_deepest_of_many_dips():
    search = run(DifferentialEvolution, lambda U: rastrigin(10 * (U - 0.7)), 3, allowance=4000)
    assert search.found.u == pytest.approx(0.7, abs=1e-3)
