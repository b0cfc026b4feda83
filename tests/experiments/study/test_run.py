import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.optimize import minimize

from pymoo_oa import EvaluationBudget
from pymoo_oa.algorithms import ALGORITHMS, ICEA
from pymoo_oa.experiments.study.counting import CountedProblem, Tally
from pymoo_oa.experiments.study.run import Entrant, Failure, Job, execute
from pymoo_oa.experiments.study.solvers import PEERS, known_algorithms
from pymoo_oa.problems import F1
from tests.experiments.subjects import Idle, Miscounting, Noisy, Raising, Sphere

ON_ANY_PROBLEM = [name for name in known_algorithms() if name != "BEA"]


def run(problem, algorithm, evals, seed=1, optimum=None):
    return execute(
        Job(Entrant("problem", problem, "."), Entrant("name", algorithm, "."), seed, evals, optimum)
    )


@pytest.mark.parametrize("algorithm", ON_ANY_PROBLEM)
def test_the_result_is_the_best_feasible_point_within_the_budget(algorithm):
    problem = Sphere(floor=0.2)
    outcome = run(problem, algorithm, 257)
    counted = np.array(problem.log[:257])
    values = np.where(counted[:, 0] >= 0.2, (counted**2).sum(axis=1), np.inf)
    assert outcome.n_eval == len(counted) == 257
    assert outcome.best == values.min()
    assert outcome.x == counted[values.argmin()].tolist()
    assert outcome.curve[-1][:2] == (values.argmin() + 1, values.min())


@pytest.mark.parametrize("algorithm", ["CMAES", *PEERS])
def test_only_the_seed_decides_a_run(algorithm):
    first, other, again = (run(Noisy, algorithm, 120, seed).x for seed in (1, 2, 1))
    assert first == again != other


def test_a_run_leaves_the_global_generators_alone():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    run(Noisy, "CMAES", 50)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_minimize_repeats_a_run():
    assert (
        run("f1", "ICEA", 900, seed=7).best
        == (minimize(F1(), ICEA(), EvaluationBudget(900), seed=7).F[0])
    )


def test_options_reach_our_algorithms():
    assert run("f1", "ICEA:overlap=greedy", 900).x == run("f1", "ICEA", 900).x
    assert run("f1", "ICEA:overlap=strict", 900).x != run("f1", "ICEA", 900).x


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_car_door_keeps_its_memberships_when_counted(algorithm):
    assert run("car_door", algorithm, 250).n_eval == 250


def test_an_algorithm_that_stops_early_is_restarted_elsewhere():
    problem = Sphere(n_var=2)
    outcome = run(problem, "CMAES:tolfun=0.1", 400)
    assert outcome.restarts > 0
    assert len({tuple(x) for x in problem.log[:400]}) == outcome.n_eval == 400


@pytest.mark.parametrize("peer", PEERS)
def test_peers_solve_a_sphere_with_a_fixed_variable(peer):
    problem = Sphere(xl=np.array([-1, 0.5, -1]), xu=np.array([1, 0.5, 2]))
    assert run(problem, peer, 800).best == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("peer", PEERS)
def test_peers_follow_a_constraint(peer):
    assert run(Sphere(n_var=2, floor=0.5), peer, 700).best == pytest.approx(0.25, abs=5e-3)


@pytest.mark.parametrize("algorithm", ["ICEA", *PEERS])
def test_an_error_in_the_objective_is_a_failure(algorithm):
    outcome = run(Raising, algorithm, 50)
    assert isinstance(outcome, Failure)
    assert "the mesh did not converge" in outcome.error


def test_no_algorithm_can_run_for_ever():
    assert run(Sphere, Miscounting, 250).n_eval == 250
    assert "without evaluating" in run(Sphere, Idle, 250).error


def test_nothing_feasible_gives_no_best():
    outcome = run(Sphere(floor=2), "ICEA", 150, optimum=0.0)
    assert (outcome.best, outcome.x, outcome.curve, outcome.hits) == (None, None, [], [])


def test_whole_variables_are_whole_for_every_algorithm():
    problem = Sphere(xl=0.5, xu=9, vtype=int)
    run(problem, "DE", 150)
    assert set(np.ravel(problem.log)) <= set(range(1, 10))


def test_a_point_outside_the_box_or_off_an_equality_does_not_count():
    tally = Tally(Sphere(n_var=1), 10, None)
    x, f, h = np.array([(0.5, 9, 0), (0.4, 8, -9e-5), (0.3, 7, 2e-4), (1.5, 6, 0)]).T[..., None]
    tally.add(x, {"F": f, "H": h})
    assert (tally.best, tally.x) == (8, [0.4])


def test_the_counted_problem_hides_the_optimum():
    assert CountedProblem(F1(), Tally(F1(), 1, 0.0)).pareto_set() is None


@given(st.integers(0, 999), st.integers(1, 2000), st.integers(1, 300))
def test_the_tally_agrees_with_a_plain_loop(seed, budget, batch):
    rng = np.random.default_rng(seed)
    f = 5 + 10 ** (np.linspace(3, -9, 2000) + rng.normal(size=2000))
    f[rng.random(2000) < 0.1] = rng.choice([np.nan, np.inf, -np.inf])
    g = rng.choice([-1, 0, 1, np.nan], size=2000)
    tally = Tally(Sphere(n_var=1), budget, optimum=5)
    for start in range(0, budget, batch):
        part = slice(start, start + batch)
        tally.add(np.zeros((len(f[part]), 1)), {"F": f[part, None], "G": g[part, None]})

    so_far = np.minimum.accumulate(np.where(np.isfinite(f) & (g <= 0), f, np.inf)[:budget])
    reached = [so_far - 5 <= 10 ** (2 - k / 5) for k in range(51)]
    assert (tally.n_eval, tally.best) == (budget, so_far[-1])
    assert tally.hits == [row.argmax() + 1 for row in reached if row.any()]
    assert all(so_far[n - 1] == value for n, value, _ in tally.curve)
    for n in np.flatnonzero(np.isfinite(so_far))[::50] + 1:  # the curve lags by at most 1%
        assert min(value for at, value, _ in tally.curve if at <= 1.0101 * n) <= so_far[n - 1]
