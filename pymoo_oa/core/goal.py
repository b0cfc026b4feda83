"""What is wanted, kept apart from what is measured.

A run measures raw outputs, `Y`. A formula turns a point and those outputs into the objective and
the constraints. An algorithm that knows the formula can model `Y`, which is usually smoother.
"""

import warnings

import numpy as np

from pymoo_oa.core.formula import Combination, FormulaError, FormulaProblem
from pymoo_oa.core.points import Points
from pymoo_oa.core.space import Space


class Goal:
    """Turns points, as numbers, and their measured or predicted outputs into F, G and H."""

    combines: Combination | None = None

    def measured(self, points: Points) -> np.ndarray:
        """Return the raw outputs of evaluated points. A row of NaN means that they are unknown."""
        raise NotImplementedError

    def __call__(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """Return F, G and H side by side, as `Points.outputs` has them."""
        raise NotImplementedError

    def outputs(self, points: Points) -> np.ndarray:
        """Return F, G and H of evaluated points."""
        return self(points.X, self.measured(points))

    def terms(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """Return the smooth terms that the objective `combines`, as a row for each point."""
        raise NotImplementedError


class DeclaredGoal(Goal):
    """The goal that a problem declares through its formula."""

    def __init__(self, problem: FormulaProblem, space: Space) -> None:
        self._problem, self._space, self.combines = problem, space, problem._combines

    def measured(self, points: Points) -> np.ndarray:
        return np.empty((len(points), 0)) if points.measured is None else points.measured

    def __call__(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        problem = self._problem
        try:
            out = problem.judge(self._space.typed(X), Y)
        except FormulaError as error:
            # It worked on real outputs, so these predictions lie outside its domain.
            text = f"a formula fails on some predicted outputs, which are passed over: {error}"
            warnings.warn(text.partition(". It was given")[0], stacklevel=2)
            return np.full((len(X), problem.n_obj + problem.n_constr), np.nan)
        return np.hstack([out[name] for name in "FGH" if name in out])

    def outputs(self, points: Points) -> np.ndarray:
        return points.outputs

    def terms(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        return self._problem._terms(self._space.typed(X), Y)
