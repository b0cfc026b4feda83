import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.evaluator import Evaluator
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.robust import RobustTermination

from pymoo_oa import EvaluationBudget
from tests.samples import Generations, Logged, has_population, remembers, solve, sphere


@pytest.mark.parametrize("budget", [1, 7, 100, 101, 107])
@pytest.mark.parametrize("termination", [EvaluationBudget, lambda n: ("n_eval", n)])
def test_the_budget_is_exact_and_the_best_point_is_returned(make, termination, budget):
    problem = Logged()
    result = minimize(problem, make(), termination(budget), seed=1)
    assert len(problem.log) == result.algorithm.evaluator.n_eval == budget
    assert result.F.tolist() == [sphere(problem.log).min()] == [sphere(result.X)]
    assert result.success and len(result.pop) > 0


@pytest.mark.parametrize(
    "termination",
    [
        TerminationCollection(get_termination("fmin", 1e-300), get_termination("n_eval", 503)),
        RobustTermination(get_termination("n_eval", 503)),
        get_termination("soo", n_max_evals=503, period=1000),
    ],
)
def test_a_nested_budget_is_exact(make, termination):
    problem = Logged(lambda X: sphere(X) + 1)
    minimize(problem, make(), termination, seed=1)
    assert len(problem.log) == 503


@pytest.mark.parametrize("offset", [-7, -0.01, 7])
def test_a_target_of_either_sign_stops_the_run_in_that_generation(make, offset):
    problem, generations = Logged(lambda X: sphere(X) + offset), Generations()
    budget = EvaluationBudget(5000, target=offset + 0.01)
    result = minimize(problem, make(), budget, seed=1, callback=generations)
    assert result.f <= budget.target and len(problem.log) < 5000
    assert sphere(problem.log[: generations.seen[-2][1]]).min() > 0.01


def test_an_infeasible_value_does_not_reach_the_target(make):
    problem = Logged(g=lambda X: 1 + sphere(X))
    minimize(problem, make(), EvaluationBudget(200, target=100), seed=1)
    assert len(problem.log) == 200


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1, 1000)])
def test_with_no_termination_a_run_converges_and_stops(make, scale, offset):
    problem = Logged(lambda X: scale * sphere(X) + offset, n_var=2)
    assert sphere(minimize(problem, make(), seed=1).X) < 0.01
    assert len(problem.log) < 20_000


def test_a_hook_on_the_evaluator_sees_every_point_and_changes_none(make):
    problem, plain, seen = Logged(), Logged(), []
    evaluator = Evaluator(callback=lambda pop: seen.extend(pop.get("X")))
    solve(problem, make(), evaluator=evaluator)
    solve(plain, make())
    assert np.array_equal(seen, problem.log) and np.array_equal(seen, plain.log)
    assert evaluator.n_eval == 300


@pytest.mark.parametrize("f", [sphere, lambda X: np.zeros(len(X))])
def test_a_seed_gives_one_run_and_leaves_the_global_state_alone(make, f):
    before = np.random.get_state()  # noqa: NPY002
    first, again, other = Logged(f), Logged(f), Logged(f)
    for problem, seed in ((first, 0), (again, 0), (other, 1)):
        solve(problem, make(), seed=seed)
    assert np.array_equal(first.log, again.log) and not np.array_equal(first.log, other.log)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_an_objective_may_write_to_its_argument(make):
    def destructive(X):
        value = sphere(X)
        X[:] = 99
        return value

    result = solve(Logged(destructive), make())
    assert result.f == sphere(result.X)


@st.composite
def boxes(draw):
    n_var = draw(st.integers(1, 7))
    corner, width = st.integers(-1000, 1000), st.sampled_from([0, 1e-9, 1, 3, 1e6])
    xl = np.array(draw(st.lists(corner, min_size=n_var, max_size=n_var)), dtype=float)
    return xl, xl + draw(st.lists(width, min_size=n_var, max_size=n_var))


@pytest.mark.filterwarnings("error", "ignore:no usable value")
@settings(max_examples=40)
@given(
    box=boxes(),
    vtype=st.sampled_from([float, int]),
    pop_size=st.integers(2, 25),
    budget=st.integers(1, 400),
    constraints=st.sampled_from(["", "g", "h", "gh"]),
    failure=st.sampled_from([np.nan, np.inf, -np.inf]),
    failing_share=st.sampled_from([0, 0.5, 0.9, 2]),
    seed=st.integers(0, 2**32),
)
def test_any_run_stays_in_bounds_counts_right_and_returns_the_best(
    make, box, vtype, pop_size, budget, constraints, failure, failing_share, seed
):
    xl, xu = box

    def share(X):
        return (X - xl) / np.maximum(xu - xl, 1e-9)

    def f(X):
        return np.where(share(X)[:, 0] < failing_share, failure, sphere(share(X)))

    limits = {"g": lambda X: 0.6 - share(X)[:, -1], "h": lambda X: np.rint(2 * share(X)[:, 0]) - 1}
    limits = {name: limits[name] for name in constraints}
    problem = Logged(f, n_var=len(xl), xl=xl, xu=xu, vtype=vtype, **limits)
    algorithm = make(**({"pop_size": pop_size} if has_population(make.args[0]) else {}))
    result = solve(problem, algorithm, budget, seed, return_least_infeasible=True)

    log = problem.log
    if remembers(make) and "space" in (result.message or ""):
        budget = len(log)
        assert len(np.unique(log, axis=0)) == np.prod(np.floor(xu - xl) + 1)
    assert len(log) == result.algorithm.evaluator.n_eval == budget
    assert ((xl <= log) & (log <= xu)).all() and log.dtype == vtype
    violation = np.zeros(budget)
    if "g" in limits:
        violation += np.maximum(limits["g"](log), 0)
    if "h" in limits:
        violation += np.maximum(np.abs(limits["h"](log)) - 1e-4, 0)
    usable = [pair for pair in zip(violation, f(log), strict=True) if np.isfinite(pair[1])]
    if usable:
        assert (result.cv, result.f) == min(usable)
        assert f(result.X[None]) == result.f
    else:
        assert result.X is None
