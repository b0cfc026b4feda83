import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_oa import EvaluationBudget
from pymoo_oa.algorithms import ALGORITHMS, ICEA
from pymoo_oa.experiments.study.counting import CountedProblem, Tally
from pymoo_oa.experiments.study.peers import PEERS as ALL_PEERS
from pymoo_oa.experiments.study.run import Entrant, Failure, PlannedRun, execute
from pymoo_oa.experiments.study.solvers import known_algorithms
from pymoo_oa.problems import F1
from tests.experiments.subjects import Idle, Miscounting, Mixed, Noisy, Raising, Sphere

PEERS = list(ALL_PEERS)[: list(ALL_PEERS).index("NOMAD")]  # the others are in test_peers.py
ON_ANY_PROBLEM = [name for name in known_algorithms() if name not in ("BEA", *ALL_PEERS)] + PEERS
ON_MODELS = ("COBYQA", "SLSQP", "SLSQP-1", "SLSQP-plain", "lq-CMA-ES")


def run(problem, algorithm, evals, seed=1, optimum=None):
    return execute(
        PlannedRun(
            Entrant("problem", problem, "."), Entrant("name", algorithm, "."), seed, evals, optimum
        )
    )


@pytest.mark.parametrize("algorithm", ON_ANY_PROBLEM)
def test_the_result_is_the_best_feasible_point_within_the_budget(algorithm):
    problem = Sphere(floor=0.2)
    outcome = run(problem, algorithm, 157)
    counted = np.array(problem.log[:157])
    values = np.where(counted[:, 0] >= 0.2, (counted**2).sum(axis=1), np.inf)
    assert outcome.n_eval == len(counted) == 157
    assert outcome.best == values.min()
    assert outcome.x == counted[values.argmin()].tolist()
    assert outcome.curve[-1][:2] == (values.argmin() + 1, values.min())


@pytest.mark.parametrize("algorithm", ["CMAES", *PEERS])
def test_only_the_seed_decides_a_run(algorithm):
    first, other, again = (run(Noisy, algorithm, 40, seed).x for seed in (1, 2, 1))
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
    assert run(problem, peer, 60 if peer in ON_MODELS else 800).best == pytest.approx(
        0.25, abs=1e-4
    )


@pytest.mark.parametrize("peer", PEERS)
def test_peers_follow_a_constraint(peer):
    assert run(
        Sphere(n_var=2, floor=0.5), peer, 150 if peer in ON_MODELS else 700
    ).best == pytest.approx(0.25, abs=5e-3)


@pytest.mark.parametrize("algorithm", ["ICEA", "NOMAD", *PEERS])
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


@pytest.mark.parametrize("algorithm", ["MixedVariableGA", "GA", "CMAES", *PEERS])
def test_a_mixed_problem_gets_values_of_its_variables_from_every_algorithm(algorithm):
    problem = Mixed()
    outcome = run(problem, algorithm, 60)
    for x in problem.log:
        assert x["ribs"] in range(1, 5) and x[7] in (False, True)
        assert x["finish"] in ("matt", np.sin, None)
    best = min(problem.log[:60], key=Mixed.value)
    assert outcome.best == Mixed.value(best)
    finish = "sin" if best["finish"] is np.sin else best["finish"]
    assert outcome.x == {"size": best["size"], "ribs": best["ribs"], "finish": finish, "7": best[7]}


def test_a_mixed_point_that_is_not_allowed_does_not_count():
    tally, good = Tally(Mixed(), 10, None), {"size": 0.5, "ribs": 2, "finish": None, 7: True}
    x = np.array([good | bad for bad in ({}, {"ribs": 2.5}, {"finish": "gloss"}, {"size": 2})])
    tally.add(x, {"F": np.array([[4.0], [3], [2], [1]])})
    assert tally.best == 4


def test_booleans_are_booleans_for_every_algorithm():
    problem = Sphere(n_var=8, xl=None, xu=None, vtype=bool)
    assert run(problem, "DE", 50).n_eval == 50
    assert {type(value) for x in problem.log for value in x} == {bool}


def test_pycma_keeps_moving_on_whole_numbers():
    errors = [run("bbob-mixint-f2:n_var=5", "pycma", 600, seed).best for seed in (1, 2)]
    assert errors == pytest.approx([-0.20988] * 2, abs=1e-2)


@pytest.mark.parametrize("algorithm", ["MixedVariableGA", "SLSQP", "SciPy-DE"])
def test_a_run_ends_once_a_finite_space_is_used_up(algorithm):
    problem = Sphere(n_var=2, xl=1, xu=3, vtype=int)
    outcome = run(problem, algorithm, 10**6)
    assert (outcome.best, outcome.n_eval) == (2, len(problem.log))
    assert len({tuple(x) for x in problem.log}) == 9 and outcome.n_eval < 200


@pytest.mark.parametrize("peer", PEERS)
def test_peers_take_one_variable_and_leave_no_files(peer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(Sphere(n_var=1, floor=-0.5), peer, 40).best < 0.1
    assert list(tmp_path.iterdir()) == []


def test_jso_goes_on_to_the_last_digits():
    assert run("f2:n_var=5", "jSO", 20_000).best < 1e-20


def test_scipy_de_ends_in_its_local_search_and_starts_again():
    class Raised(Sphere):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = 100 + ((x - 0.3) ** 2).sum(axis=1)

    outcome = run(Raised, "SciPy-DE", 300)
    assert outcome.restarts > 0 and outcome.best - 100 < 1e-10


class Doubled(Sphere):
    def evaluate(self, x, *args, **kwargs):
        out = super().evaluate(x, *args, **kwargs)
        return out | {"F": 5 + 2 * out["F"]}


class Holed(Sphere):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.where(x[:, 0] > 0, np.nan, 1.0)


@pytest.mark.parametrize("algorithm", ["ICEA", "GA", "pycma", "SciPy-DE", "jSO"])
@pytest.mark.parametrize(
    "problem", [Doubled(), Holed(replace_nan_values_by=-3), ConstraintsAsPenalty(get_problem("g1"))]
)
def test_a_study_scores_the_function_that_minimize_sees(problem, algorithm):
    outcome = run(problem, algorithm, 40)
    seen = {"return_values_of": ["F", "G", "H"], "return_as_dictionary": True}
    assert outcome.best == problem.evaluate(np.array([outcome.x]), **seen)["F"][0, 0] != 1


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
