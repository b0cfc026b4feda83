"""A fit's standard errors, against SciPy's `curve_fit`."""

import numpy as np
import pytest
from pymoo.core.variable import Integer, Real
from pymoo.optimize import minimize
from scipy.optimize import curve_fit

from pymoo_oa import IGEA, LeastSquares, Minimax

pytestmark = pytest.mark.full_models
T = np.linspace(0.1, 6, 30)
SCATTER = 0.03 * np.random.default_rng(0).standard_normal(len(T))


def decay(t, size, rate, floor):
    return size * np.exp(-rate * t) + floor


def saturation(t, most, half):
    return most * t / (half * 1e4 + t)


def fitted(residuals, xl, xu, evals=60, x0=None):
    return minimize(LeastSquares(residuals, xl=xl, xu=xu), IGEA(x0=x0), ("n_eval", evals), seed=1)


@pytest.mark.parametrize("digits", [17, 5])
@pytest.mark.parametrize(
    "model, true, xl, xu",
    [(decay, [2, 0.8, 0.3], [0, 0, -1], [10, 5, 1]), (saturation, [3, 1e-4], [0, 0], [50, 1e-3])],
)
def test_errors_and_correlations_agree_with_curve_fit(model, true, xl, xu, digits):
    data = model(T, *true) + SCATTER
    values, covariance = curve_fit(model, T, data, true)
    errors = np.sqrt(np.diag(covariance))
    result = fitted(lambda x: [float(f"{y:.{digits}g}") for y in model(T, *x)] - data, xl, xu)
    assert (np.abs(result.X - values) < 0.1 * errors).all()
    assert result.fit.errors == pytest.approx(errors, rel=0.02)
    assert result.fit.correlations == pytest.approx(covariance / np.outer(errors, errors), abs=0.02)
    assert result.fit.undetermined == result.fit.at_bound == []


@pytest.mark.parametrize("scatter", [0, 1])
def test_parameters_that_act_only_together_are_named(scatter):
    data = decay(T, 2, 0.8, 0) + scatter * SCATTER
    with pytest.warns(UserWarning, match="do not determine variable 0, 2, 3"):
        box = [0.1] * 4, [5] * 4
        result = fitted(lambda x: decay(T, x[0] * x[2], x[1], 0) - data, *box, 80, x0=[1] * 4)
    covariance = curve_fit(lambda t, size, rate: decay(t, size, rate, 0), T, data, [2, 0.8])[1]
    assert result.fit.undetermined == [0, 2, 3]
    assert result.fit.errors[1] == pytest.approx(covariance[1, 1] ** 0.5, rel=0.03, abs=1e-6)
    assert "x3" in str(result.fit).splitlines()[3] and str(result.fit).count("not determined") == 3


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_exact_fit_that_is_found_again_and_again_blames_no_sound_parameter(seed):
    data = decay(T, 2, 0.8, 0)
    problem = LeastSquares(
        lambda x: decay(T, x[0] * x[2], x[1], 0) - data, xl=[0.1] * 4, xu=[5] * 4
    )
    with pytest.warns(UserWarning, match="do not determine variable 0, 2"):
        fit = minimize(problem, IGEA(), ("n_eval", 80), seed=seed).fit
    assert 1 not in fit.undetermined and not np.isfinite(fit.errors[[0, 2, 3]]).any()


def test_a_whole_number_has_no_error_and_a_bound_is_pointed_out():
    data = 2 * T**2 - 1 + SCATTER
    variables = {"a": Real(bounds=(0, 5)), "b": Real(bounds=(0, 1)), "n": Integer(bounds=(1, 3))}
    problem = LeastSquares(lambda x: x["a"] * T ** x["n"] + x["b"] - data, vars=variables)
    fit = minimize(problem, IGEA(), ("n_eval", 60), seed=1).fit
    assert fit.values[2] == 2 and np.isnan(fit.errors[2]) and 0 < fit.errors[0] < 0.1
    assert fit.at_bound == ["b"]


def test_too_few_runs_give_no_errors_and_other_problems_no_fit():
    assert np.isnan(fitted(lambda x: decay(T, *x), [0] * 3, [1] * 3, evals=9).fit.errors).any()
    problem = Minimax(lambda x: x, xl=[0, 0], xu=[1, 1])
    assert minimize(problem, IGEA(), ("n_eval", 20), seed=1).fit is None
