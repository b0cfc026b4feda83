"""Quadratic steps against SLSQP."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pymoo_oa.numerics.quadratic import quadratic_step


@pytest.mark.parametrize("seed", range(8))
def test_the_quadratic_step_agrees_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    root, normals = rng.normal(size=(4, 4)), rng.normal(size=(6, 4))
    hessian, gradient = root @ root.T + np.eye(4), 3 * rng.normal(size=4)
    room = normals @ rng.normal(size=4) + rng.random(6)
    step, multipliers = quadratic_step(hessian, gradient, normals, room)
    expected = minimize(
        lambda d: d @ hessian @ d / 2 + gradient @ d,
        np.zeros(4),
        constraints={"type": "ineq", "fun": lambda d: room - normals @ d},
        tol=1e-12,
    )
    assert step == pytest.approx(expected.x, abs=1e-4)
    assert hessian @ step + gradient + multipliers @ normals == pytest.approx(0, abs=1e-8)


def test_contradictory_constraints_have_no_quadratic_step():
    assert quadratic_step(np.eye(1), np.ones(1), np.array([[1.0], [-1]]), -np.ones(2)) is None
