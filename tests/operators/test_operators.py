"""Selection, mutation and the three-point crossover."""

from math import comb

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.parameters import flatten, get_params
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_oa import ICEA, BestOfSelection, MultiScaleMutation, RankSelection, ThreePointCrossover
from tests.samples import Logged


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_universal_sampling_gives_each_rank_its_share_to_within_one(rng):
    values = rng.permutation(11).astype(float)
    pop = Population.new(F=values[:, None])
    chosen = RankSelection().do(None, pop, 550, 2, to_pop=False, random_state=rng)
    assert np.bincount(chosen.ravel()) == pytest.approx(150 - 10 * values, abs=1)
    assert abs(np.corrcoef(values[chosen].T)[0, 1]) < 0.15  # paired at random


def test_best_of_nine_follows_the_order_statistics(rng):
    pop = Population.new(F=np.arange(20.0)[:, None])
    chosen = BestOfSelection().do(None, pop, 20_000, 2, to_pop=False, random_state=rng)
    assert (chosen[:, 0] < chosen[:, 1]).all()
    first = [comb(19 - r, 8) / comb(20, 9) for r in range(20)]
    second = [r * comb(19 - r, 7) / comb(20, 9) for r in range(20)]
    for parents, expected in zip(chosen.T, (first, second), strict=True):
        assert np.bincount(parents, minlength=20) / 20_000 == pytest.approx(expected, abs=0.01)


def test_selection_puts_feasible_first_and_failures_last(rng):
    F, G = [np.nan, 1, -np.inf, 9, 0, 5], [0, 1, 0, 0, 2, 0]
    pop = Population.new(F=np.array(F)[:, None], G=np.array(G, dtype=float)[:, None])
    assert BestOfSelection().do(None, pop, 1, 4, to_pop=False).tolist() == [[5, 3, 1, 4]]


def test_selection_refuses_several_objectives():
    with pytest.raises(ValueError, match="one objective"):
        minimize(get_problem("zdt1"), NSGA2(10, selection=RankSelection()), ("n_gen", 2))


def test_mutation_hits_one_variable_in_n_at_sixteen_octaves(rng):
    problem = Logged(n_var=20, xl=-50, xu=50)
    X = MultiScaleMutation()._do(problem, np.zeros((20_000, 20)), random_state=rng)
    steps = X[X != 0]
    assert len(steps) == pytest.approx(20_000, rel=0.03)
    assert (steps > 0).mean() == pytest.approx(0.5, abs=0.02)
    # log₂|step| = log₂ 50 − 16u + log₂|z|; the last has mean −0.916 and variance π²/(8 ln²2).
    octaves = np.log2(np.abs(steps) / 50)
    assert octaves.mean() == pytest.approx(-8.916, abs=0.12)
    assert octaves.var() == pytest.approx(16**2 / 12 + 2.568, rel=0.04)
    assert np.abs(X).max() == 50


def test_a_mutated_integer_moves(rng):
    problem = Logged(xl=0, xu=10, vtype=int)
    X = MultiScaleMutation(prob_var=1)._do(problem, np.full((50, 4), 5), random_state=rng)
    assert X.dtype == int and (X != 5).all()


def test_three_points_swap_the_second_and_fourth_run(rng):
    parents = np.array([np.zeros((50, 12)), np.ones((50, 12))])
    first, second = ThreePointCrossover()._do(None, parents, random_state=rng)
    assert (first + second == 1).all() and (first[:, :2] == 0).all()
    assert (np.count_nonzero(np.diff(first), axis=1) == 3).all()


@pytest.mark.parametrize("selection", [RankSelection(), BestOfSelection()])
def test_our_operators_work_in_the_stock_ga(selection):
    algorithm = GA(
        20, selection=selection, crossover=ThreePointCrossover(), mutation=MultiScaleMutation()
    )
    assert minimize(Logged(), algorithm, ("n_gen", 40), seed=1).f < 1e-3


@pytest.mark.parametrize(
    "algorithm",
    [ICEA(), ICEA(crossover=ThreePointCrossover(0.2), mutation=MultiScaleMutation(0.5, 0.4))],
)
def test_each_range_for_tuning_holds_the_value(algorithm):
    parameters = flatten(get_params(algorithm))
    assert "crossover.prob" in parameters
    assert all(each.bounds[0] <= each.value <= each.bounds[1] for each in parameters.values())
