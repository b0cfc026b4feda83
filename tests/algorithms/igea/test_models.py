"""IGEA on a few hundred evaluations."""

import pickle

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from scipy.stats import ortho_group

from pymoo_oa import IGEA, EvaluationBudget
from pymoo_oa.algorithms.igea.models.links import LinkSurvey
from pymoo_oa.algorithms.igea.models.ranked import RankedEvolution
from pymoo_oa.algorithms.igea.models.subproblem import Subproblem
from pymoo_oa.problems import get_problem
from tests.algorithms.igea.landscapes import searchers
from tests.samples import Logged, solve, sphere

pytestmark = pytest.mark.full_models


def reaches(problem, target, budget, **options):
    result = minimize(problem, IGEA(**options), EvaluationBudget(budget, target), seed=1)
    return result.X is not None and result.f <= target


@pytest.mark.parametrize(
    ("name", "best"), [("g7", 24.306209), ("g4", -30665.5387), ("g6", -6961.8139), ("g11", 0.75)]
)
def test_published_optima_under_constraints(name, best):
    assert reaches(pymoo_problem(name), best + 1e-5 * abs(best), 120)


@pytest.mark.parametrize("name", ["coil-spring", "bracket"])
def test_mixed_designs(name):
    problem = get_problem(name)
    assert reaches(problem, 1.03 * problem.pareto_front().min(), 300)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_a_rotated_ellipsoid_in_any_units(scale):
    axes = ortho_group.rvs(4, random_state=1) * [1, 10, 100, 1000]
    problem = Logged(lambda X: scale * (((X - 0.3) @ axes) ** 2).sum(axis=1))
    assert reaches(problem, 1e-8 * scale, 120)


def test_an_output_that_spans_decades():
    assert reaches(Logged(lambda X: np.expm1(12 * sphere(X))), 1e-8, 100)


def test_scattered_failures_are_passed_by():
    problem = Logged(lambda X: np.where(np.sin(1e7 * X.sum(axis=1)) > 0.8, np.nan, sphere(X)))
    assert reaches(problem, 1e-9, 100)


def test_evaluations_that_are_handed_in_feed_the_models():
    X = np.random.default_rng(0).uniform(-1, 1, (40, 4))
    known = Evaluator().eval(Logged(), Population.new(X=X))
    assert reaches(Logged(), 1e-10, 8, sampling=known)


def test_models_are_for_small_budgets_only():
    def uses_models(budget, **options):
        steps = zip(range(8), searchers(Logged(), budget, **options), strict=False)
        return any(searcher and searcher.doing == "model" for _, (_, searcher) in steps)

    assert uses_models(500)
    assert not uses_models(500, models=False) and not uses_models(100_000)


def survey_of(f, n_var):
    for _, searcher in searchers(Logged(f, n_var=n_var), 30 * n_var):
        if isinstance(searcher, LinkSurvey) and searcher.stop_reason:
            return searcher


@pytest.mark.parametrize("seed", range(3))
def test_few_links_are_found_in_fewer_evaluations_than_there_are_pairs(seed):
    first, second = np.random.default_rng(seed).permutation(40)[:38].reshape(2, -1)
    first, second = np.append(first, first[1:]), np.append(second, second[:-1])  # a chain
    survey = survey_of(lambda X: np.cos(X).sum(1) + (X[:, first] * X[:, second]).sum(1), 40)
    expected = np.eye(40)
    expected[first, second] = expected[second, first] = 1
    assert (survey.links == expected).all() and survey.spent < 40 * 39 / 4


def test_the_survey_gives_up_at_once_if_all_is_linked():
    survey = survey_of(lambda X: X.sum(axis=1) ** 2, 20)
    assert survey.links is None and survey.spent <= 2 * 20 + 1 + 12


@pytest.mark.parametrize(("kind", "n_var"), [(RankedEvolution, 2), (LinkSurvey, 16)])
def test_a_run_pickled_inside_a_searcher_goes_on_as_the_unbroken_one(kind, n_var):
    problem = get_problem("f4-shifted", n_var=n_var)
    for algorithm, searcher in searchers(problem, 400):
        if isinstance(searcher, kind):
            copy = pickle.loads(pickle.dumps(algorithm))
            break
    for _ in range(10):
        algorithm.next(), copy.next()
        assert copy.off.get("X").tolist() == algorithm.off.get("X").tolist()


@pytest.mark.parametrize("models", [True, False])
@pytest.mark.parametrize("size", [1, 3, 8])
def test_batches_are_full_and_repeat_no_point(size, models):
    problem = Logged(g=lambda X: 0.5 - X[:, 0])
    result = solve(problem, IGEA(batch_size=size, models=models, noisy=False), 8 * size + 1)
    assert [len(batch) for batch in result.problem.batches] == [size] * 8 + [1]
    assert len(np.unique(result.problem.log, axis=0)) == 8 * size + 1


def test_full_batches_still_converge():
    assert reaches(Logged(g=lambda X: 0.5 - X[:, 0]), 0.2**2 + 1e-8, 160, batch_size=8)


def test_full_batches_use_up_a_finite_space():
    result = solve(Logged(n_var=2, xl=0, xu=4, vtype=int), IGEA(batch_size=8, noisy=False), 100)
    assert sorted(result.problem.log.tolist()) == [[a, b] for a in range(5) for b in range(5)]


@pytest.mark.parametrize("options", [{"models": "no"}, {"batch_size": 0}, {"batch_size": 2.5}])
def test_bad_settings_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        IGEA(**options)


@pytest.mark.parametrize(("limit", "expected"), [(0.6, [-0.8, -0.6]), (-2, [0, 1])])
def test_the_subproblem_meets_a_constraint_or_comes_as_near_as_it_can(limit, expected):
    slopes = np.array([[0.6, 0.8], [0, -1]])  # the second says that t₁ ≥ −limit
    t, _ = Subproblem(lambda t: (slopes @ t - [0, limit], slopes), 1, np.zeros((2, 2))).solve()
    assert t == pytest.approx(expected, abs=1e-5 if limit > 0 else 0.15)
