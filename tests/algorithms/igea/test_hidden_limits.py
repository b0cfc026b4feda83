"""Limits that only say yes or no: failed runs, flags, and values that mean "no result"."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

from pymoo_oa import IGEA, Composite, EvaluationBudget
from pymoo_oa.numerics.edges import EdgeFinder, features
from tests.samples import Logged

pytestmark = pytest.mark.full_models
LEAST = 0.32  # of Σ(x − 0.9)² with x₀ + x₁ ≤ 1, at x₀ = x₁ = 0.5


def bowl(X):
    return ((X - 0.9) ** 2).sum(axis=-1)


def is_beyond(X):
    return X[..., 0] + X[..., 1] > 1


def instead(value):
    return lambda X: np.where(is_beyond(X), value, bowl(X))


BOX = {"n_var": 4, "xl": 0, "xu": 1}
WAYS = {
    "fails": lambda: Logged(instead(np.nan), **BOX),
    "flag": lambda: Logged(bowl, lambda X: 1.0 * is_beyond(X), **BOX),
    "flag and 1e20": lambda: Logged(instead(1e20), lambda X: is_beyond(X) - 0.5, **BOX),
    "1e20": lambda: Logged(instead(1e20), **BOX),
    "a repeated value": lambda: Logged(instead(999.9), **BOX),
    "a flag among outputs": lambda: Composite(
        lambda x: [*(x - 0.9), is_beyond(x)],
        lambda X, Y: (Y[:, :4] ** 2).sum(axis=1),
        lambda X, Y: Y[:, 4],
        **BOX,
    ),
}


def best(problem, evals, target, x0):
    return minimize(problem, IGEA(x0=x0), EvaluationBudget(evals, target), seed=1)


@pytest.mark.parametrize("way", WAYS)
def test_the_search_moves_along_an_edge_to_its_best_point(way):
    result = best(WAYS[way](), 130, LEAST + 1e-3, [0.1, 0.3, 0.2, 0.2])
    assert result.f <= LEAST + 1e-3 and not is_beyond(result.X)


@pytest.mark.parametrize("way", ["fails", "flag"])
def test_a_start_beyond_the_edge_does_no_harm(way):
    assert best(WAYS[way](), 130, LEAST + 0.01, [0.95] * 4).f <= LEAST + 0.01


def test_two_edges_that_look_alike_are_told_apart():
    def f(X):
        return np.where((X[:, 0] + 2 * X[:, 1] > 1.5) | (X[:, 0] > 0.7), np.nan, -X @ [2, 1])

    assert best(Logged(f, n_var=2, xl=0, xu=1), 150, -1.79, [0.1, 0.5]).f <= -1.79


def test_failures_at_random_are_not_taken_for_an_edge():
    rng = np.random.default_rng(0)

    def f(X):
        return np.where(rng.random(len(X)) < 0.2, np.nan, (np.cosh(3 * X - 2) - 1).sum(axis=1))

    assert best(Logged(f, **BOX), 100, 1e-7, [0.1] * 4).f <= 1e-7


def test_a_curved_edge_is_learnt_with_honest_doubt():
    rng = np.random.default_rng(0)
    X, new = rng.uniform(-0.5, 0.5, (2, 300, 3))

    def is_outside(X):
        return X[:, 0] + X[:, 1] ** 2 - 0.5 * X[:, 2] > 0.1

    finder = EdgeFinder(3, may_stray=False)
    for _ in range(5):
        means, covariances, _ = finder.fit(np.arange(300), X, is_outside(X), 0.3)
    rows = features(new)
    scores = (rows @ means.T / np.sqrt(((rows @ covariances) * rows).sum(axis=2).T)).max(axis=1)
    is_wrong = (scores > 0) != is_outside(new)
    assert is_wrong.mean() < 0.03 and np.abs(scores[is_wrong]).max(initial=0) < 3


def test_runs_are_not_spent_within_the_digits_that_a_simulator_prints():
    def printed(X):
        values = 100 + ((X - 0.3) ** 2 * [1, 3, 9]).sum(axis=1) + np.sin(X).prod(axis=1)
        return np.array([float(f"{value:.6g}") for value in values])

    problem = Logged(printed, n_var=3)
    result = minimize(problem, IGEA(), ("n_eval", 100), seed=1)
    assert result.f <= 100.024  # SciPy finds 100.02348
    assert (np.abs(problem.log - result.X).max(axis=1) < 1e-3).sum() <= 6


def test_a_marker_that_passes_for_the_best_value_is_pointed_out():
    with pytest.warns(RuntimeWarning, match=r"an output of -1e\+20; if that means"):
        minimize(Logged(instead(-1e20), **BOX), IGEA(), ("n_eval", 20), seed=1)


def test_a_search_that_falls_off_a_cliff_goes_back_to_the_feasible_side():
    def simulate(x):  # below a mean of 0.88 the constraint is broken, and shows no way back
        mean = x.mean()
        ripple = 0.02 + 0.01 * np.sin(20 * x).mean()
        return [mean + x.var(), ripple if mean < 0.88 else -0.1 - mean / 10]

    problem = Composite(simulate, lambda X, Y: Y[:, 0], lambda X, Y: Y[:, 1], **BOX)
    assert best(problem, 40, 0.935, [0.9, 1, 0.95, 0.95]).f <= 0.935


class Beam(ElementwiseProblem):
    """A solid beam of one of three metals, whose solver prints five digits."""

    def __init__(self):
        sizes = {"b": Real(bounds=(10, 60)), "h": Real(bounds=(20, 120))}
        metals = Choice(options=[(7.8, 210, 235), (2.7, 70, 160), (4.5, 110, 600)])
        super().__init__(vars=sizes | {"metal": metals}, n_ieq_constr=2)
        self.runs = []

    def _evaluate(self, x, out, *args, **kwargs):
        b, h, (density, modulus, strength) = x["b"], x["h"], x["metal"]
        self.runs.append([b, h, density])
        values = density * b * h / 1e3, 2e9 / (modulus * b * h**3), 2e7 / (b * h * min(h, 3 * b))
        mass, sag, stress = (float(f"{value:.5g}") for value in values)
        out["F"], out["G"] = mass, [sag - 3, stress - strength]


def test_later_searches_do_not_run_an_earlier_optimum_again():
    def n_wasted(seed):
        problem = Beam()
        minimize(problem, IGEA(noisy=False), ("n_eval", 80), seed=seed, copy_algorithm=False)
        runs = np.array(problem.runs)
        return np.tril(cdist(runs, runs, "chebyshev") < 1e-3, -1).any(axis=1).sum()

    assert sum(map(n_wasted, (1, 2, 3))) < 18  # about 10 in each run, if searches go on to the end


@pytest.mark.parametrize("way", ["fails", "flag"])
def test_a_front_on_an_edge_is_found(way):
    def two(X):  # on the front, both are 0.32 and the square of a share of 0.8
        F = np.column_stack([bowl(X), bowl(X + np.array([0, 0, 0.8]))])
        return np.where(is_beyond(X)[:, None] & (way == "fails"), np.nan, F)

    flag = (lambda X: 1.0 * is_beyond(X)) if way == "flag" else None
    problem = Logged(two, flag, n_obj=2, n_var=3, xl=0, xu=1)
    F = minimize(problem, IGEA(), ("n_eval", 70), seed=1).F
    shares = np.linspace(0, 0.8, 50)
    assert IGDPlus(LEAST + np.column_stack([shares, shares[::-1]]) ** 2)(F) < 0.02


def test_a_front_is_found_though_the_first_runs_all_give_markers():
    def two(X):
        return np.where(X[:, :1] < 0.93, 1e20, np.column_stack([X[:, 1], 1 - X[:, 1]]))

    problem = Logged(two, n_obj=2, n_var=2, xl=0, xu=1)
    result = minimize(problem, IGEA(sampling=np.eye(4, 2, -1) / 2 + 0.1), ("n_eval", 50), seed=1)
    assert len(result.F) > 5 and result.F.sum(axis=1) == pytest.approx(1)
