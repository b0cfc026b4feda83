"""The estimate of all pairs' interactions from one two-level design, which averages noise well.

`signs` has a row for each trial, with −1 for a variable at its base value and +1 for one moved.
"""

from typing import NamedTuple

import numpy as np

CORNER_SIGNS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])


class PairModel(NamedTuple):
    """Models an output as a constant, a slope for each variable, and a twist for each pair."""

    constant: float
    slopes: np.ndarray
    twists: np.ndarray  # symmetric; a pair's contrast is four times its twist

    @classmethod
    def fit(cls, signs: np.ndarray, y: np.ndarray) -> "PairModel":
        """Fit the model to the results of an orthogonal array, which must have strength 4."""
        change = (y - y.mean()) / len(y)
        twists = (signs.T * change) @ signs
        np.fill_diagonal(twists, 0)
        return cls(y.mean(), change @ signs, twists)

    def retest(
        self, signs: np.ndarray, y: np.ndarray, pairs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the pairs' mean corners in new trials, and their contrasts' standard errors.

        The signs must be drawn at random. Then no interaction of three or more variables can pose
        as a pair's, as it can in an array. The model only takes known variation out of the way.
        """
        first, second = pairs.T
        products, twists = signs[:, first] * signs[:, second], self.twists[first, second]
        residuals = y - self.constant - signs @ self.slopes - products @ twists
        samples = twists + products * residuals[:, None]
        twists = samples.mean(axis=0)
        errors = 4 * np.hypot.reduce(samples - twists, axis=0) / np.sqrt(len(y) * (len(y) - 1))
        corners = self.constant + self.slopes[pairs] @ CORNER_SIGNS.T
        return corners + np.outer(twists, CORNER_SIGNS.prod(axis=1)), errors
