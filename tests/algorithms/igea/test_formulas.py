"""IGEA on problems that declare a formula of their outputs, against answers from elsewhere."""

import numpy as np
import pytest
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from scipy.optimize import linprog

from pymoo_oa import IGEA, Composite, EvaluationBudget, LeastSquares, Minimax
from pymoo_oa.problems import CarDoor

pytestmark = pytest.mark.full_models
T = np.linspace(0, 1, 21)
POWERS = np.vander(T, 4)
BOX = {"xl": [-3] * 4, "xu": [3] * 4}


def best(problem, evals, target=None, **options):
    return minimize(problem, IGEA(**options), EvaluationBudget(evals, target), seed=1)


def misfit(x):
    """A cubic's errors beside exp(t). The cube makes them curved, but leaves the optimum."""
    return POWERS @ (x + x**3 / 10) - np.exp(T)


def least_by_linear_programme(sizes):
    """The least sum of the error bounds, which `sizes` hands out to the 21 errors."""
    rows = np.block([[POWERS, -sizes], [-POWERS, -sizes]])
    costs = np.append(np.zeros(4), np.ones(sizes.shape[1]))
    return linprog(costs, rows, np.append(np.exp(T), -np.exp(T)), bounds=(None, None)).fun


def test_rosenbrocks_valley_takes_few_runs_as_a_fit():
    problem = LeastSquares(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], xl=[-2, -2], xu=[3, 3])
    assert best(problem, 25, 1e-12, x0=[-1.2, 1]).f <= 1e-12


@pytest.mark.parametrize(
    "problem",
    [
        Minimax(lambda x: np.append(misfit(x), -misfit(x)), **BOX),
        Composite(misfit, lambda X, Y: np.abs(Y).max(axis=1), **BOX),
    ],
    ids=["declared", "found"],
)
def test_a_worst_case_ends_on_the_corner_that_a_linear_programme_gives(problem):
    least = least_by_linear_programme(np.ones((len(T), 1)))
    assert best(problem, 45, least + 1e-7).f == pytest.approx(least, abs=1e-7)


def test_a_sum_of_sizes_ends_near_what_a_linear_programme_gives():
    least = least_by_linear_programme(np.eye(len(T)))
    problem = Composite(misfit, lambda X, Y: np.abs(Y).sum(axis=1), **BOX)
    assert best(problem, 45, 1.01 * least).f == pytest.approx(least, rel=0.01)


def test_a_formula_may_use_the_variables_and_have_a_kink_in_a_constraint():
    # Both stresses are 235 at the optimum, so h = 3 w and w³ = 2e6 / (3 × 235).
    problem = Composite(
        lambda x: [6e6 / (x[0] * x[1] ** 2), 2e6 / (x[1] * x[0] ** 2)],
        lambda X, Y: X[:, 0] * X[:, 1],
        lambda X, Y: Y.max(axis=1) - 235,
        xl=[5, 5],
        xu=[100, 100],
    )
    assert pytest.approx((2e6 / 705) ** (1 / 3) * np.array([1, 3]), rel=1e-5) == best(problem, 30).X


def test_two_thousand_outputs_of_unlike_sizes_are_fitted():
    t = np.linspace(0, 5, 1000)

    def curves(x):
        return np.append(1e3 * np.exp(-x[0] * t) * x[1], np.sin(x[2] * t / 5) + x[3] * t)

    true = np.array([0.7, 1.3, 2, 0.4])
    problem = LeastSquares(lambda x: curves(x) - curves(true), xl=[0] * 4, xu=[3] * 4)
    assert pytest.approx(true, abs=1e-5) == best(problem, 50, 1e-9, x0=[1] * 4).X


def test_a_run_that_blows_up_does_not_spoil_the_models():
    t = np.linspace(0, 40, 20)
    data = 2 * np.exp(-0.1 * t) + 0.5
    problem = LeastSquares(
        lambda x: x[0] * np.exp(-x[1] * t) + x[2] - data, xl=[-2, -1, -2], xu=[4, 2, 4]
    )
    assert best(problem, 50, 1e-10, x0=[1, 0.5, 0]).f <= 1e-10


def test_whole_numbers_and_choices_are_fitted_with_the_reals():
    variables = {"a": Real(bounds=(0, 5)), "n": Integer(bounds=(1, 6))}
    variables["wave"] = Choice(options=["sin", "cos", "tanh"])
    data = 1.7 * np.cos(3 * T)
    problem = LeastSquares(
        lambda x: x["a"] * getattr(np, x["wave"])(x["n"] * T) - data, vars=variables
    )
    assert {"a": pytest.approx(1.7), "n": 3, "wave": "cos"} == best(problem, 70, 1e-12).X


def test_a_missing_output_and_a_formula_without_a_value_do_no_harm():
    problem = Composite(
        lambda x: [x[0] ** 2 + 0.01, np.nan if x[1] > 0 else 1, x[1] - 0.3],
        lambda X, Y: np.sqrt(Y[:, 0]) + Y[:, 2] ** 2,
        xl=[-1, -1],
        xu=[2, 2],
    )
    assert best(problem, 40, 0.1 + 1e-8).f == pytest.approx(0.1, abs=1e-8)


def test_under_noise_a_fit_ends_near_the_truth():
    rng = np.random.default_rng(0)
    problem = LeastSquares(
        lambda x: x[0] * np.exp(-x[1] * T) - 2 * np.exp(-T) + 0.01 * rng.standard_normal(len(T)),
        xl=[0, 0],
        xu=[5, 5],
    )
    assert pytest.approx([2, 1], abs=0.04) == best(problem, 100, x0=[4, 4]).X


@pytest.mark.parametrize("batch_size", [None, 4])
def test_the_car_door_is_solved_exactly_in_sixty_evaluations(batch_size):
    assert -best(CarDoor(), 60, -0.77250099, batch_size=batch_size).f > 0.77250099


def test_the_clipped_car_door_declares_nothing():
    assert not hasattr(best(CarDoor(clip=True), 12), "Y") and best(CarDoor(), 12).Y.shape == (28,)
