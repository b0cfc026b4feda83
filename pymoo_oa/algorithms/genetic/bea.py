"""BEA, the gradient-assisted algorithm that the paper compares with: a reconstruction."""

from typing import Any, Protocol

import numpy as np
from pymoo.core.crossover import Crossover

from pymoo_oa.algorithms.base.algorithm import BatchAlgorithm
from pymoo_oa.algorithms.genetic import adapters
from pymoo_oa.algorithms.genetic.loop import GeneticLoop, Matings
from pymoo_oa.core.space import Space

NEAR_TIE = 0.01  # tuned: a membership this far above the least gets half its weight


class FuzzyProblem(Protocol):
    """What BEA asks of a problem. `X` has a row for each point."""

    def memberships(self, X: np.ndarray) -> np.ndarray:
        """Return a row for each point and a column for each membership. Larger is better."""

    def membership_gradient(self, X: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the gradient of Σ weight × membership at each point, in the shape of `X`."""


def offers_memberships(problem: Any) -> bool:
    # Not isinstance: from Python 3.12 that misses what a wrapper forwards by __getattr__.
    methods = ("memberships", "membership_gradient")
    return all(callable(getattr(problem, method, None)) for method in methods)


def uphill(problem: FuzzyProblem, X: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Return for each point a direction that raises its memberships, the lowest ones most.

    It has length 1 when each variable is measured in shares of its range.
    """
    memberships = np.asarray(problem.memberships(X.copy()), dtype=float)
    if memberships.ndim != 2 or len(memberships) != len(X):
        raise ValueError(f"memberships must give a row for each point, not {memberships.shape}")
    with np.errstate(invalid="ignore"):
        weights = 1 / (memberships - memberships.min(axis=1, keepdims=True) + NEAR_TIE)
    gradient = np.asarray(problem.membership_gradient(X.copy(), weights), dtype=float)
    if gradient.shape != X.shape:
        raise ValueError(f"membership_gradient must have the shape {X.shape}, not {gradient.shape}")
    with np.errstate(all="ignore"):  # a point with no usable gradient stays where it is
        gradient = gradient * span
        direction = gradient / np.linalg.norm(gradient, axis=1, keepdims=True)
    return np.where(np.isfinite(direction), direction, 0)


class GradientStep(Crossover):
    """Stands where the loop expects a crossover, to say that one parent gives one child."""

    def __init__(self) -> None:
        super().__init__(n_parents=1, n_offsprings=1, prob=1.0)


class BEA(GeneticLoop):
    """The paper's loop with a gradient step in place of the crossover, after Bai and Kwong.

    The paper gives no details, so this is a reconstruction. Each child is its parent moved along
    a weighted sum of the memberships' gradients, the least satisfied weighted most, by a random
    length of up to 1 / generation.

    The problem must offer `memberships` and `membership_gradient`, as `FuzzyQFD` does. They are
    asked for only at points already evaluated, and do not count as evaluations.
    """

    _default_crossover = GradientStep
    _lasting = (*GeneticLoop._lasting, "_generation")
    _generation = 1  # unlike n_iter, counts a generation once even if a budget cut it in two

    def setup(self, problem: Any, *args: Any, **kwargs: Any) -> BatchAlgorithm:
        if isinstance(self.crossover, GradientStep) and not offers_memberships(problem):
            raise TypeError(
                "BEA follows the gradients of fuzzy memberships, and this problem offers no "
                "memberships; use a FuzzyQFD problem, or an algorithm such as ICEA"
            )
        if isinstance(self.crossover, GradientStep) and Space(problem).options:
            raise TypeError(
                "BEA follows gradients, and a choice or a boolean has none; use ICEA or IGEA"
            )
        return super().setup(problem, *args, **kwargs)

    def _mate(self) -> Matings:
        if not isinstance(self.crossover, GradientStep):
            return super()._mate()
        parents = adapters.select(self, self.n_offsprings)
        X, span = self._members().X[parents[:, 0]], self._space.span
        direction = uphill(self.problem, X, span)
        self._generation += 1
        # Not a share of the budget: a run must go the same way however it is to end.
        length = self.random_state.random((len(X), 1)) / self._generation
        return Matings(parents, (X + length * direction * span)[None])
