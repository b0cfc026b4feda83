"""The peers for fits, worst cases and several objectives, against answers known in closed form."""

import moocore
import numpy as np
import pytest
from pymoo.core.variable import Choice, Integer, Real
from pymoo.problems import get_problem

from pymoo_oa import Composite, LeastSquares, Minimax
from pymoo_oa.core.formula import formula_of
from pymoo_oa.experiments.study.counting import CountedProblem, Tally
from pymoo_oa.experiments.study.solvers import resolve_algorithm, spend
from pymoo_oa.problems import CarDoor

GENETIC = ["NSGA-II", "NSGA-III", "SMS-EMOA", "MOEA/D"]
BOX = {"xl": [-2, -2], "xu": [2, 2]}


def spent(name, problem, evals, seed=1, start=None):
    algorithm, tally = resolve_algorithm(name), Tally(problem, evals, slack=1e-8)
    spend(algorithm, problem, tally, seed, start)
    assert tally.n_eval == evals
    return tally


def logged(function, log):
    return lambda x: log.append(x) or function(x)


def rosenbrock(x):
    return [10 * (x[1] - x[0] ** 2), 1 - x[0]]


def two_bowls(x):
    return [(x[0] - 1) ** 2 + x[1] ** 2, (x[0] + 1) ** 2 + x[1] ** 2]


def two_goals(simulate=two_bowls, **more):
    return Composite(simulate, lambda X, Y: Y, n_obj=2, **(more if "vars" in more else BOX | more))


@pytest.mark.parametrize("peer", ["DFO-LS", "SciPy-LS"])
def test_a_fit_is_solved_from_its_start_and_each_call_counts(peer):
    log = []
    tally = spent(peer, LeastSquares(logged(rosenbrock, log), **BOX), 90, start=np.array([-1.2, 1]))
    assert tally.best < 1e-10 and tally.saw_outputs
    assert len(log) == 90 and log[0] == pytest.approx([-1.2, 1])


def test_the_epigraph_finds_a_kink_on_a_constraint():
    problem = Minimax(two_bowls, constraints=lambda X, Y: [0.5, -5] - X[:, ::-1], **BOX)
    assert spent("SLSQP-epigraph", problem, 40).best == pytest.approx(1.25, abs=1e-7)


@pytest.mark.parametrize("peer", ["DFO-LS", "SciPy-LS", "NOMAD", "SLSQP", "Optuna-TPE"])
def test_a_peer_outlives_runs_that_fail(peer):
    problem = LeastSquares(lambda x: x - [-1, 0.5] if x[0] < -0.5 else None, **BOX)
    assert spent(peer, problem, 50).best < 0.1


@pytest.mark.parametrize("peer", ["SLSQP", "NOMAD", "pycma", "SciPy-DE"])
def test_the_number_of_constraints_may_be_unknown_until_a_run_works(peer):
    problem = LeastSquares(lambda x: x if x[1] < 1 else None, constraints=lambda X, Y: Y, **BOX)
    assert max(spent(peer, problem, 30, start=np.array([0, 1.5])).x) <= 1e-8


def test_only_an_algorithm_that_uses_the_formula_has_seen_the_outputs():
    for name in ("GA", "ICEA", "SLSQP"):
        assert not spent(name, LeastSquares(rosenbrock, **BOX), 20).saw_outputs
    assert spent("BEA", CarDoor(), 150).saw_outputs


def test_counting_shows_the_formula_and_hides_the_simulator():
    fit = LeastSquares(rosenbrock, **BOX)
    counted = CountedProblem(fit, Tally(fit, 9))
    formula = formula_of(counted)
    assert formula._combines == "squares"
    assert formula.judge(np.zeros((1, 2)), np.array([[3.0, 4]]))["F"] == 25
    assert not hasattr(formula, "simulate") and not hasattr(formula, "measure")
    plain = get_problem("g1")
    assert formula_of(CountedProblem(plain, Tally(plain, 9))) is None


def test_nomad_takes_flags_as_extreme_barriers(monkeypatch):
    import PyNomad

    told, optimize = [], PyNomad.optimize
    monkeypatch.setattr(PyNomad, "optimize", lambda *args: told.extend(args[4]) or optimize(*args))
    problem = LeastSquares(lambda x: x - 1, constraints=lambda X, Y: X > [3, 0.5], **BOX)
    problem.flag_constraints = [1]
    assert spent("NOMAD", problem, 6, start=np.zeros(2)).best < 2  # the start has 2
    assert "BB_OUTPUT_TYPE OBJ PB EB" in told


@pytest.mark.parametrize("peer", [*GENETIC, "Optuna-TPE"])
def test_a_front_is_approached_although_runs_fail(peer):
    problem = two_goals(lambda x: two_bowls(x) if x[1] < 1 else None)
    n_eval, F, X = spent(peer, problem, 60 if "Optuna" in peer else 160).feasible
    assert np.allclose(F, [two_bowls(x) for x in X]) and (np.diff(n_eval) > 0).all()
    assert moocore.hypervolume(F, ref=[4, 4]) > 0.85 * 40 / 3  # the front is √f₁ + √f₂ = 2


@pytest.mark.parametrize("peer", ["NSGA-II", "Optuna-TPE"])
def test_several_objectives_with_choices_and_a_constraint(peer):
    variables = {
        "a": Real(bounds=(0, 1)),
        "n": Integer(bounds=(1, 3)),
        "c": Choice(options=["u", "v"]),
    }
    problem = two_goals(
        lambda x: [x["a"] + (x["c"] == "u"), x["n"] - x["a"]],
        constraints=lambda X, Y: 0.5 - Y[:, 1],
        vars=variables,
    )
    _, F, X = spent(peer, problem, 40).feasible
    assert F[:, 1].min() >= 0.5 and {(x["n"], x["c"]) for x in X} >= {(1, "v")}


def test_the_population_can_be_set_and_pymoos_names_are_known():
    first, again, other = (
        spent(name, two_goals(), 40).feasible[1].tolist()
        for name in ("NSGA-II", "nsga2:pop_size=20", "NSGA2:pop_size=10")
    )
    assert first == again != other
