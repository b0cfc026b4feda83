"""The evaluations so far, as the models see them."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.digits import MARKER_SIZE, are_round

HUGE = 1e100  # derived: squares of larger values could overflow
# A marker stands for "no result". It is round and vast, or the largest of its column and either:
ROUND_SIZE, ROUND_LEAD = 1e6, 1e3  # tuned: round, so large, and so many times any other value; or
N_REPEATS, REPEATED_LEAD = 3, 10  # tuned: given so often, and so many ranges above the others


class Evidence(NamedTuple):
    """A row for each remembered point that lies within a task's frame.

    The hidden limits are that a run gives a result, and then each of the `flags`. A flag's column
    of `Y` is shown as always met, so that only real values are modelled.
    """

    U: np.ndarray  # places in the unit cube
    Y: np.ndarray  # F, then constraints that hold at or below 0; NaN if there is no result
    measured: np.ndarray  # the raw outputs, with no column if the task has no usable goal
    verdicts: np.ndarray  # for each hidden limit: 1 if broken, −1 if kept, and 0 if unknown
    rows: np.ndarray  # in the memory
    flags: list[int]  # the columns of `Y` that only say yes or no

    @classmethod
    def of(cls, task: Task) -> "Evidence":
        points, goal = task.memory.points, task.usable_goal
        U, Y = task.frame.unit(points.X), _as_given(points, task)
        measured = U[:, :0] if goal is None else goal.measured(points)
        largest = np.fmax.reduce(np.abs(measured), axis=1, initial=-np.inf, keepdims=True)
        with np.errstate(all="ignore"):
            is_void = np.isnan(Y) | _are_markers(Y)
            has_failed = (points.value == np.inf) | is_void.any(axis=1)
            has_failed |= _are_markers(largest)[:, 0] if goal else False
        flags = _flags(np.where(is_void, np.nan, Y), task.n_var)
        by_flags = np.where(is_void[:, flags], 0, np.where(Y[:, flags] > 0, 1, -1))
        is_explained = (by_flags > 0).any(axis=1)  # a broken flag may be why there is no result
        verdicts = np.column_stack([np.where(has_failed, 1 - is_explained, -1), by_flags])
        Y[:, flags], Y[has_failed] = -1, np.nan
        is_used = (np.abs(U - 0.5) < 0.5 + 1e-9).all(axis=1)
        if goal is not None:  # a point that was handed in with its values alone can't be modelled
            is_used &= has_failed | (largest[:, 0] >= 0)
        return cls(np.clip(U, 0, 1), Y, measured, verdicts, np.arange(len(U)), flags).take(is_used)

    def take(self, is_kept: np.ndarray) -> "Evidence":
        if is_kept.all():  # the raw outputs may be too large to copy lightly
            return self
        arrays = self.U, self.Y, self.measured, self.verdicts, self.rows
        U, Y, measured, verdicts, rows = (each[is_kept] for each in arrays)
        return Evidence(U, Y, measured, verdicts, rows, self.flags)

    @property
    def has_failed(self) -> np.ndarray:
        return np.isnan(self.Y[:, 0])

    @property
    def is_barred(self) -> np.ndarray:
        """Whether each point broke a hidden limit."""
        return self.verdicts.max(axis=1) > 0

    def bars(self, u: np.ndarray) -> bool:
        """Return whether the run nearest to the place `u` broke a hidden limit."""
        return not len(self.U) or bool(self.is_barred[np.abs(self.U - u).max(axis=1).argmin()])


def outputs_of(points: Points, task: Task) -> np.ndarray:
    """Return F, then constraints that hold at or below 0, with a row of NaN for a failed run."""
    return np.where(points.value[:, None] < np.inf, _as_given(points, task), np.nan)


def judged(outputs: np.ndarray, task: Task) -> np.ndarray:
    """Turn rows of F, G and H into F and inequalities, of a size that can be squared."""
    if outputs.shape[1] > 1:
        outputs = task.as_inequalities(outputs)
    return np.minimum(np.maximum(outputs, -HUGE), HUGE)


def _as_given(points: Points, task: Task) -> np.ndarray:
    goal = task.usable_goal
    return judged(points.outputs if goal is None else goal.outputs(points), task)


def _are_markers(Y: np.ndarray) -> np.ndarray:
    """Return which values, such as 1e20 or 9999, mean that there is no result."""
    top = np.fmax.reduce(Y, axis=0)
    is_top = top == Y
    others = np.where(is_top, np.nan, Y)
    low, high = np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0)
    is_round = are_round(top, ROUND_SIZE) & (top > ROUND_LEAD * np.fmax(high, -low))
    is_repeated = (is_top.sum(axis=0) >= N_REPEATS) & (low < high)
    is_repeated &= top - high > REPEATED_LEAD * (high - low)
    is_repeated[1:] &= top[1:] > 0  # a constraint that is met says something
    return (is_top & (is_round | is_repeated)) | are_round(Y, MARKER_SIZE)


def _flags(Y: np.ndarray, n_var: int) -> list[int]:
    """Return the constraints that have been broken, and have one value wherever they hold.

    One that depends on few variables looks so at first. So unless it is 0 or 1, or ±1, it must
    have kept that value for longer than the first steps along the axes take.
    """
    low, high = np.fmin.reduce(Y, axis=0), np.fmax.reduce(Y, axis=0)
    n_low, n_high = (low == Y).sum(axis=0), (high == Y).sum(axis=0)
    gaps = (high - low).round(9)
    is_binary = (n_low + n_high == np.isfinite(Y).sum(axis=0)) & ((gaps == 1) | (gaps == 2))
    is_flat = (n_low == (Y <= 0).sum(axis=0)) & (high > 0) & (np.arange(Y.shape[1]) > 0)
    is_clipped = is_flat & ~is_binary & (n_low > 2 * n_var + 4)
    is_clipped &= (Y[:, is_clipped] <= 0).all(axis=1).any()  # until then its size shows the way
    return np.flatnonzero(is_clipped | (is_flat & is_binary)).tolist()
