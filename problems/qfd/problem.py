"""Fuzzy QFD as a pymoo problem (Chan et al. 2010, eq. 14)."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_oa.problems.qfd import schema
from pymoo_oa.problems.qfd.memberships import Memberships
from pymoo_oa.problems.qfd.model import ModelError
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE, read_tables

if TYPE_CHECKING:
    from pymoo_oa.problems.qfd.explanation import Explanation


class FuzzyQFD(Problem):
    """Choose a product's target values so as to maximise λ, the least of its memberships.

    The variables are the engineering values, then the customers' ratings, in the order given.
    `F` is −λ wherever λ > 0.

    Parameters
    ----------
    engineering, customer
        Each requirement's name and its settings, with the keys of a model file.
    cost
        `budget` and `tolerance`, if the cost is limited.
    clip
        Where λ is 0, `F` by default goes on rising, which leads a search towards the designs
        that satisfy. True keeps it flat at 0, as in the paper.

    Attributes
    ----------
    var_names, membership_names
        The names of the variables, and of the columns of `memberships`.

    Raises
    ------
    ModelError
        For any mistake in the model.
    """

    def __init__(
        self,
        engineering: Mapping[str, Mapping[str, Any]] | None = None,
        customer: Mapping[str, Mapping[str, Any]] | None = None,
        cost: Mapping[str, float] | None = None,
        *,
        clip: bool = False,
    ) -> None:
        if not isinstance(clip, bool | np.bool_):
            raise TypeError(f"clip must be True or False, not {clip!r}")
        if isinstance(engineering, str | os.PathLike):
            raise TypeError("to read a model file, write FuzzyQFD.from_toml(path)")
        self._model = schema.build_model(engineering, customer, cost)
        self._memberships = Memberships(self._model)
        self.clip = clip
        self.var_names = [each.name for each in self._model.requirements]
        self.membership_names = [row.name for row in self._memberships.rows]
        low, high = self._memberships.low, self._memberships.high
        super().__init__(n_var=len(low), n_obj=1, xl=low, xu=high, vtype=float)

    @staticmethod
    def from_toml(path: str | os.PathLike[str], *, clip: bool = False) -> "FuzzyQFD":
        """Read a model file. A mistake in it raises a `ModelError` that says where, and the fix."""
        try:
            return FuzzyQFD(**schema.sections(read_tables(path)), clip=clip)
        except ModelError as error:
            raise ModelError(f"{os.fspath(path)}: {error}") from None

    def memberships(self, x: ArrayLike) -> np.ndarray:
        """The memberships of a design, or a row for each of many. `F` is minus the least.

        Like `F`, they go on past 0 unless `clip` is set.
        """
        x = self._designs(x)
        values = self._memberships(np.atleast_2d(x)).reshape(
            *x.shape[:-1], len(self.membership_names)
        )
        return np.maximum(values, 0) if self.clip else values

    def membership_gradient(self, x: ArrayLike, weights: ArrayLike) -> np.ndarray:
        """The gradient of Σ weight × membership, in the shape of `x`. `BEA` steps along it."""
        x, weights = self._designs(x), np.asarray(weights, dtype=float)
        if self.clip:
            weights = weights * (self.memberships(x) > 0)
        return self._memberships.gradient(np.atleast_2d(x), weights).reshape(x.shape)

    def explain(self, x: ArrayLike | Mapping[str, float], *, within: float = 1e-3) -> "Explanation":
        """A design's values and memberships as DataFrames, and what limits its λ.

        `x` is an array, such as `result.X`, or a value for each name. A membership counts as
        limiting if it is no more than `within` above λ.
        """
        from pymoo_oa.problems.qfd.explanation import explain  # pandas is slow to import

        return explain(self._model, self._memberships, x, within)

    def conflicts(self) -> list[list[str]]:
        """Up to ten separate sets of memberships that no design satisfies together.

        Without any one of its members, a set can be satisfied. Empty if the exact λ is above 0.
        """
        from pymoo_oa.problems.qfd.exact import conflicts  # so is scipy.optimize

        return [
            [self.membership_names[row] for row in rows] for rows in conflicts(self._memberships)
        ]

    def _designs(self, x: ArrayLike) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        if x.ndim not in (1, 2) or x.shape[-1] != self.n_var:
            raise ValueError(f"a design has {self.n_var} values, but x has the shape {x.shape}")
        return x

    def _objective(self, x: np.ndarray) -> np.ndarray:
        least = self._memberships(np.asarray(x, dtype=float)).min(axis=1, keepdims=True)
        return 0.0 - (np.maximum(least, 0) if self.clip else least)  # plain minus would give −0

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._objective(x)

    def _calc_pareto_set(self) -> np.ndarray:
        from pymoo_oa.problems.qfd.exact import best_design

        return best_design(self._memberships)[None]

    def _calc_pareto_front(self) -> np.ndarray:
        return self._objective(self.pareto_set())


class CarDoor(FuzzyQFD):
    """The car door of Chan et al. (2010): 6 engineering values, 5 ratings and 17 memberships.

    The paper prints no coefficients. These are illustrative, made up for this package, so λ
    cannot be compared with the paper's. The exact optimum is λ = 0.7725009981.
    """

    def __init__(self, *, clip: bool = False) -> None:
        super().__init__(**schema.sections(read_tables(CAR_DOOR_FILE)), clip=clip)
