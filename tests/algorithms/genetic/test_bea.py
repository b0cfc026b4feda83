import numpy as np
import pytest
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.optimize import minimize

from pymoo_oa import BEA, EvaluationBudget, MultiScaleMutation
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.problems import F1, CarDoor


class Ramps(Problem):
    """Each variable's membership is its share of its range. Logs all that it is asked."""

    def __init__(self):
        super().__init__(n_var=2, xl=0, xu=np.array([1.0, 1000.0]))
        self.evaluated, self.asked_unevaluated = [], []

    def _evaluate(self, X, out, *args, **kwargs):
        self.evaluated += X.tolist()
        out["F"] = -(X / self.xu).min(axis=1)

    def memberships(self, X):
        self.asked_unevaluated += [x for x in X.tolist() if x not in self.evaluated]
        return X / self.xu

    def membership_gradient(self, X, weights):
        self.memberships(X)
        return weights / self.xu


def first_steps(generation=2):
    """From (0.1, 0.3) of the ranges, as shares of them."""
    problem = Ramps()
    start = np.tile([0.1, 300], (100, 1))
    algorithm = BEA(sampling=start, mutation=MultiScaleMutation(prob_var=0)).setup(problem, seed=1)
    algorithm.next()
    algorithm._generation = generation - 1
    return (algorithm.ask().get("X") - start[0]) / problem.xu


def test_a_step_favours_the_least_satisfied_whatever_the_units():
    steps = first_steps()
    assert (steps > 0).all()
    np.testing.assert_allclose(steps[:, 0] / steps[:, 1], (0.2 + 0.01) / 0.01)


@pytest.mark.parametrize("generation", [2, 50])
def test_steps_are_of_random_length_and_shrink(generation):
    lengths = np.linalg.norm(first_steps(generation), axis=1) * generation
    assert lengths.min() < 0.1
    assert 0.9 < lengths.max() <= 1


def test_memberships_are_asked_for_only_at_points_already_counted():
    problem = Ramps()
    result = minimize(problem, BEA(pop_size=10), EvaluationBudget(205), seed=1)
    assert len(problem.evaluated) == result.algorithm.evaluator.n_eval == 205
    assert problem.asked_unevaluated == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_useless_gradient_leaves_the_search_to_mutation(value):
    problem = Ramps()
    problem.membership_gradient = lambda X, weights: np.full(X.shape, value)
    minimize(problem, BEA(pop_size=10), EvaluationBudget(100), seed=1)
    assert np.isfinite(problem.evaluated).all()
    assert len(problem.evaluated) == 100


def test_a_gradient_of_the_wrong_shape_is_named():
    problem = Ramps()
    problem.membership_gradient = lambda X, weights: np.ones(2)
    with pytest.raises(ValueError, match="membership_gradient must have the shape"):
        minimize(problem, BEA(), EvaluationBudget(200), seed=1)


def test_a_problem_without_memberships_is_refused_before_any_evaluation():
    problem = F1()
    problem.callback = lambda X, out: pytest.fail("evaluated")
    with pytest.raises(TypeError, match="offers no memberships"):
        minimize(problem, BEA(), EvaluationBudget(200))


def test_with_another_crossover_it_needs_no_memberships():
    result = minimize(F1(), BEA(pop_size=10, crossover=SBX()), EvaluationBudget(50), seed=1)
    assert result.algorithm.evaluator.n_eval == 50


class Mixin(Meta, Problem):
    pass


class Forwarder:
    def __init__(self, problem):
        self.inner = problem

    def __getattr__(self, name):
        return getattr(self.inner, name)


@pytest.mark.parametrize("wrap", [Mixin, Forwarder])
def test_it_sees_through_wrappers(wrap):
    plain = minimize(CarDoor(), BEA(), EvaluationBudget(500), seed=1)
    wrapped = minimize(wrap(CarDoor()), BEA(), EvaluationBudget(500), seed=1)
    assert np.array_equal(wrapped.X, plain.X)


@pytest.mark.parametrize("name", ["BEA", "SEA1", "SEA2", "OCEA", "MCEA", "ICEA"])
def test_the_papers_six_come_near_the_exact_optimum_and_never_pass_it(name):
    problem = CarDoor()
    result = minimize(problem, ALGORITHMS[name](), EvaluationBudget(20_000), seed=1)
    assert 0.6 < -result.F[0] <= -problem.pareto_front()[0, 0]
