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
    default. An integer moves by at least 1, and a choice takes another option. Values are clipped
    to the bounds.
    """

    def __init__(self, prob: float = 1.0, prob_var: float | None = None, **kwargs: Any) -> None:
        checks.operator_keywords(self, kwargs, "prob", "prob_var")
        if prob_var is not None:
            prob_var = checks.probability("prob_var", prob_var)
        super().__init__(checks.probability("prob", prob), prob_var, **kwargs)
        for chance in filter(None, (self.prob, self.prob_var)):
            low, high = chance.bounds  # for tuning; pymoo's range may leave out the value
            chance.bounds = (min(low, chance.value), max(high, chance.value))

    def mutated(
        self, X: np.ndarray, space: Space, rng: np.random.Generator, dice: Draws
    ) -> np.ndarray:
        """Return a copy of `X` with random steps added. It ignores `prob` and the bounds."""
        prob_var = 1 / space.n_var if self.prob_var is None else get(self.prob_var)
        hit, steps = dice.take(_steps, rng, prob_var, len(X), space)
        flat = X.astype(float, order="C").ravel()
        if space.options:  # any other option is as likely as the next
            variables = hit % space.n_var
            others, is_option = space.span[variables], space.unordered[variables]
            drawn = (flat[hit] + 1 + np.floor(rng.random(len(hit)) * others)) % (others + 1)
            steps = np.where(is_option, drawn - flat[hit], steps)
        flat[hit] += steps
        return flat.reshape(X.shape)

    def _do(
        self, problem: Any, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        space = Space(problem)
        numbers = space.checked("the offspring", X, len(X))
        mutated = space.snap(self.mutated(numbers, space, random_state, Draws()))
        if space.keys is None or np.ndim(X) == 1:
            return space.typed(mutated)
        # MixedVariableMating passes the variables of one type, as rows of values.
        return np.array([list(x.values()) for x in space.typed(mutated)], dtype=X.dtype)


def _steps(
    rng: np.random.Generator, prob_var: float, n_points: int, space: Space
) -> tuple[np.ndarray, np.ndarray]:
    """Draw which variables mutate, as indices into the flattened points, and their steps."""
    hit = (rng.random(n_points * space.n_var) < prob_var).nonzero()[0]
    sigma = 0.5 * space.span[hit % space.n_var] * np.exp2(-OCTAVES * rng.random(len(hit)))
    steps = sigma * rng.standard_normal(len(hit))
    if space.has_whole:
        whole = np.sign(steps) * np.ceil(np.abs(steps))
        steps = np.where(space.whole[hit % space.n_var], whole, steps)
    return hit, steps
