"""Ask and tell, and warm starts."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.problems.static import StaticProblem

from pymoo_oa import EvaluationBudget
from tests.samples import Logged, WithoutObjective, remembers, solve, sphere


def own_evaluator(algorithm, pop):
    static = StaticProblem(algorithm.problem, F=sphere(pop.get("X"))[:, None])
    return algorithm.evaluator.eval(static, pop)


def other_evaluator(algorithm, pop):
    return Evaluator().eval(StaticProblem(algorithm.problem, F=sphere(pop.get("X"))[:, None]), pop)


def set_by_hand(algorithm, pop):
    return pop.set("F", sphere(pop.get("X")))


def new_and_reversed(algorithm, pop):
    X = pop.get("X")[::-1]
    return Population.new(X=X, F=sphere(X)[:, None])


def started(make, budget=207, problem=None, **options):
    problem = problem or WithoutObjective()
    return make(**options).setup(problem, termination=EvaluationBudget(budget), seed=1)


@pytest.mark.parametrize(
    "evaluate", [own_evaluator, other_evaluator, set_by_hand, new_and_reversed]
)
def test_ask_hands_out_the_points_that_minimize_would_try(make, evaluate):
    algorithm, asked, problem = started(make), [], Logged()
    while algorithm.has_next():
        pop = algorithm.ask()
        asked.append(pop.get("X"))
        algorithm.tell(infills=evaluate(algorithm, pop))
    expected = solve(problem, make(), 207)
    assert np.array_equal(np.vstack(asked), problem.log)
    assert algorithm.evaluator.n_eval == 207 and len(algorithm.ask()) == 0
    assert algorithm.result().f == expected.f and algorithm.n_gen == expected.algorithm.n_gen


def test_nothing_is_evaluated_behind_the_users_back(make):
    algorithm = started(make, problem=Logged())
    while algorithm.has_next():
        algorithm.tell(set_by_hand(algorithm, algorithm.ask()))
    assert len(algorithm.problem.log) == 0


def test_a_bad_tell_is_refused_and_the_batch_is_kept(make):
    algorithm = started(make)
    with pytest.raises(ValueError, match="must follow ask"):
        algorithm.tell(Population.new(X=np.zeros((1, 4)), F=np.zeros((1, 1))))
    pop = algorithm.ask()
    with pytest.raises(ValueError, match="value\\(s\\) of F"):
        algorithm.tell(pop)
    with pytest.raises(TypeError, match="Population from ask"):
        algorithm.tell(np.zeros(len(pop)))
    with pytest.raises(ValueError, match=f"all {len(pop)} points"):
        algorithm.tell(set_by_hand(algorithm, pop)[1:])
    assert algorithm.ask() is pop and algorithm.evaluator.n_eval == 0
    algorithm.tell(pop)
    assert algorithm.evaluator.n_eval == len(pop)


def test_ask_before_setup(make):
    with pytest.raises(RuntimeError, match="setup"):
        make().ask()


def starting_points(size):
    X = np.random.default_rng(0).uniform(-1, 1, (size, 4))
    X[size // 2 :] = 0.3  # duplicates, at the optimum
    return X


@pytest.mark.parametrize("size", [1, 3, 10, 35])
def test_a_warm_start_from_an_array(make, size):
    problem, X = Logged(), starting_points(size)
    assert solve(problem, make(sampling=X), 100).f == 0
    X = X[: size // 2 + 1] if remembers(make) else X
    assert np.array_equal(problem.log[: len(X)], X) and len(problem.log) == 100


@pytest.mark.parametrize("size", [1, 3, 10, 35])
def test_a_warm_start_with_values_is_not_evaluated_again(make, size):
    problem, X = Logged(), starting_points(size)
    pop = Evaluator().eval(Logged(), Population.new(X=X))
    pop[0].F = np.array([-1.0])
    result = solve(problem, make(sampling=pop), 100)
    assert result.f == -1 and len(problem.log) == result.algorithm.evaluator.n_eval == 100
    assert not np.array_equal(problem.log[0], X[0])


def test_ask_after_a_warm_start_with_values_gives_new_points(make):
    pop = Evaluator().eval(Logged(), Population.new(X=starting_points(30)))
    asked = started(make, sampling=pop).ask()
    assert len(asked) and not any(member.evaluated for member in asked)


def test_a_warm_start_out_of_bounds_is_clipped_and_evaluated(make):
    problem, pop = Logged(), Population.new(X=np.full((1, 4), 5.0), F=np.full((1, 1), -1.0))
    with pytest.warns(UserWarning, match="outside the bounds"):
        assert solve(problem, make(sampling=pop), 50).f >= 0
    assert (problem.log[0] == 1).all() and (pop.get("X") == 5).all()


def test_a_stock_sampling(make):
    problem = Logged()
    solve(problem, make(sampling=LHS()), 50)
    start = problem.batches[0]
    strata = np.sort(((start + 1) / 2 * len(start)).astype(int), axis=0)
    assert (np.arange(len(start)) == strata.T).all()


def test_a_warm_start_that_needs_a_repair_loses_its_value(make):
    pop = Population.new(X=np.full((1, 4), 0.3), F=np.zeros((1, 1)))
    result = solve(Logged(), make(sampling=pop, repair=RoundingRepair()), 50)
    assert result.X.tolist() == [0] * 4 and result.f == sphere(result.X)


def test_points_that_come_back_rounded_and_shuffled_are_matched(make):
    results = []
    for order in (slice(None), slice(None, None, -1)):
        algorithm = started(make, 100)
        while algorithm.has_next():
            X = algorithm.ask().get("X").round(13)[order]
            algorithm.tell(Population.new(X=X, F=sphere(X)[:, None]))
        results.append(algorithm.result().f)
    assert results[0] == results[1]
