"""IGEA's searchers, each against an answer from elsewhere."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import rosen

from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.models.ranked import RankedEvolution
from pymoo_oa.algorithms.igea.searchers.base import Stop
from pymoo_oa.algorithms.igea.searchers.basis import BasisSearch
from pymoo_oa.algorithms.igea.searchers.cmaes import Evolution
from pymoo_oa.algorithms.igea.searchers.descent import Descent
from pymoo_oa.algorithms.igea.searchers.lshade import DifferentialEvolution
from pymoo_oa.algorithms.igea.searchers.recombination import Recombination
from pymoo_oa.algorithms.igea.searchers.scan import Scan
from pymoo_oa.core.memory import Memory
from pymoo_oa.core.points import Points
from pymoo_oa.core.space import Space
from tests.algorithms.igea.landscapes import rastrigin, turned
from tests.samples import Logged, sphere

SEED = 1


def run(make_search, f, n_var, allowance=10_000):
    """Run one search on f over the unit cube, from a random best point."""

    def evaluate(U):
        assert U.min() >= 0 and U.max() <= 1
        return Points.from_outputs(U, {"F": f(U)}, Logged(n_var=n_var), generation=1)

    rng = np.random.default_rng(SEED)
    start = rng.random((1, n_var))
    box = Frame.of(Space(Logged(n_var=n_var, xl=0, xu=1)))
    best = evaluate(start)
    with np.errstate(all="ignore"):
        search = make_search(
            Incumbent(best, box, Memory(best), 0, rng, np.zeros(1)).task(allowance)
        )
    while (batch := search.ask()) is not None:
        assert search.stop_reason is None and search.ask() is batch
        search.tell(told := evaluate(batch))
        search.task.memory.add(told)
    assert search.stop_reason is not None
    return search


def test_a_descent_follows_rosenbrocks_valley():
    search = run(Descent, lambda U: rosen((2 * U - 0.5).T), n_var=5, allowance=1200)
    assert search.found.u == pytest.approx(0.75, abs=1e-6)


@pytest.mark.parametrize("make", [Descent, lambda task: Evolution(task, task.best.u, 0.2, 12)])
def test_an_optimum_on_the_bounds(make):
    search = run(make, lambda U: ((U - [-1, 0.4, 2]) ** 2).sum(axis=1), n_var=3)
    assert search.found.u == pytest.approx([0, 0.4, 1], abs=1e-6)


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


def test_a_ranked_population_runs_its_most_promising_samples():
    searches, shares_ahead = [], []

    def make(task):
        searches.append(RankedEvolution(task, task.best.u, 0.2))
        return searches[0]

    def f(U):
        shares_ahead.extend((sphere(each._samples) < sphere(U[0])).mean() for each in searches)
        return sphere(U)

    assert sphere(run(make, f, n_var=3, allowance=30).found.u) < 1e-3
    assert np.median(shares_ahead) < 0.1


def test_a_ranked_population_stops_on_level_ground():
    search = run(lambda task: RankedEvolution(task, task.best.u, 0.2), lambda U: 0 * U[:, 0], 2, 60)
    assert search.stop_reason is Stop.GAVE_UP


def test_a_population_stops_on_level_ground():
    search = run(lambda task: Evolution(task, task.best.u, 0.2, 8), lambda U: 0 * U[:, 0], 2, 300)
    assert search.stop_reason is Stop.GAVE_UP


def test_a_large_population_shrinks_so_as_to_converge_in_time():
    search = run(lambda task: Evolution(task, task.best.u, 0.2, 300), sphere, 4, allowance=2500)
    assert sphere(search.found.u) < 1e-12


def test_a_population_is_narrowed_where_ripples_drown_its_progress():
    def f(U):
        return np.abs(np.sin(60 * turned(U))).sum(axis=1) + sphere(U)

    search = run(lambda task: Evolution(task, task.best.u, 0.2, 100), f, 14, allowance=40_000)
    assert f(search.found.u[None]) < 0.2


def test_splines_find_an_optimum_between_the_levels():
    def f(U):
        return sphere(U - 0.06) + 3 * (np.diff(U) ** 2).sum(axis=1)

    chain = np.array([(0, 1), (1, 2)])
    search = run(lambda task: Recombination(task, chain, n_levels=8), f, n_var=3)
    assert search.advice == pytest.approx(0.36, abs=0.02)  # the nearest levels are 0.07 away
