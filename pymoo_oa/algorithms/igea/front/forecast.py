"""The most promising place round one point of the front, according to models of the outputs."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.models.local import LocalModel
from pymoo_oa.algorithms.igea.models.stepping import Moves
from pymoo_oa.algorithms.igea.searchers.base import Task

from .directions import Aim
from .outline import FAR, Outline

N_SAMPLES, N_ROUNDS, N_PARENTS = 120, 3, 8  # tuned: of the evolution on the models
SAMPLE_DECADES = (-1.3, 0.2)  # tuned: the lengths of its moves, in radii
CAUTION, MOST_MARGIN, LEAST_MARGIN = 0.3, 0.02, 1e-7  # tuned: see `Forecast.__init__`
EQUALITY_MARGIN = 5e-5  # derived: half of pymoo's tolerance


class Prospect(NamedTuple):
    """A place, its predicted objectives, and the hypervolume that they would add."""

    u: np.ndarray
    F: np.ndarray
    gain: float


class Forecast:
    """Searches a `LocalModel` of a task whose goal is an `Aim`, for the largest gain in volume."""

    def __init__(self, task: Task, model: LocalModel, outline: Outline) -> None:
        assert isinstance(task.goal, Aim)
        self._task, self._aim, self._model, self._outline = task, task.goal, model, outline
        # Aim inside each constraint by a share of its model's error, within bounds in radii.
        errors, sizes = np.median(np.abs(model.surrogate.errors), axis=0)[1:], model.sizes[1:]
        self._margins = np.clip(CAUTION * errors, LEAST_MARGIN * sizes, MOST_MARGIN * sizes)
        self._margins[len(sizes) - 2 * task.n_equalities :] = EQUALITY_MARGIN

    def best(self, seeds: np.ndarray, end: int | None) -> Prospect | None:
        """Return the best place that has not been run, or None.

        An evolution from the places `seeds` finds a gap, and a descent the best place in it. A
        second descent lengthens the front, if the centre is the `end` of some objective.
        """
        model, outline, U = self._model, self._outline, self._evolved(seeds)
        origin = np.where(self._task.grid > 0, U[0], model.centre)
        directions = [outline.direction_at(self._objectives(U[:1])[0])]
        directions += [] if end is None else [outline.direction_of_end(end)]
        for direction in directions if model.chart.is_real.any() else ():
            aimed = model.with_goal(self._aim.towards(direction))
            U = np.vstack([Moves(aimed, origin, model.chart.is_real, self._margins).lowest()[0], U])
        if not len(U := self._task.unseen(U)):
            return None
        F = self._objectives(U)
        gains = self._if_allowed(U, outline.exact_gains(F))
        row = gains.argmax()
        return Prospect(U[row], F[row], gains[row])

    def _evolved(self, seeds: np.ndarray) -> np.ndarray:
        rng, model = self._task.rng, self._model
        U, parents = self._inside(model.z(seeds)), np.zeros((1, model.chart.size))
        for _ in range(N_ROUNDS):
            steps = rng.standard_normal((N_SAMPLES, model.chart.size))
            steps *= rng.random(steps.shape) < rng.uniform(0.1, 1.5, (N_SAMPLES, 1))
            lengths = 10 ** rng.uniform(*SAMPLE_DECADES, (N_SAMPLES, 1))
            steps *= lengths / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300)
            U = np.vstack([U, self._inside(rng.choice(parents, N_SAMPLES) + steps)])
            gains = self._if_allowed(U, self._outline.gains(self._objectives(U)))
            U = U[np.argsort(-gains, kind="stable")[:N_PARENTS]]
            parents = model.z(U)
        return U

    def _inside(self, Z: np.ndarray) -> np.ndarray:
        """Return allowed places for rows of the model's coordinates, drawn into its region."""
        Z = Z / np.maximum(np.linalg.norm(Z, axis=1, keepdims=True), 1)
        return rounded_at_random(self._model.u(Z), self._task)

    def _objectives(self, U: np.ndarray) -> np.ndarray:
        return self._aim.objectives(self._task.points(U), self._model.measured(U))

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
