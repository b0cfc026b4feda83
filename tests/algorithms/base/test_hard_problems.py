"""Constraints, failures, integers and repairs."""

import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.individual import Individual, default_config
from pymoo.core.repair import Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.repair.rounding import RoundingRepair

from tests.samples import Logged, remembers, solve, sphere

pytestmark = pytest.mark.filterwarnings("error")


def test_an_inequality_holds_at_the_constrained_optimum(make):
    result = solve(Logged(g=lambda X: 0.8 - X[:, 0]), make(), 1500)
    assert result.G[0] <= 0 and result.f == pytest.approx(0.25, abs=0.06)


def test_an_equality_holds_to_pymoos_tolerance(make):
    result = solve(Logged(h=lambda X: X[:, 0] + X[:, 1] - 1), make(), 2000)
    assert abs(result.X[0] + result.X[1] - 1) <= 1e-4 and result.CV == 0


def test_pymoos_tolerance_can_be_changed(make, monkeypatch):
    config = default_config()
    config["cv_eq"]["eps"] = 0.5
    monkeypatch.setattr(Individual, "default_config", lambda: config)
    assert 0.4 < solve(Logged(h=lambda X: X[:, 0] - 1), make(), 1000).X[0] < 0.6


def test_a_constraint_that_never_holds(make):
    problem = Logged(g=lambda X: 2 + X[:, 0])
    result = solve(problem, make())
    assert result.X is None and not result.success and "no feasible point" in result.message
    assert solve(problem, make(), return_least_infeasible=True).cv == 2 + problem.log[:, 0].min()


def test_constraints_as_a_penalty(make):
    problem = ConstraintsAsPenalty(Logged(g=lambda X: 0.8 - X[:, 0]), penalty=100)
    result = solve(problem, make(), 1500)
    assert result.f == pytest.approx(0.25, abs=0.06)
    assert result.opt.get("__F__")[0, 0] == sphere(result.X)


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_an_objective_that_fails_on_half_the_box(make, failure):
    problem = Logged(lambda X: np.where(X[:, 0] > 0, failure, sphere(X)))
    result = solve(problem, make(), 1000, verbose=True)
    assert np.isfinite(problem.log).all()
    assert result.f == sphere(problem.log[problem.log[:, 0] <= 0]).min() < 0.2


def test_a_constraint_that_fails_is_not_met(make):
    result = solve(Logged(g=lambda X: np.where(X[:, 0] > 0, np.nan, -1)), make())
    assert result.X[0] <= 0


def test_constraints_lead_to_where_the_objective_works(make):
    def distance(X):
        return np.abs(X + 0.5).sum(axis=1) - 0.2

    problem = Logged(lambda X: np.where(distance(X) > 0, np.nan, sphere(X)), g=distance)
    assert solve(problem, make(), 1500).success


def test_huge_values_do_not_overflow(make):
    problem = Logged(lambda X: np.where(X[:, 0] > 0, 1.7e308, sphere(X)))
    assert solve(problem, make(), 600).f < 0.5


def test_a_run_without_a_usable_value_says_so(make):
    with pytest.warns(RuntimeWarning, match="no usable value in 300 evaluations"):
        result = solve(Logged(lambda X: np.nan * X[:, 0]), make(), return_least_infeasible=True)
    assert result.X is None and result.F is None and "no usable value" in result.message


@pytest.mark.parametrize("how", ["vtype", "repair"])
def test_integers_stay_whole(make, how):
    problem = Logged(
        lambda X: sphere(X - 4), xl=-0.5, xu=9.7, vtype=int if how == "vtype" else None
    )
    result = solve(problem, make(repair=RoundingRepair() if how == "repair" else None), 1000)
    assert problem.log.dtype == int and problem.log.min() >= 0 and problem.log.max() <= 9
    assert result.X.tolist() == [4] * 4


class Ascending(Repair):
    def _do(self, problem, X, **kwargs):
        return np.sort(X, axis=1)


def test_every_point_is_repaired(make):
    problem = Logged()
    result = solve(problem, make(repair=Ascending()))
    assert (np.diff(problem.log) >= 0).all()
    assert result.f == sphere(result.X)


def test_a_fixed_variable(make):
    problem = Logged(n_var=3, xl=np.array([0, 2, 0]), xu=np.array([4, 2, 4]))
    result = solve(problem, make(), 1000)
    assert (problem.log[:, 1] == 2).all() and result.f == pytest.approx(1.7**2, abs=0.05)


@pytest.mark.parametrize("n_var", [1, 2, 3])
def test_few_variables(make, n_var):
    assert solve(Logged(n_var=n_var), make(), 1000).f < 0.01


@pytest.mark.parametrize("box", [{"xl": 1, "xu": 1}, {"xl": 0, "xu": 1, "vtype": int}])
def test_a_run_does_not_hang_for_want_of_new_points(make, box):
    problem = Logged(n_var=1, **box)
    solve(problem, make(), 500)
    assert len(problem.log) <= 2 + 3 if remembers(make) else len(problem.log) == 500


def test_a_constraint_of_minus_infinity_is_met(make):
    assert solve(Logged(g=lambda X: np.full(len(X), -np.inf)), make(), 600).f < 0.05


def test_a_crossovers_rounding_leaves_other_points_as_they_were(make_genetic):
    result = solve(Logged(), make_genetic(crossover=SBX(repair=RoundingRepair())), 100)
    assert result.f == sphere(result.X)
