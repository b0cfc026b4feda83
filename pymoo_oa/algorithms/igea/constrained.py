"""Descent under constraints, by sequential quadratic programming."""

import numpy as np
from pymoo.core.individual import Individual
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from pymoo_oa.algorithms.igea.descent import FIRST_LENGTH, Descent
from pymoo_oa.algorithms.points import Points

MARGIN = 1e-10  # aim this far inside each constraint, as a share of the range
RELAXATIONS = (1, 0.3, 0.05, 0.005)


class ConstrainedDescent(Descent):
    """Each step solves a quadratic model under the linearised constraints (Han and Powell)."""

    _least_curvature = 0.2
    _self_scaling = 0.0
    _weights: np.ndarray | float = 0.0  # of the violations, in the merit
    _multipliers: np.ndarray

    def _outputs(self, told: Points) -> np.ndarray:
        """F, then constraints that hold at or below 0. An equality is a band, so it gives two."""
        known, H = np.hsplit(told.outputs, [told.outputs.shape[1] - self.task.n_equalities])
        if known[:, 1:].min(initial=0) == -np.inf:  # met, but with no slope to measure
            known = np.hstack([known[:, :1], np.where(known[:, 1:] == -np.inf, -1, known[:, 1:])])
        if not H.size:
            return known
        tolerance = 0.999 * Individual.default_config()["cv_eq"]["eps"]
        return np.hstack([known, H - tolerance, -H - tolerance])

    def _merit(self, outputs: np.ndarray) -> np.ndarray:
        merit = outputs[:, 0] + (np.maximum(outputs[:, 1:], 0) * self._weights).sum(axis=1)
        return np.where(np.isfinite(outputs).all(axis=1) & np.isfinite(merit), merit, np.inf)

    def _weighted(self, slopes: np.ndarray) -> np.ndarray:
        return slopes[:, 0] + slopes[:, 1:] @ self._multipliers  # the Lagrangian's

    def _direction(self) -> np.ndarray:
        gradient, n_var = self._slopes[:, 0], len(self._u)
        if self.hessian is None:
            self.hessian = np.eye(n_var) * (np.abs(gradient).max() or 1) / (3 * FIRST_LENGTH)
        norms = np.linalg.norm(self._slopes[:, 1:], axis=0)
        moving = norms > 0
        normals = np.vstack(
            [(self._slopes[:, 1:] / norms).T[moving], np.eye(n_var), -np.eye(n_var)]
        )
        distances = (self._here[1:] / norms + MARGIN)[moving]
        # If the linearised constraints cannot all be met, ask for a part of the way.
        for share in RELAXATIONS:
            room = np.concatenate([-np.minimum(distances, share * distances), 1 - self._u, self._u])
            solution = quadratic_step(self.hessian, gradient, normals, room)
            if solution is not None:
                step, multipliers = solution
                self._multipliers = np.zeros(len(norms))
                self._multipliers[moving] = multipliers[: len(distances)] / norms[moving]
                needed = 1.5 * self._multipliers
                self._weights = np.maximum(needed, (self._weights + needed) / 2)
                return step
        self.hessian = None
        return np.zeros(n_var)

    def _is_stuck(self, merit: float) -> bool:
        return super()._is_stuck(merit) or self._is_trapped(merit)

    def _is_trapped(self, merit: float) -> bool:
        return len(self._trail) > 3 and sum(self._trail) < 1e-12 * abs(merit)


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
