"""The search for directions that do not interact, in a group whose variables all do."""

import numpy as np
from scipy.linalg import eig

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.core.points import Points
from pymoo_oa.interactions.probes.contrasts import contrast

from .base import Batch, Searcher, Shape, Stop, Strategy, Task
from .scan import FEWEST_LEVELS, Scan

DIFFERENCE_STEP = 1e-4  # tuned: of the second differences, as a share of the range
REACH = 0.03  # tuned: the distance between the two Hessians, and the length of a test's moves
N_TESTS = 4  # tuned: tests of whether the directions interact, of which two must pass
LARGEST_INTERACTION = 0.02  # tuned: the share of the effects up to which a test passes
LARGEST_SHARE = 0.1  # tuned: of the allowance, for one search for directions
MOST_IDLE_SEARCHES = 3  # tuned: after more searches than this, only a recent gain earns another
SCAN_LEVELS, MORE_LEVELS, MOST_LEVELS = 100, 50, 300  # tuned: a scan grows with each search


def cost(n_var: int) -> int:
    """Return the evaluations that one search for directions takes."""
    return 2 * (n_var**2 + n_var + 1) + 4 * N_TESTS


class BasisSearch(Searcher):
    """Looks for directions along which the objective is a sum of separate functions.

    Every Hessian is diagonal in such a basis, so the generalised eigenvectors of two Hessians are
    the only candidates. `directions` holds them, a row for each, if a test shows that they do not
    interact.
    """

    doing = "find basis"
    directions: np.ndarray | None = None

    def _start(self) -> Batch:
        task, n_var = self.task, self.task.n_var
        self._pairs = np.triu_indices(n_var, 1)
        unit = np.eye(n_var)
        moves = DIFFERENCE_STEP * np.vstack([unit, unit[self._pairs[0]] + unit[self._pairs[1]]])
        stencil = np.vstack([np.zeros(n_var), moves, -moves])
        centres = task.best.u + np.array([[0], [REACH]]) * task.rng.standard_normal((2, n_var))
        centres = np.clip(centres, DIFFERENCE_STEP, 1 - DIFFERENCE_STEP)
        return Batch((centres[:, None] + stencil).reshape(-1, n_var), self._diagonalise)

    def _hessian(self, values: np.ndarray) -> np.ndarray:
        n_var, (i, j) = self.task.n_var, self._pairs
        alone, together = np.split((values[1:] - values[0]).reshape(2, -1).sum(axis=0), [n_var])
        hessian = np.diag(alone)
        hessian[i, j] = hessian[j, i] = (together - alone[i] - alone[j]) / 2
        return hessian

    def _diagonalise(self, told: Points) -> Batch | Stop:
        here, there = map(self._hessian, told.feasible_value.reshape(2, -1))
        try:
            vectors = eig(there, here)[1]
        except (np.linalg.LinAlgError, ValueError):  # as when an evaluation failed
            return Stop.FAILED
        self._candidates = vectors.real.T / np.linalg.norm(vectors.real, axis=0)[:, None]
        if not np.isfinite(self._candidates).all():
            return Stop.FAILED
        rng, n_var = self.task.rng, self.task.n_var
        halves = rng.permuted(np.tile(np.arange(n_var) % 2, (N_TESTS, 1)), axis=1)
        lengths = REACH * rng.standard_normal((N_TESTS, n_var))
        first, second = ((lengths * (halves == side)) @ self._candidates for side in (0, 1))
        margin = np.minimum(np.abs(first) + np.abs(second), 0.5)
        base = np.clip(self.task.best.u, margin, 1 - margin)
        corners = np.vstack([base, base + first, base + second, base + first + second])
        return Batch(np.clip(corners, 0, 1), self._test)

    def _test(self, told: Points) -> Batch | Stop:
        neither, first, second, _ = corners = told.feasible_value.reshape(4, -1)
        effects = np.abs(first - neither) + np.abs(second - neither)
        shares = np.sort(np.abs(contrast(corners)) / effects)
        if shares[1] < LARGEST_INTERACTION:  # the others may have crossed a kink
            self.directions = self._candidates
        return Stop.FINISHED


class BasisScan(Strategy):
    """Takes turns at looking for directions that do not interact, and at scanning along them."""

    name, claim = "basis", tuning.CLAIMS["basis"]
    _last: BasisSearch | Scan | None = None
    _searches = _paying_scans = 0

    @staticmethod
    def suits(shape: Shape) -> bool:
        return not shape.is_separable

    def is_eager(self) -> bool:
        """Whether directions await their scan, or have paid and should be measured again."""
        return self._is_worth_a_scan() or self._paying_scans > 0

    def _is_worth_a_scan(self) -> bool:
        if isinstance(self._last, Scan):
            return self.just_improved and self._last.gains_added_up
        return self._last is not None and self._last.directions is not None

    def start(self, task: Task, due: int) -> Searcher | None:
        n_var, last = task.n_var, self._last
        if task.best.feasible_value == np.inf or task.noises.any() or task.grid.any():
            return None
        if last and self._is_worth_a_scan() and task.allowance > 2 * FEWEST_LEVELS * n_var:
            self._paying_scans += isinstance(last, Scan)
            levels = min(SCAN_LEVELS + MORE_LEVELS * self._searches, MOST_LEVELS)
            allowance = min(levels * n_var, task.allowance // 2)
            self._last = Scan(task.within(allowance), last.directions)
            return self._last
        self._paying_scans = 0
        is_futile = self._searches > MOST_IDLE_SEARCHES and self.boost == 1
        if is_futile or cost(n_var) > LARGEST_SHARE * task.allowance:
            return None
        self._searches, self._last = self._searches + 1, BasisSearch(task)
        return self._last
