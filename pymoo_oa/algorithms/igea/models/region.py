"""The ellipsoid within which the models are trusted."""

import numpy as np

from .local import LocalModel

GOOD = 0.35  # tuned: a step that gains this share of its promise widens the region
WIDER, KEPT = 2, 0.85  # tuned: after a good step, times its length and at least
NARROWEST, FEW, SLOWEST = 0.75, 5, 0.93  # tuned: the most shrinking, with few variables and many
SHRINKING = 0.45  # tuned: after as many failed steps as there are variables
SHORT, FASTEST = 0.3, 0.2  # tuned: a short step, in radii, and the most that it shrinks the region
WIDER_AT_EDGE, KEPT_AT_EDGE = 1.4, 0.93  # tuned: as `WIDER` and `KEPT`, at a hidden limit's edge
BARRED = 0.98  # tuned: after a step beyond such an edge, or a probe along it
TURNING = 0.65  # tuned: how far towards the models' contours it turns, in a step for each variable
FLAT_SLOPE, FLAT_BEND = 0.01, 3e-4  # tuned: curvature below these shares of either is none
THINNEST = 1e-6  # derived: the square of the ratio of its axes must not drown in rounding


class Region:
    """A radius and a shape. If it `follows_steps`, a short step shrinks it at once."""

    def __init__(self, n_var: int, radius: float, follows_steps: bool = False) -> None:
        self._follows_steps = follows_steps
        self.radius, self._shape = radius, np.eye(n_var)  # the shape has a volume of 1

    @property
    def root(self) -> np.ndarray:
        """The matrix that takes the unit ball to the region."""
        return self.radius * self._shape

    def resize(self, radius: float, length: float, ratio: float, is_at_edge: bool) -> None:
        """Resize after a step of `length` times `radius`, which kept `ratio` of its promise.

        At the edge of a hidden limit, the step's length was not the models' choice.
        """
        if is_at_edge and ratio > GOOD:
            self.radius *= max(WIDER_AT_EDGE * length, KEPT_AT_EDGE)
            return
        n_var = max(len(self._shape), 2)
        if ratio > GOOD:
            factor = max(WIDER * length, KEPT)
        else:
            factor = length if ratio > 0 else SHRINKING ** (1 / n_var) * min(1, 2 * length)
        # The models need time to catch up with a smaller region, and more with more variables.
        factor = max(factor, min(NARROWEST ** min(FEW / n_var, 1) ** 2, SLOWEST))
        if self._follows_steps and length < SHORT:
            factor = max(factor * length / SHORT, FASTEST)
        # Other steps may have come back since this one was planned.
        self.radius = (max if factor >= 1 else min)(self.radius, factor * radius)

    def shrink_at_edge(self) -> None:
        """Shrink a little after a point that only taught where a hidden limit lies."""
        self.radius *= BARRED

    def turn(self, model: LocalModel) -> None:
        """Move the shape a little towards that of the models' contours, as along a valley."""
        if (n := len(self._shape)) < 2:
            return
        own = np.linalg.solve(model.axes[:n, :n], self.root)
        hessian = own.T @ model.hessian[:n, :n] @ own
        curvatures, directions = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0))
        curvatures, slope = np.abs(curvatures), np.linalg.norm(model.slopes[0, :n] @ own)
        logs = np.log(curvatures + FLAT_SLOPE * slope + FLAT_BEND * curvatures.max() + 1e-300)
        if not np.isfinite(logs).all():
            return
        factors = np.exp(-TURNING / max(n, 4) / 2 * (logs - logs.mean()))
        axes, lengths, _ = np.linalg.svd(self._shape @ directions * factors)
        lengths = np.maximum(lengths, THINNEST * lengths[0])
        lengths /= np.exp(np.log(lengths).mean())
        self._shape, self.radius = axes * lengths, min(self.radius, np.sqrt(n) / lengths[0])
