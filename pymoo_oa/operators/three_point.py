"""The crossover of the paper's standard algorithms."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover

from pymoo_oa.core import checks
from pymoo_oa.operators.cuts import crossings


class ThreePointCrossover(Crossover):
    """Cuts the variables at three places (eq. 2), and swaps the second and the fourth stretch."""

    def __init__(self, prob: float = 1.0, **kwargs: Any) -> None:
        checks.operator_keywords(self, kwargs, "prob")
        super().__init__(2, 2, prob=checks.probability("prob", prob), **kwargs)
        self.prob.bounds = (0.0, 1.0)  # for tuning; pymoo's range may leave out the value

    def _do(
        self, problem: Any, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        _, n_matings, n_var = X.shape
        return np.where(swaps(random_state, 1, n_matings, n_var), X[::-1], X)


def swaps(rng: np.random.Generator, prob: float, n_matings: int, n_var: int) -> np.ndarray:
    """Draw which variables each pair of parents swaps. A pair that does not cross swaps none."""
    crossing, factors = crossings(rng, prob, n_matings, n_var, 4)
    swapped = np.zeros((n_matings, n_var), dtype=bool)
    swapped[crossing] = factors & 1
    return swapped
