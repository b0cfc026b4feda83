"""Each mistake gets an error that names it, before any evaluation."""

import numpy as np
import pytest
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize

import pymoo_oa
from pymoo_oa.algorithms import ALGORITHMS
from tests.samples import Logged, solve


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"xl": None}, "finite bounds"),
        ({"xu": np.inf}, "finite bounds"),
        ({"xl": np.array([0, np.nan, 0, 0])}, "variable 1; give finite bounds"),
        ({"xl": np.array([0, 0, 2, 0])}, "reversed.*variable 2"),
        ({"xl": np.zeros(3)}, "each of the 4 variables"),
        ({"xl": -1e308, "xu": 1e308}, "too large"),
        ({"xl": 0.2, "xu": 0.8, "vtype": int}, "no whole number"),
        ({"vtype": object}, "vtype=object"),
    ],
)
def test_in_the_problem(make, options, message):
    problem = Logged(**options)
    with pytest.raises((TypeError, ValueError), match=message):
        solve(problem, make())
    assert not problem.batches


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"pop": 10}, TypeError, "'pop'"),
        ({"repair": "round"}, TypeError, "repair must be"),
        ({"sampling": LHS}, TypeError, r"write LHS\(\)"),
        ({"sampling": "lhs"}, TypeError, "sampling must be"),
        ({"sampling": np.zeros((5, 3))}, ValueError, r"sampling.*\(5, 4\)"),
        ({"sampling": np.full((5, 4), np.nan)}, ValueError, "sampling.*NaN"),
    ],
)
def test_in_the_algorithm(make, options, error, message):
    problem = Logged()
    with pytest.raises(error, match=message):
        solve(problem, make(**options))
    assert not problem.batches


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pop_size": 1}, "pop_size.*at least 2"),
        ({"pop_size": 10.5}, "pop_size"),
        ({"n_offsprings": 0}, "n_offsprings"),
        ({"crossover": SBX}, r"write SBX\(\)"),
        ({"crossover": PM()}, "crossover must be"),
        ({"crossover": SBX(prob=1.5)}, "crossover's prob"),
        ({"mutation": PM(prob_var=-1)}, "mutation's prob_var"),
    ],
)
def test_in_a_genetic_algorithm(make_genetic, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make_genetic(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sead": 1}, "'sead'; did you mean seed"),
        ({"termination": 1000}, "EvaluationBudget"),
        ({"termination": ("n_eval", 0)}, "at least 1"),
    ],
)
def test_in_the_call(make, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(Logged(), make(), **options)


def test_adaptive_epsilon_is_refused(make):
    problem = Logged(g=lambda X: X[:, 0])
    with pytest.raises(TypeError, match="does not count evaluations"):
        solve(problem, AdaptiveEpsilonConstraintHandling(make()))
    assert not problem.batches


def test_every_exported_algorithm_is_in_this_suite():
    exported = {name: getattr(pymoo_oa, name) for name in pymoo_oa.__all__}
    assert {name: kind for name, kind in exported.items() if hasattr(kind, "ask")} == ALGORITHMS
