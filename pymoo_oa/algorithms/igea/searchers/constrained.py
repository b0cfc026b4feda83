"""Descent under constraints, by sequential quadratic programming."""

import numpy as np

from pymoo_oa.core.points import Points
from pymoo_oa.numerics.quadratic import quadratic_step

from .descent import FIRST_LENGTH, Descent

MARGIN = 1e-10  # tuned: aim this far inside each constraint, as a share of the range
RELAXATIONS = (1, 0.3, 0.05, 0.005)  # tuned: shares of the way to constraints that can't be met
PENALTY = 1.5  # tuned: a violation weighs so many times its multiplier; it must be over 1
TRAPPED = 1e-12  # tuned: the share of the merit that the latest steps must gain


class ConstrainedDescent(Descent):
    """Each step solves a quadratic model under the linearised constraints (Han and Powell)."""

    _safeguards = (0.2, 0.0)  # cited: Powell's
    _weights: np.ndarray | float = 0.0  # of the violations, in the merit
    _multipliers: np.ndarray

    def _outputs(self, told: Points) -> np.ndarray:
        return self.task.as_inequalities(told.outputs)

    def _merit(self, outputs: np.ndarray) -> np.ndarray:
        merit = outputs[:, 0] + (np.maximum(outputs[:, 1:], 0) * self._weights).sum(axis=1)
        return np.where(np.isfinite(outputs).all(axis=1) & np.isfinite(merit), merit, np.inf)

    def _gradient_of(self, slopes: np.ndarray) -> np.ndarray:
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
        for share in RELAXATIONS:
            room = np.concatenate([-np.minimum(distances, share * distances), 1 - self._u, self._u])
            solution = quadratic_step(self.hessian, gradient, normals, room)
            if solution is not None:
                step, multipliers = solution
                self._multipliers = np.zeros(len(norms))
                self._multipliers[moving] = multipliers[: len(distances)] / norms[moving]
                needed = PENALTY * self._multipliers
                self._weights = np.maximum(needed, (self._weights + needed) / 2)
                return step
        self.hessian = None
        return np.zeros(n_var)

    def _is_stuck(self, merit: float) -> bool:
        is_trapped = len(self._gains) > 3 and sum(self._gains) < TRAPPED * abs(merit)
        return is_trapped or super()._is_stuck(merit)
