"""The paper's five algorithms: their settings, and what a generation does."""

import numpy as np
import pytest
from pymoo.core.variable import get

from pymoo_oa import ICEA, MCEA, OCEA, SEA1, SEA2, MultiScaleMutation, OrthogonalCrossover
from pymoo_oa.problems import F2, F6
from tests.samples import Logged, solve, sphere


@pytest.mark.parametrize(
    ("kind", "selection", "crossover", "prob"),
    [
        (OCEA, "RankSelection", "OrthogonalCrossover", 0.1),
        (MCEA, "RankSelection", "MainEffectCrossover", 0.1),
        (ICEA, "RankSelection", "InteractionCrossover", 0.1),
        (SEA1, "RankSelection", "ThreePointCrossover", 1),
        (SEA2, "BestOfSelection", "ThreePointCrossover", 1),
    ],
)
def test_defaults(kind, selection, crossover, prob):
    algorithm = kind()
    assert (algorithm.pop_size, algorithm.n_offsprings) == (100, 90)
    assert (algorithm.selection.name, algorithm.crossover.name) == (selection, crossover)
    assert get(algorithm.crossover.prob) == prob


def test_the_best_tenth_survives_and_offspring_replace_the_rest():
    algorithm = SEA1(mutation=MultiScaleMutation(prob_var=1)).setup(Logged(), seed=1)
    algorithm.next()
    for _ in range(3):
        best_tenth = algorithm.pop.get("X")[:10]
        algorithm.next()
        expected = np.vstack([best_tenth, algorithm.problem.batches[-1]])
        assert len(algorithm.pop) == 100
        assert set(map(tuple, algorithm.pop.get("X"))) == set(map(tuple, expected))


def test_an_offspring_that_equals_a_parent_or_a_trial_costs_nothing():
    problem = Logged(n_var=10)
    algorithm = OCEA(crossover=OrthogonalCrossover(prob=0.5)).setup(problem, seed=1)
    algorithm.next()
    algorithm.next()
    start, trials, offspring = problem.batches
    assert len(trials) % 9 == 0
    assert len(offspring) == pytest.approx(90 * (1 - 0.9**10), abs=12)
    assert not set(map(tuple, offspring)) & set(map(tuple, np.vstack([start, trials])))
    X, F = algorithm.pop.get("X", "F")
    assert (F[:, 0] == sphere(X)).all()


def test_a_generation_with_nothing_new_still_spends_the_budget():
    problem = Logged()
    solve(
        problem,
        ICEA(10, crossover=OrthogonalCrossover(0), mutation=MultiScaleMutation(prob_var=0)),
        55,
    )
    assert list(map(len, problem.batches)) == [10, 9, 9, 9, 9, 9]


def test_a_rate_changed_in_a_callback_holds_from_the_next_generation():
    def cross_always(algorithm):
        if algorithm.n_gen == 2:
            algorithm.crossover.prob.set(1.0)

    problem = Logged()
    solve(problem, OCEA(20, crossover=OrthogonalCrossover(prob=0)), 200, callback=cross_always)
    assert len(problem.batches[2]) == 81


@pytest.mark.parametrize(("problem", "published"), [(F2(), 4e-5), (F6(), 5e-5)])
def test_icea_reaches_the_papers_magnitudes(problem, published):
    assert published / 5 < solve(problem, ICEA(), 200_000).f < published * 5
