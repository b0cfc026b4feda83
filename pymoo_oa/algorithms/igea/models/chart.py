"""The coordinates that models are fitted in."""

import numpy as np

from pymoo_oa.algorithms.igea.frame import Frame

LEAST_RATIO = 2  # tuned: between bounds that are closer, a logarithm is nearly a line


class Chart:
    """The unit cube, but with an axis of 0 or 1 for each option in place of a choice.

    The other variables are called ordered, and their axes come first. If the chart is `log_scaled`,
    positive variables go by their logarithm, in which a power law is linear.
    """

    def __init__(self, frame: Frame, log_scaled: bool) -> None:
        self.frame, self.log_scaled = frame, log_scaled
        self.ordered = np.flatnonzero(~frame.is_choice)
        self.choices = np.flatnonzero(frame.is_choice)
        counts = np.rint(1 / frame.grid[self.choices]).astype(int) + 1
        self._owners = np.repeat(self.choices, counts)
        self._options = np.concatenate([[], *(np.linspace(0, 1, count) for count in counts)])
        least = np.where(frame.lower == 0, frame.step, frame.lower)[self.ordered]  # a count from 0
        span = (frame.upper - frame.lower)[self.ordered]
        suits_log = (least > 0) & (span > (LEAST_RATIO - 1) * least) & ~frame.is_log[self.ordered]
        self.can_log_scale = bool(suits_log.any())
        self._logs = np.flatnonzero(suits_log & log_scaled)
        self._ratios = span[self._logs] / least[self._logs]
        self.is_real = frame.grid[self.ordered] == 0
        self.n_ordered, self.size = len(self.ordered), len(self.ordered) + len(self._owners)

    def place(self, U: np.ndarray) -> np.ndarray:
        """Return the coordinates in the chart of places in the unit cube."""
        V = U[..., self.ordered]
        if not len(self._logs) and not len(self.choices):
            return V
        V[..., self._logs] = np.log1p(self._ratios * V[..., self._logs]) / np.log1p(self._ratios)
        is_taken = np.abs(U[..., self._owners] - self._options) < self.frame.grid[self._owners] / 2
        return np.concatenate([V, is_taken], axis=-1)

    def unit(self, V: np.ndarray) -> np.ndarray:
        """Return the places in the unit cube of coordinates. Whole numbers are not yet rounded."""
        ordered = np.clip(V[..., : self.n_ordered], 0, 1)
        logs = ordered[..., self._logs] * np.log1p(self._ratios)
        ordered[..., self._logs] = np.expm1(logs) / self._ratios
        U = np.empty((*V.shape[:-1], len(self.frame)))
        U[..., self.ordered] = ordered
        for choice in self.choices:
            own = self._owners == choice
            U[..., choice] = self._options[own][V[..., self.n_ordered :][..., own].argmax(axis=-1)]
        return U

    def links(self, of_variables: np.ndarray) -> np.ndarray:
        """Turn a matrix with a row and a column for each variable into one for each axis."""
        owners = np.concatenate([self.ordered, self._owners])
        return of_variables[np.ix_(owners, owners)]

    def steps_at(self, u: np.ndarray) -> np.ndarray:
        """Return the length in the chart of a whole step of each ordered variable."""
        grid = self.frame.grid
        lower = np.maximum(u - grid, 0)
        return (self.place(lower + grid) - self.place(lower))[: self.n_ordered]
