"""Quadratic models: through three points, from changes of slope, and under linear constraints."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls


def parabola(x: Sequence[Any], y: Sequence[Any]) -> tuple[Any, Any]:
    """Return the vertex of the parabola through three points, and its depth below the middle one.

    Each of the three may be an array, for many parabolas at once.
    """
    left, right = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
    bend = (right - left) / (x[2] - x[0])
    vertex = (x[0] + x[1]) / 2 - np.divide(left, 2 * bend)
    return vertex, bend * (vertex - x[1]) ** 2


def bfgs_update(
    hessian: np.ndarray | None, step: np.ndarray, change: np.ndarray, least: float, scaling: float
) -> np.ndarray | None:
    """Return the Hessian after `step` changed the gradient by `change`, or None if unknown.

    The curvature along the step keeps the share `least` of what was predicted (Powell's damping).
    BFGS is slow to unlearn a high one, so the matrix shrinks by the power `scaling` (Al-Baali).
    """
    curvature = step @ change
    if hessian is None:
        if not 0 < curvature < np.inf:
            return None
        hessian = np.eye(len(step)) * curvature / (step @ step)
    expected = hessian @ step
    predicted = step @ expected
    if 0 < curvature < predicted:
        scale = max(curvature / predicted, 0.1) ** scaling
        hessian *= scale
        expected, predicted = scale * expected, scale * predicted
    if curvature < least * predicted:
        share = (1 - least) * predicted / (predicted - curvature)
        change = share * change + (1 - share) * expected
        curvature = step @ change
    hessian += change[:, None] * (change / curvature)
    hessian -= expected[:, None] * (expected / predicted)
    return hessian if np.isfinite(hessian).all() else None


def quadratic_step(
    hessian: np.ndarray, gradient: np.ndarray, normals: np.ndarray, room: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Minimise ½ dᵀ hessian d + gradient · d with normals d ≤ room. Return d and its multipliers.

    Lawson and Hanson's way: as a least-distance problem, through non-negative least squares.
    """
    try:
        root = np.linalg.cholesky(hessian)
        whitened = solve_triangular(root, np.column_stack([gradient, normals.T]), lower=True)
        shift, lengths = whitened[:, 0], np.linalg.norm(whitened[:, 1:], axis=0)
        columns = whitened[:, 1:] / lengths
        wanted = -(room / lengths + shift @ columns)
        scale = max(wanted.max(), 1e-300)  # so that the distance is about 1
        system, target = np.vstack([-columns, wanted / scale]), np.eye(len(shift) + 1)[-1]
        weights = nnls(system, target, maxiter=10 * len(room))[0] if scale > 1e-300 else 0 * room
    except (np.linalg.LinAlgError, ValueError, RuntimeError):
        return None
    slack = 1 - system[-1] @ weights if weights.any() else 1.0
    if not slack > 1e-10:
        return None
    multipliers = weights * (scale / slack)
    step = -solve_triangular(root.T, shift + columns @ multipliers, check_finite=False)
    return step, multipliers / lengths
