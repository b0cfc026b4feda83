"""The coordinates that models are fitted in, and the evaluations as seen in them."""

import numpy as np

from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.core.points import Points

LEAST_RATIO = 2  # tuned: between bounds that are closer, a logarithm is nearly a line
HUGE = 1e100  # derived: squares of larger values could overflow


class Chart:
    """The unit cube, with an axis of 0 or 1 for each option in place of a choice.

    If it `is_bent`, positive variables go by their logarithm, in which a power law is linear.
    """

    def __init__(self, frame: Frame, is_bent: bool) -> None:
        self.frame, self.is_bent = frame, is_bent
        self.ordered = np.flatnonzero(~frame.is_choice)
        self.choices = np.flatnonzero(frame.is_choice)
        counts = np.rint(1 / frame.grid[self.choices]).astype(int) + 1
        self._owners = np.repeat(self.choices, counts)
        self._options = np.concatenate([[], *(np.linspace(0, 1, count) for count in counts)])
        least = np.where(frame.lower == 0, frame.step, frame.lower)[self.ordered]  # a count from 0
        span = (frame.upper - frame.lower)[self.ordered]
        can_bend = (least > 0) & (span > (LEAST_RATIO - 1) * least) & ~frame.is_log[self.ordered]
        self.can_bend, self._bent = bool(can_bend.any()), np.flatnonzero(can_bend & is_bent)
        self._bend = span[self._bent] / least[self._bent]
        self.is_real = frame.grid[self.ordered] == 0
        self.n_ordered, self.size = len(self.ordered), len(self.ordered) + len(self._owners)

    def place(self, U: np.ndarray) -> np.ndarray:
        V = U[..., self.ordered]
        if not len(self._bent) and not len(self.choices):
            return V
        V[..., self._bent] = np.log1p(self._bend * V[..., self._bent]) / np.log1p(self._bend)
        is_taken = np.abs(U[..., self._owners] - self._options) < self.frame.grid[self._owners] / 2
        return np.concatenate([V, is_taken], axis=-1)

    def unit(self, V: np.ndarray) -> np.ndarray:
        """Back in the cube, but not yet rounded."""
        ordered = np.clip(V[..., : self.n_ordered], 0, 1)
        logs = ordered[..., self._bent] * np.log1p(self._bend)
        ordered[..., self._bent] = np.expm1(logs) / self._bend
        U = np.empty((*V.shape[:-1], len(self.frame)))
        U[..., self.ordered] = ordered
        for choice in self.choices:
            own = self._owners == choice
            U[..., choice] = self._options[own][V[..., self.n_ordered :][..., own].argmax(axis=-1)]
        return U

    def links(self, of_variables: np.ndarray) -> np.ndarray:
        """A matrix over the variables, as one over the axes."""
        owners = np.concatenate([self.ordered, self._owners])
        return of_variables[np.ix_(owners, owners)]

    def steps_at(self, u: np.ndarray) -> np.ndarray:
        """The length of a whole step of each ordered variable."""
        grid = self.frame.grid
        lower = np.maximum(u - grid, 0)
        return (self.place(lower + grid) - self.place(lower))[: self.n_ordered]


def outputs_of(points: Points, task: Task) -> np.ndarray:
    """F, then constraints that hold at or below 0; NaN for a failure. An equality gives two."""
    outputs = np.minimum(np.maximum(task.as_inequalities(points.outputs), -HUGE), HUGE)
    return np.where(points.value[:, None] < np.inf, outputs, np.nan)


def evaluations(task: Task) -> tuple[np.ndarray, np.ndarray]:
    """The places and the outputs of all that is remembered within the task's frame."""
    points = task.memory.points
    U = task.frame.unit(points.X)
    inside = (np.abs(U - 0.5) < 0.5 + 1e-9).all(axis=1)
    return np.clip(U[inside], 0, 1), outputs_of(points, task)[inside]
