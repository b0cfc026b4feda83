"""How a problem declares that its values are a cheap formula of its raw outputs."""

from typing import Any, Literal

import numpy as np
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

# The objective rises with the largest of its terms, or with the sum of their squares.
Combination = Literal["max", "squares"]


class FormulaError(ValueError):
    """A formula, or the function whose outputs it takes, gave something that cannot be used."""


class FormulaProblem(Problem):
    """A problem that reports its raw outputs as `out["Y"]`, and declares the formula of them."""

    _combines: Combination | None = None  # None if nothing is known of the objective's form

    def judge(self, X: np.ndarray, Y: np.ndarray) -> dict[str, np.ndarray]:
        """Apply the formulas to rows of points and of outputs, and return `F`, `G` and `H`."""
        raise NotImplementedError

    def _terms(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """Return the smooth terms that the objective combines, as a row for each point."""
        return Y

    @property
    def _formula(self) -> "FormulaProblem | None":
        # pymoo's wrappers, such as ConstraintsAsPenalty, inherit `judge` but give other values.
        return None if isinstance(self, Meta) else self


def formula_of(problem: Any) -> FormulaProblem | None:
    """Return the problem if it declares a formula. A wrapper passes on the one that it holds."""
    formula = getattr(problem, "_formula", None)
    return formula if isinstance(formula, FormulaProblem) else None
