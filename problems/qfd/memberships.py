"""The memberships of a model (eq. 15–17): how well designs satisfy each wish, from 0 to 1."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pymoo_oa.formats.fields import inside, mistake
from pymoo_oa.problems.qfd.model import Model

ROUNDING = 1e-12  # memberships this close are the same
# Numbers this many tolerances in size leave a membership only about four correct digits.
MOST_TOLERANCES = 1e12


class Row(NamedTuple):
    """One membership, which depends on the position (constant + Σ coefficient × term) / width."""

    kind: str  # "aspiration", "relation" or "cost"
    requirement: str
    place: str
    constant: float
    terms: dict[str, float]
    width: float
    exponent: float = 1.0

    @property
    def name(self) -> str:
        return f"{self.requirement} ({self.kind})" if self.requirement else self.kind


def _rows(model: Model) -> Iterator[Row]:
    """List a model's memberships as eq. 14 does: aspirations, relations (ratings first), cost."""
    for each in model.requirements:
        if each.aspiration:
            zero, full = each.aspiration
            place = inside(each.kind, each.name) + ".aspiration"
            yield Row(
                "aspiration", each.name, place, -zero, {each.name: 1}, full - zero, each.exponent
            )
    for each in sorted(model.requirements, key=lambda each: each.kind != "customer"):
        if (relation := each.relation) and relation.tolerance:
            terms = {**relation.terms, each.name: -1}
            place = inside(each.kind, each.name) + ".relation.tolerance"
            yield Row("relation", each.name, place, relation.constant, terms, relation.tolerance)
    if cost := model.cost:
        terms = {each.name: -each.unit_cost for each in model.requirements if each.unit_cost}
        yield Row("cost", "", "cost.tolerance", cost.budget + cost.tolerance, terms, cost.tolerance)


class Memberships:
    """Computes all memberships for rows of designs. They fall below 0 too, to guide a search."""

    def __init__(self, model: Model) -> None:
        self.rows = list(_rows(model))
        self.low, self.high = np.array([each.bounds for each in model.requirements]).T
        column = {each.name: index for index, each in enumerate(model.requirements)}
        slopes = np.zeros((len(self.rows), len(column)))
        for slope, row in zip(slopes, self.rows, strict=True):
            slope[[column[name] for name in row.terms]] = list(row.terms.values())
            slope /= row.width
        # A sparse product adds its terms in one order, so a value does not depend on its batch.
        self.slopes = csr_array(slopes)
        self.offsets = np.array([row.constant / row.width for row in self.rows])
        self.exponents = np.array([row.exponent for row in self.rows])
        self.is_triangle = np.array([row.kind == "relation" for row in self.rows])
        self.curved = np.flatnonzero(self.exponents != 1)
        self._check_precision()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        position = self._positions(x)
        values = np.where(self.is_triangle, 1 - np.abs(position), np.minimum(position, 1))
        for row in self.curved:
            ramp = values[:, row]
            rising = ramp > 0
            ramp[rising] **= self.exponents[row]
        return values

    def sides(self, x: np.ndarray) -> np.ndarray:
        """Return the memberships without their kinks: none is capped at 1, and a triangle is two.

        The falling sides come last. The least of all, or 1, is the least membership.
        """
        position = self._positions(x)
        values = np.where(self.is_triangle, 1 + position, position)
        for row in self.curved:
            ramp = values[:, row]
            ramp[ramp > 0] **= self.exponents[row]
        return np.hstack([values, 1 - position[:, self.is_triangle]])

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the gradient of Σ weight × membership at each design; 0 on a peak or plateau."""
        position = self._positions(x)
        rate = np.where(self.is_triangle, -np.sign(position), position < 1)
        for row in self.curved:
            ramp, exponent = position[:, row], self.exponents[row]
            rising = (ramp > 0) & (ramp < 1)
            rate[rising, row] = exponent * ramp[rising] ** (exponent - 1)
        return (self.slopes.T @ (weights * rate).T).T

    def _positions(self, x: np.ndarray) -> np.ndarray:
        return (self.slopes @ x.T).T + self.offsets

    def _check_precision(self) -> None:
        reach = abs(self.slopes) @ np.maximum(abs(self.low), abs(self.high)) + abs(self.offsets)
        if reach.max() > MOST_TOLERANCES:
            raise mistake(
                self.rows[reach.argmax()].place,
                f"is over {MOST_TOLERANCES:g} times smaller than the values that it judges; "
                "widen it, or narrow their bounds",
            )
