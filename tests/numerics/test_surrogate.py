import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from pymoo_oa.numerics import surrogate
from pymoo_oa.numerics.surrogate import Experience, Surrogate


def outputs(U):
    quadratic = (U @ [1, 2, -1]) ** 2 + U[:, 0]
    return np.column_stack([quadratic, np.exp(9 * U @ [1, -1, 1]), np.sin(3 * U).prod(axis=1)])


def test_quadratics_and_exponentials_are_predicted_closely():
    known, new = np.random.default_rng(0).random((2, 30, 3))
    predicted, true = Surrogate(known, outputs(known)).predict(new), outputs(new)
    assert predicted[:, 0] == pytest.approx(true[:, 0], abs=1e-3)
    assert predicted[:, 1] == pytest.approx(true[:, 1], rel=1e-3)


@given(st.integers(0, 999))
def test_slopes_and_the_hessian_agree_with_differences(seed):
    rng = np.random.default_rng(seed)
    known, u, weights = rng.random((25, 3)), rng.random(3), rng.random(3)
    model = Surrogate(known, outputs(known))
    values, slopes = model.at(u)
    assert values == pytest.approx(model.predict(u[None])[0], rel=1e-6, abs=1e-8)
    steps = 1e-4 * np.eye(3)
    differences = (model.predict(u + steps) - model.predict(u - steps)).T / 2e-4
    assert slopes == pytest.approx(differences, rel=1e-3, abs=1e-3)
    hessian = approx_fprime(u, lambda v: weights @ model.at(v)[1], 1e-6)
    assert model.hessian(u, weights) == pytest.approx(hessian, abs=1e-3 * np.abs(hessian).max())


def test_the_errors_are_those_of_fits_that_leave_a_point_out(monkeypatch):
    monkeypatch.setattr(surrogate, "KERNELS", (surrogate.Kernel(cubic=1, bowl=0),))

    monkeypatch.setattr(Experience, "regrets", lambda self, kernels, scores: 0 * scores)
    U = np.random.default_rng(1).random((15, 3))
    Y = outputs(U)[:, 2:]
    others = [np.delete(np.arange(15), row) for row in range(15)]
    guesses = [Surrogate(U[rest], Y[rest]).predict(U[[row]])[0] for row, rest in enumerate(others)]
    assert Surrogate(U, Y).errors == pytest.approx(guesses - Y, abs=1e-7)


def test_known_links_save_points():
    known, new = np.random.default_rng(2).random((2, 70, 20))  # a full quadratic has 231 terms
    links = np.eye(20) + np.eye(20, k=1) + np.eye(20, k=-1)
    Y, true = ((U[:, 1:] * U[:, :-1]).sum(axis=1, keepdims=True) for U in (known, new))
    model = Surrogate(known, Y, experience=Experience(links))
    assert model.predict(new) == pytest.approx(true, abs=1e-3)
