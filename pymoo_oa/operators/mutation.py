"""The paper's Gaussian mutation."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.variable import get

from pymoo_oa.core import checks
from pymoo_oa.core.space import Space
from pymoo_oa.operators.draws import Draws

OCTAVES = 16


class MultiScaleMutation(Mutation):
    """Gaussian steps, each with its own σ = 0.5 × range × 2^(−16u), u uniform on [0, 1].

    `prob` is the chance for an offspring and `prob_var` for each of its variables, 1 / n_var by
    default. An integer moves by at least 1. Values are clipped to the bounds.
    """

    def __init__(self, prob: float = 1.0, prob_var: float | None = None, **kwargs: Any) -> None:
        checks.operator_keywords(self, kwargs, "prob", "prob_var")
        if prob_var is not None:
            prob_var = checks.probability("prob_var", prob_var)
        super().__init__(checks.probability("prob", prob), prob_var, **kwargs)

    def mutated(
        self, X: np.ndarray, space: Space, rng: np.random.Generator, dice: Draws
    ) -> np.ndarray:
        """A copy of `X` with steps added, whatever `prob` is and not yet clipped."""
        prob_var = 1 / space.n_var if self.prob_var is None else get(self.prob_var)
        hit, steps = dice.take(_steps, rng, prob_var, len(X), space)
        flat = X.astype(float, order="C").ravel()
        flat[hit] += steps
        return flat.reshape(X.shape)

    def _do(
        self, problem: Any, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        space = Space(problem)
        return space.typed(space.snap(self.mutated(X, space, random_state, Draws())))


def _steps(
    rng: np.random.Generator, prob_var: float, n_points: int, space: Space
) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of the variables that mutate, and their steps."""
    hit = (rng.random(n_points * space.n_var) < prob_var).nonzero()[0]
    sigma = 0.5 * space.span[hit % space.n_var] * np.exp2(-OCTAVES * rng.random(len(hit)))
    steps = sigma * rng.standard_normal(len(hit))
    return hit, np.sign(steps) * np.ceil(np.abs(steps)) if space.integer else steps
