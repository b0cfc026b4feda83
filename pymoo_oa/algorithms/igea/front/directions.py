"""Directions, each of which turns the objectives into one number for a search to minimise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.core.goal import Goal
from pymoo_oa.core.points import Points


class Direction(NamedTuple):
    """One number to minimise in place of the objectives, whose minimum lies on the front.

    The objectives are measured from `anchor` and weighted. With no `bend` they are then summed,
    which keeps independent variables independent. A bend makes the sum a smooth maximum, whose
    minimum stays near the anchor even where the front is hollow. An infinite one makes it sharp.
    """

    anchor: np.ndarray
    weights: np.ndarray
    bend: float = 0.0

    def __call__(self, F: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            terms = (F - self.anchor) * self.weights
            if not self.bend:
                return terms.sum(axis=1)
            if self.bend == np.inf:
                return terms.max(axis=1)
            return np.logaddexp.reduce(self.bend * terms, axis=1) / self.bend

    def judged(self, points: Points) -> Points:
        """Return the points with this number as their one objective."""
        return points.with_objective(self(points.F))


class Aim(Goal):
    """A direction as the goal of models, which learn the outputs of `formula` or F, G and H."""

    def __init__(self, direction: Direction, formula: Goal | None) -> None:
        self.direction, self._formula = direction, formula
        self.combines = "max" if direction.bend == np.inf else None

    def measured(self, points: Points) -> np.ndarray:
        return self._formula.measured(points) if self._formula else points.outputs

    def objectives(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """Return all the objectives of points with these raw outputs."""
        return (self._formula(X, Y) if self._formula else Y)[:, : len(self.direction.weights)]

    def towards(self, direction: Direction) -> "Aim":
        return Aim(direction, self._formula)

    def __call__(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        return self._merged(self._formula(X, Y) if self._formula else Y)

    def terms(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        return (self.objectives(X, Y) - self.direction.anchor) * self.direction.weights

    def outputs(self, points: Points) -> np.ndarray:
        return self._merged(points.outputs)

    def _merged(self, outputs: np.ndarray) -> np.ndarray:
        n_obj = len(self.direction.weights)
        merged = outputs[:, n_obj - 1 :].copy()
        merged[:, 0] = self.direction(outputs[:, :n_obj])
        return merged


def aimed(task: Task, direction: Direction) -> Task:
    """Return the task with one objective, the direction, which the models can then work on."""
    point = task.best.point.take([0])
    point.value[:] = direction(point.F)
    task, formula = replace(task, best=task.best._replace(point=point)), task.goal
    with_formula = replace(task, goal=Aim(direction, formula))
    return with_formula if with_formula.usable_goal else replace(task, goal=Aim(direction, None))
