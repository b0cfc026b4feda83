"""How a search by models weighs its constraints against its objective."""

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import ROUNDING

from .local import LocalModel

PENALTY, LEAST_PENALTY, MOST_PENALTY = 2, 1e-3, 1e6  # tuned: the first is times the multipliers
INSIDE = 1e-12  # tuned: the least margin, in radii
MARGIN_SHARE = 0.1  # tuned: of the error with which the last step broke a constraint
MOST_ERROR = 0.3  # tuned: that error counts up to this share of the step
FREE_MARGIN = 1e-5  # tuned: in radii; so small an error costs nothing to allow for in full


class Merit:
    """Scores outputs by the objective plus a price for each radius of violation. Less is better."""

    def __init__(self, n_constraints: int, n_equalities: int) -> None:
        self.multipliers = self._overshoots = np.zeros(n_constraints)
        self._penalty, self._n_sides = 0.0, 2 * n_equalities

    def __call__(self, model: LocalModel, Y: np.ndarray) -> np.ndarray:
        merit = Y[..., 0] + self._penalty * model.sizes[0] * model.violation(Y)
        return np.where(np.isnan(merit), np.inf, merit)

    def lagrangian(self, y: np.ndarray) -> float:
        """Return the objective plus the constraints times their multipliers."""
        return float(np.append(1, self.multipliers) @ y)

    def follow(self, model: LocalModel, multipliers: np.ndarray) -> None:
        """Keep the price above the multipliers, or the merit's minimum would be infeasible."""
        needed = PENALTY * np.linalg.norm(multipliers * model.sizes[1:]) / model.sizes[0]
        self._penalty = min(max(needed, (self._penalty + needed) / 2), MOST_PENALTY)
        self.multipliers = multipliers

    def charge_at_least(self, price: float = 1.0) -> None:
        """Raise the price, so that a radius of violation outweighs `price` radii of objective."""
        self._penalty = min(max(self._penalty, PENALTY * price, LEAST_PENALTY), MOST_PENALTY)

    def margins(self, model: LocalModel, y: np.ndarray, radius: float, is_last: bool) -> np.ndarray:
        """Return how far inside each constraint to aim, which is further if a step broke it."""
        sizes = model.sizes[1:]
        margins = INSIDE * sizes + ROUNDING * (sizes / radius)
        is_cheap = is_last | (self._overshoots < FREE_MARGIN * sizes)
        margins += self._overshoots * np.where(is_cheap, 2, MARGIN_SHARE)
        if n_sides := self._n_sides:  # an equality's band must stay open
            width = -y[-n_sides:].reshape(2, -1).sum(axis=0)
            margins[-n_sides:] = np.minimum(margins[-n_sides:], np.tile(width / 4, 2))
        return margins

    def note_errors(
        self, model: LocalModel, y: np.ndarray, guess: np.ndarray, length: float
    ) -> None:
        """Remember by how much the prediction `guess` missed each constraint that `y` breaks."""
        errors = np.minimum(np.abs(y - guess), MOST_ERROR * length * model.sizes)
        self._overshoots = np.where(y > 0, errors, 0)[1:]

    def forget_errors(self) -> None:
        self._overshoots = 0 * self._overshoots
