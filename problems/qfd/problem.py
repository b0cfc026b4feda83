"""Fuzzy QFD as a pymoo problem (Chan et al. 2010, eq. 14)."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pymoo_oa.core.formula import FormulaProblem
from pymoo_oa.formats import SheetError, is_workbook, write_new
from pymoo_oa.formats.fields import reported_as
from pymoo_oa.formats.toml import read_tables
from pymoo_oa.problems.qfd import schema
from pymoo_oa.problems.qfd.limits import FreeVariables, Limits
from pymoo_oa.problems.qfd.memberships import Memberships
from pymoo_oa.problems.qfd.model import ModelError
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE, model_text

if TYPE_CHECKING:
    from pymoo_oa.problems.qfd.explanation import Explanation

TYPED_PRECISION = 5e-6  # of a value that is typed with the six digits that we print


class FuzzyQFD(FormulaProblem):
    """Choose a product's target values so as to maximise λ, the least of its memberships.

    The variables are the engineering values, then the customers' ratings, in the order given.
    One that an exact relation or an equation fixes is no variable, and `explain` shows its value.
    `F` is −λ wherever λ > 0, and `G` holds the hard limits. Like a `Minimax`, it declares that λ
    is the least of its outputs `Y`, which are the straight sides of the memberships.

    Parameters
    ----------
    engineering, customer
        Each requirement's name and its settings, with the keys of a model file.
    cost
        `budget` and `tolerance`, if the cost is limited.
    limit
        Each hard limit's name, and its `terms` with `min`, `max` or both.
    clip
        Where λ is 0, `F` by default goes on rising, which leads a search towards the designs
        that satisfy. True keeps it flat at 0, as in the paper, and declares no outputs.

    Attributes
    ----------
    var_names, membership_names
        The names of the variables, and of the columns of `memberships`.
    notes
        For a workbook: the relations that were fitted, and the ratings that have none.

    Raises
    ------
    ModelError
        For any mistake in the model.
    """

    notes: tuple[str, ...] = ()
    _combines = "max"

    def __init__(
        self,
        engineering: Mapping[str, Mapping[str, Any]] | None = None,
        customer: Mapping[str, Mapping[str, Any]] | None = None,
        cost: Mapping[str, float] | None = None,
        *,
        limit: Mapping[str, Mapping[str, Any]] | None = None,
        clip: bool = False,
    ) -> None:
        if not isinstance(clip, bool | np.bool_):
            raise TypeError(f"clip must be True or False, not {clip!r}")
        if isinstance(engineering, str | os.PathLike):
            raise TypeError("to read a model file, write FuzzyQFD.from_toml(path)")
        with reported_as(ModelError):
            self._model = schema.build_model(engineering, customer, cost, limit)
            self._memberships = Memberships(self._model)
        self.clip = clip
        free = self._free
        self.var_names = [self._model.requirements[k].name for k in free.columns]
        self.membership_names = [row.name for row in self._memberships.rows]
        super().__init__(
            n_var=len(free.low),
            n_obj=1,
            n_ieq_constr=len(free.sides.offsets),
            xl=free.low,
            xu=free.high,
            vtype=float,
        )

    @staticmethod
    def from_toml(path: str | os.PathLike[str], *, clip: bool = False) -> "FuzzyQFD":
        """Read a model file. A mistake in it raises a `ModelError` that says where, and the fix."""
        with reported_as(ModelError, os.fspath(path)):
            return FuzzyQFD(**schema.sections(read_tables(path)), clip=clip)

    @staticmethod
    def from_file(path: str | os.PathLike[str], *, clip: bool = False) -> "FuzzyQFD":
        """Read a House of Quality from a workbook, or else a model file, whatever its name."""
        if not is_workbook(path):
            return FuzzyQFD.from_toml(path, clip=clip)
        from pymoo_oa.problems.qfd.house.reading import House  # pandas is slow to import

        try:
            house = House(path)
            try:
                problem = FuzzyQFD(**house.tables, clip=clip)
            except ModelError as error:
                raise house.located(error) from None
        except SheetError as error:
            raise ModelError(str(error)) from None
        problem.notes = tuple(house.notes)
        return problem

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a workbook if the name ends in .xlsx, or else a model file.

        A file that exists raises `FileExistsError`, unless forced.
        """
        if Path(path).suffix.lower() == ".xlsx":
            from pymoo_oa.problems.qfd.house.writing import house_bytes  # openpyxl is slow too

            content = house_bytes(self._model, "House of Quality")
        else:
            content = model_text(self._model).encode()
        write_new(Path(path), content, force=force)

    def memberships(self, x: ArrayLike) -> np.ndarray:
        """Return a design's memberships, or a row for each of many. `F` is minus the least.

        Like `F`, they go on past 0 unless `clip` is set.
        """
        x = self._designs(x)
        values = self._memberships(self._free.completed(np.atleast_2d(x))).reshape(
            *x.shape[:-1], len(self.membership_names)
        )
        return np.maximum(values, 0) if self.clip else values

    def membership_gradient(self, x: ArrayLike, weights: ArrayLike) -> np.ndarray:
        """Return the gradient of Σ weight × membership, shaped like `x`. `BEA` steps along it."""
        x, weights = self._designs(x), np.asarray(weights, dtype=float)
        if self.clip:
            weights = weights * (self.memberships(x) > 0)
        by_value = self._memberships.gradient(self._free.completed(np.atleast_2d(x)), weights)
        return self._free.gradient(by_value).reshape(x.shape)

    def explain(self, x: ArrayLike | Mapping[str, float], *, within: float = 1e-3) -> "Explanation":
        """Return a design's values and memberships as DataFrames, and what limits its λ.

        `x` is an array, such as `result.X`, or a value for each name. A membership counts as
        limiting if it is no more than `within` above λ.
        """
        from pymoo_oa.problems.qfd.explanation import explain, whole_design

        design = whole_design(x, self._model, self._free)
        return explain(self._model, self._memberships, self._limits, design, within)

    def predict(self, values: Mapping[str, float]) -> "Explanation":
        """Predict the ratings, the cost and λ of a product with these engineering values.

        Whatever `values` leaves out is chosen to give the best λ.
        """
        from pymoo_oa.problems.qfd import exact, explanation

        model, parts = self._model, (self._memberships, self._limits)
        fixed = explanation.values_by_column(values, [each.name for each in model.requirements])
        if max(map(abs, fixed.values()), default=0) > 1e6 * max(self._limits.extent):
            raise ValueError("a value is over a million times any bound; check its unit")
        design = exact.best_design(exact.Programme(*parts, fixed))
        found = explanation.explain(model, *parts, design, 1e-8, TYPED_PRECISION)
        return replace(found, predicted=explanation.predicted_ratings(model, design))

    def conflicts(self) -> list[list[str]]:
        """Up to ten separate sets of memberships and limits that no design satisfies together.

        Without any one of its members, a set can be satisfied. Empty if the exact λ is above 0.
        """
        from pymoo_oa.problems.qfd import exact  # scipy.optimize is slow to import

        names = [*self.membership_names, *self._limits.names]
        found = exact.conflicts(exact.Programme(self._memberships, self._limits))
        return [[names[member] for member in members] for members in found]

    # Made on demand, so that a checkpoint from before there were limits needs no migration.
    @cached_property
    def _limits(self) -> Limits:
        return Limits(self._model)

    @cached_property
    def _free(self) -> FreeVariables:
        return FreeVariables(self._limits, self._memberships.low, self._memberships.high)

    def _designs(self, x: ArrayLike) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        if x.ndim not in (1, 2) or x.shape[-1] != self.n_var:
            raise ValueError(f"a design has {self.n_var} values, but x has the shape {x.shape}")
        return x

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        x = np.asarray(x, dtype=float)
        sides = self._memberships.sides(self._free.completed(x))
        out.update(self.judge(x, sides))
        if not self.clip:
            out["Y"] = sides

    def judge(self, X: np.ndarray, Y: np.ndarray) -> dict[str, np.ndarray]:
        """Return `F`, and `G` if there are hard limits, for designs whose outputs are `Y`."""
        least = Y.min(axis=1, keepdims=True, initial=1)
        out = {"F": 0.0 - (np.maximum(least, 0) if self.clip else least)}  # plain minus gives −0
        if self.n_ieq_constr:
            out["G"] = self._free.sides.violations(self._free.completed(X))
        return out

    def _terms(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        return -np.column_stack([Y, np.ones(len(Y))])

    @property
    def _formula(self) -> FormulaProblem | None:
        return None if self.clip else super()._formula

    def _calc_pareto_set(self) -> np.ndarray:
        from pymoo_oa.problems.qfd import exact

        design = exact.best_design(exact.Programme(self._memberships, self._limits))
        return design[None, self._free.columns]

    def _calc_pareto_front(self) -> np.ndarray:
        out: dict[str, np.ndarray] = {}
        self._evaluate(self.pareto_set(), out)
        is_broken = self.n_ieq_constr and self.explain(self.pareto_set()).broken
        return np.maximum(out["F"], 0) if is_broken else out["F"]


class CarDoor(FuzzyQFD):
    """The car door of Chan et al. (2010): 6 engineering values, 5 ratings and 17 memberships.

    The paper prints no coefficients. These are illustrative, made up for this package, so λ
    cannot be compared with the paper's. The exact optimum is λ = 0.7725009981.
    """

    def __init__(self, *, clip: bool = False) -> None:
        super().__init__(**schema.sections(read_tables(CAR_DOOR_FILE)), clip=clip)
