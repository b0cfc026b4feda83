"""The most promising place round one point of the front, according to models of the outputs."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_oa.algorithms.igea.models.formula import FormulaModel
from pymoo_oa.algorithms.igea.models.local import LocalModel
from pymoo_oa.algorithms.igea.models.stepping import Moves
from pymoo_oa.algorithms.igea.searchers.base import Task

from .directions import Aim, Direction
from .outline import FAR, Outline

# The evolution on the models.
N_SAMPLES, N_ROUNDS, N_PARENTS = 120, 3, 8  # tuned
SAMPLE_DECADES = (-1.3, 0.2)  # tuned: the lengths of its moves, in radii
MOVED_SHARES = (0.1, 1.5)  # tuned: the range of a move's chance to change each variable

# How far inside a constraint a step aims.
CAUTION = 0.4  # tuned: as a share of the error of the constraint's model
LEAST_MARGIN, MOST_MARGIN = 2e-4, 0.03  # tuned: in radii
EQUALITY_MARGIN = 5e-5  # derived: half of pymoo's tolerance


class Prospect(NamedTuple):
    """A place, its predicted objectives, and the hypervolume that they would add."""

    u: np.ndarray
    F: np.ndarray
    gain: float


class Forecast:
    """Searches a `LocalModel` of a task whose goal is an `Aim`, for the largest gain in volume.

    Only the variables that `is_free` marks move. With a `doubt`, each prediction is made worse by
    that share of its model's error, and by more if the place is far from all that were run. Of a
    prediction that beats an objective's best value, only the share `credit` of its lead counts.
    """

    def __init__(
        self,
        task: Task,
        model: LocalModel,
        outline: Outline,
        is_free: np.ndarray,
        doubt: float,
        credit: np.ndarray,
    ) -> None:
        assert isinstance(task.goal, Aim) and isinstance(model.surrogate, FormulaModel)
        self._task, self._aim, self._model, self._outline = task, task.goal, model, outline
        self._is_free, self._credit = is_free, credit
        errors, sizes = np.median(np.abs(model.surrogate.errors), axis=0)[1:], model.sizes[1:]
        self._margins = np.clip(CAUTION * errors, LEAST_MARGIN * sizes, MOST_MARGIN * sizes)
        self._margins[len(sizes) - 2 * task.n_equalities :] = EQUALITY_MARGIN
        self._doubts = doubt * self._errors_by_distance(model.surrogate)

    def at_end(self, objective: int) -> Prospect | None:
        """Return the place that lengthens the front the most at the end of one objective."""
        direction = self._outline.direction_of_end(objective)
        return self._best_of(self._descents(direction, self._model.centre))

    def in_a_gap(self, seeds: np.ndarray) -> Prospect | None:
        """Find a gap by an evolution from the places `seeds`, and its best place by a descent."""
        if self._task.n_equalities:  # no random move keeps one, so only the descent can
            U = self._inside(self._model.z(seeds))
            U = U[[self._outline.gains(self._objectives(U)).argmax()]]
        else:
            U = self._evolved(seeds)
        direction = self._outline.direction_at(self._objectives(U[:1])[0])
        origin = np.where(self._task.grid > 0, U[0], self._model.centre)
        return self._best_of(np.vstack([self._descents(direction, origin), U]))

    def _best_of(self, U: np.ndarray) -> Prospect | None:
        """Return the best of the places that have not been run, or None."""
        if not len(U := self._task.unseen(U)):
            return None
        F = self._objectives(U)
        gains, doubted = (
            self._if_allowed(U, self._outline.exact_gains(each))
            for each in (F, self._doubted(U, F))
        )
        row = np.lexsort((-doubted, gains <= 0))[0]
        return Prospect(U[row], F[row], gains[row])

    def _descents(self, direction: Direction, origin: np.ndarray) -> np.ndarray:
        """Return the models' minimum of a direction within the region, and the place halfway."""
        chart = self._model.chart
        if not (is_free := chart.is_real & self._is_free[chart.ordered]).any():
            return origin[None]
        model = self._model.with_goal(self._aim.towards(direction))
        u = Moves(model, origin, is_free, self._margins).lowest()[0]
        return np.array([u, (u + origin) / 2])

    def _evolved(self, seeds: np.ndarray) -> np.ndarray:
        rng, model = self._task.rng, self._model
        U, parents = self._inside(model.z(seeds)), np.zeros((1, model.chart.size))
        for _ in range(N_ROUNDS):
            steps = rng.standard_normal((N_SAMPLES, model.chart.size))
            steps *= rng.random(steps.shape) < rng.uniform(*MOVED_SHARES, (N_SAMPLES, 1))
            lengths = 10 ** rng.uniform(*SAMPLE_DECADES, (N_SAMPLES, 1))
            steps *= lengths / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300)
            U = np.vstack([U, self._inside(rng.choice(parents, N_SAMPLES) + steps)])
            gains = self._if_allowed(U, self._outline.gains(self._doubted(U, self._objectives(U))))
            U = U[np.argsort(-gains, kind="stable")[:N_PARENTS]]
            parents = model.z(U)
        return U

    def _inside(self, Z: np.ndarray) -> np.ndarray:
        """Return allowed places for rows of the model's coordinates, drawn into its region."""
        Z = Z / np.maximum(np.linalg.norm(Z, axis=1, keepdims=True), 1)
        U = rounded_at_random(self._model.u(Z), self._task)
        return np.where(self._is_free, U, self._model.centre)

    def _objectives(self, U: np.ndarray) -> np.ndarray:
        F = self._aim.objectives(self._task.points(U), self._model.measured(U))
        return F + (1 - self._credit) * np.maximum(self._outline.scale.ideal - F, 0)

    def _errors_by_distance(self, formula: FormulaModel) -> np.ndarray:
        """Return each objective's error at a point left out, over its squared distance."""
        outputs, Z = formula.outputs, self._model.Z
        errors = outputs.surrogate.errors
        X, known = self._task.points(self._model.u(Z[: len(errors)])), outputs.known[: len(errors)]
        guessed, F = (self._aim.objectives(X, outputs.raw(Y)) for Y in (known + errors, known))
        squares = np.sort(cdist(Z[: len(errors)], Z, "sqeuclidean"), axis=1)[:, min(1, len(Z) - 1)]
        return np.nan_to_num(np.median(np.abs(guessed - F), axis=0) / (np.median(squares) + 1e-18))

    def _doubted(self, U: np.ndarray, F: np.ndarray) -> np.ndarray:
        squares = cdist(self._model.z(U), self._model.Z, "sqeuclidean").min(axis=1, keepdims=True)
        return F + self._doubts * squares

    def _if_allowed(self, U: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """Return the gains, but far less than any of them for a place that breaks a limit."""
        model = self._model
        violations = model.hazard(U)
        if len(self._margins):
            violations += model.violation(model.predict(U) + np.append(0, self._margins / 2))
        return np.where(violations > 0, -3 * FAR * (1 + violations), gains)


def rounded_at_random(U: np.ndarray, task: Task) -> np.ndarray:
    """Return allowed places, rounded so that a short move sometimes takes a whole step."""
    if task.grid.any():
        U = U + (task.rng.random(U.shape) - 0.5) * task.grid * 0.999
    return task.frame.snap(U)
