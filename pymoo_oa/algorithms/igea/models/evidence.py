"""The evaluations so far, as the models see them."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.core.points import Points

HUGE = 1e100  # derived: squares of larger values could overflow


class Evidence(NamedTuple):
    """A row for each remembered point that lies within a task's frame."""

    U: np.ndarray  # places in the unit cube
    Y: np.ndarray  # as from `outputs_of`
    measured: np.ndarray  # the raw outputs, with no column if the task has no usable goal

    @classmethod
    def of(cls, task: Task) -> "Evidence":
        points, goal = task.memory.points, task.usable_goal
        U, Y = task.frame.unit(points.X), outputs_of(points, task)
        measured = U[:, :0] if goal is None else goal.measured(points)
        is_used = (np.abs(U - 0.5) < 0.5 + 1e-9).all(axis=1)
        if goal is not None:  # a point that was handed in with its values alone can't be modelled
            is_used &= np.isnan(Y[:, 0]) | np.isfinite(measured).any(axis=1)
        return cls(np.clip(U, 0, 1), Y, measured).take(is_used)

    def take(self, rows: np.ndarray) -> "Evidence":
        if rows.dtype == bool and rows.all():  # the raw outputs may be too large to copy lightly
            return self
        return Evidence(*(each[rows] for each in self))

    @property
    def has_failed(self) -> np.ndarray:
        return np.isnan(self.Y[:, 0])


def outputs_of(points: Points, task: Task) -> np.ndarray:
    """Return F, then constraints that hold at or below 0, with a row of NaN for a failed run."""
    outputs = points.outputs if task.usable_goal is None else task.usable_goal.outputs(points)
    return np.where(points.value[:, None] < np.inf, judged(outputs, task), np.nan)


def judged(outputs: np.ndarray, task: Task) -> np.ndarray:
    """Turn rows of F, G and H into F and inequalities, of a size that can be squared."""
    if outputs.shape[1] > 1:
        outputs = task.as_inequalities(outputs)
    return np.minimum(np.maximum(outputs, -HUGE), HUGE)
