"""Change basis: look for directions that do not interact, where the variables all do."""

import numpy as np
from scipy.linalg import eig

from pymoo_oa.algorithms.igea.search import Search, Task, levels
from pymoo_oa.algorithms.points import Points

STEP = 1e-4  # of the second differences
DISTANCE = 0.03  # between the two points
N_TESTS = 4
LARGEST_INTERACTION = 0.02  # as a share of the effects


def cost(n_var: int) -> int:
    return 2 * (n_var**2 + n_var + 1) + 4 * N_TESTS


class BasisSearch(Search):
    """If f is a sum of functions of one coordinate each, every Hessian is diagonal in that basis.

    So the generalised eigenvectors of two Hessians are the only candidates. `directions` holds
    them, a row for each, if they pass a factorial test.
    """

    doing = "find basis"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.directions: np.ndarray | None = None
        n_var = task.n_var
        self._pairs = np.triu_indices(n_var, 1)
        unit = np.eye(n_var)
        moves = STEP * np.vstack([unit, unit[self._pairs[0]] + unit[self._pairs[1]]])
        stencil = np.vstack([np.zeros(n_var), moves, -moves])
        centres = task.best.u + np.array([[0], [DISTANCE]]) * task.rng.standard_normal((2, n_var))
        centres = np.clip(centres, STEP, 1 - STEP)
        self._evaluate((centres[:, None] + stencil).reshape(-1, n_var), self._diagonalise)

    def _hessian(self, values: np.ndarray) -> np.ndarray:
        n_var, (i, j) = self.task.n_var, self._pairs
        alone, together = np.split((values[1:] - values[0]).reshape(2, -1).sum(axis=0), [n_var])
        hessian = np.diag(alone)
        hessian[i, j] = hessian[j, i] = (together - alone[i] - alone[j]) / 2
        return hessian

    def _diagonalise(self, told: Points) -> None:
        here, there = map(self._hessian, levels(told).reshape(2, -1))
        try:
            vectors = eig(there, here)[1]
        except (np.linalg.LinAlgError, ValueError):  # as when an evaluation failed
            return
        self._candidates = vectors.real.T / np.linalg.norm(vectors.real, axis=0)[:, None]
        if not np.isfinite(self._candidates).all():
            return
        rng, n_var = self.task.rng, self.task.n_var
        halves = rng.permuted(np.tile(np.arange(n_var) % 2, (N_TESTS, 1)), axis=1)
        lengths = DISTANCE * rng.standard_normal((N_TESTS, n_var))
        first, second = ((lengths * (halves == side)) @ self._candidates for side in (0, 1))
        margin = np.minimum(np.abs(first) + np.abs(second), 0.5)
        base = np.clip(self.task.best.u, margin, 1 - margin)
        corners = np.vstack([base, base + first, base + second, base + first + second])
        self._evaluate(np.clip(corners, 0, 1), self._test)

    def _test(self, told: Points) -> None:
        neither, first, second, both = levels(told).reshape(4, -1)
        effects = np.abs(first - neither) + np.abs(second - neither)
        shares = np.sort(np.abs(both - first - second + neither) / effects)
        if shares[1] < LARGEST_INTERACTION:  # the others may have crossed a kink
            self.directions = self._candidates
