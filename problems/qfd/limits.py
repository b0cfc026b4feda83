"""What a design must meet exactly, and the variables that this leaves to choose."""

import numpy as np
from scipy.sparse import csr_array

from pymoo_oa.problems.qfd.memberships import ROUNDING
from pymoo_oa.problems.qfd.model import Limit, Model


class Limits:
    """A model's hard limits and exact relations, each as `low` ≤ Σ coefficient × term ≤ `high`."""

    def __init__(self, model: Model) -> None:
        exact = {
            column: (each.name, each.relation)
            for column, each in enumerate(model.requirements)
            if each.relation and each.relation.tolerance == 0
        }
        rows = [
            Limit(
                name,
                {name: 1, **{term: -factor for term, factor in relation.terms.items()}},
                relation.constant,
                relation.constant,
            )
            for name, relation in exact.values()
        ]
        self.names = [f"{row.name} (relation)" for row in rows]
        self.names += [f"{row.name} (limit)" for row in model.limits]
        rows += model.limits
        self.owners = list(exact)  # the variable that each relation is for
        self.is_relation = np.arange(len(rows)) < len(exact)
        self.low, self.high = np.reshape([(row.low, row.high) for row in rows], (-1, 2)).T
        column = {each.name: index for index, each in enumerate(model.requirements)}
        self.matrix = np.zeros((len(rows), len(column)))
        for coefficients, row in zip(self.matrix, rows, strict=True):
            coefficients[[column[name] for name in row.terms]] = list(row.terms.values())
        self.extent = abs(np.array([each.bounds for each in model.requirements])).max(axis=1)

    def sides(self) -> "Sides":
        return Sides(self.matrix, self.low, self.high, self.extent)


class Sides:
    """Ranges as one-sided inequalities, `slopes` @ x + `offsets` ≥ 0, each scaled by its size."""

    def __init__(
        self, matrix: np.ndarray, low: np.ndarray, high: np.ndarray, extent: np.ndarray
    ) -> None:
        ends = np.r_[low, high]
        sign, owner = np.repeat([1, -1], len(low)), np.tile(np.arange(len(low)), 2)
        is_finite = np.isfinite(ends)
        ends, sign, self.owner = ends[is_finite], sign[is_finite], owner[is_finite]
        reach = abs(matrix[self.owner]) @ extent
        width = np.where(reach > 0, np.clip(abs(ends), 1e-6 * reach, reach), 1)
        self.slopes = csr_array((sign / width)[:, None] * matrix[self.owner])
        self.offsets = -sign * ends / width

    def violations(self, x: np.ndarray, precision: float = ROUNDING) -> np.ndarray:
        """Return how far each design, a row of `x`, is past each side. Above 0 means broken."""
        size = (abs(self.slopes) @ abs(x).T).T + 1
        return -((self.slopes @ x.T).T + self.offsets) - precision * size


class FreeVariables:
    """The variables that a search may choose, once each equation has fixed one by the others.

    A search can hardly hit an equation, but it can keep the values that follow within bounds.
    """

    def __init__(self, limits: Limits, low: np.ndarray, high: np.ndarray) -> None:
        pivots, equations = _solved(limits, high - low)
        self.dependent = np.array(list(pivots.values()), dtype=int)
        self.columns = np.setdiff1d(np.arange(len(low)), self.dependent)
        self._constants = equations[:, -1]
        self.low, self.high = low[self.columns], high[self.columns]
        slopes = -equations[:, self.columns]
        if not len(self.columns):  # pymoo needs a variable, if only a fixed one
            self.columns, slopes = self.dependent[:1], np.zeros((len(low), 1))
            self.low = self.high = self._constants[:1]
        self._slopes, self._n_values = csr_array(slopes), len(low)
        rest = np.setdiff1d(np.arange(len(limits.names)), list(pivots))
        self.sides = Sides(
            np.vstack([limits.matrix[rest], self.dependent[:, None] == np.arange(len(low))]),
            np.r_[limits.low[rest], low[self.dependent]],
            np.r_[limits.high[rest], high[self.dependent]],
            limits.extent,
        )

    def completed(self, x: np.ndarray) -> np.ndarray:
        """Fill in the dependent values of designs that are given by their free variables."""
        if not len(self.dependent):
            return x
        values = np.empty((len(x), self._n_values))
        values[:, self.columns] = x
        values[:, self.dependent] = (self._slopes @ x.T).T + self._constants
        return values

    def gradient(self, by_value: np.ndarray) -> np.ndarray:
        """Turn a gradient with respect to all values into one with respect to the free ones."""
        if not len(self.dependent):
            return by_value
        return by_value[:, self.columns] + by_value[:, self.dependent] @ self._slopes


def _solved(limits: Limits, span: np.ndarray) -> tuple[dict[int, int], np.ndarray]:
    """Solve each equation for one variable by Gauss–Jordan elimination.

    It returns the variable of each equation, and the reduced rows. An equation that repeats or
    contradicts the earlier ones is left to be a constraint.
    """
    rows = np.flatnonzero(limits.low == limits.high)
    system = np.column_stack([limits.matrix[rows], limits.low[rows]])
    pivots, used = {}, []
    for place, row in enumerate(rows):
        influence = abs(system[place, :-1]) * span
        if influence.max() <= ROUNDING * (abs(limits.matrix[row]) * span).max():
            continue
        pivot = int(influence.argmax())
        if limits.is_relation[row] and influence[limits.owners[row]] > 1e-3 * influence[pivot]:
            pivot = limits.owners[row]
        equation = system[place] / system[place, pivot]
        touched = np.flatnonzero(system[:, pivot])
        system[touched] -= np.outer(system[touched, pivot], equation)
        system[place], pivots[int(row)] = equation, pivot
        used.append(place)
    return pivots, system[used]
