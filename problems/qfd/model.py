"""What a fuzzy QFD model holds, once it has been checked."""

from dataclasses import dataclass


class ModelError(ValueError):
    """A mistake in a model. The message is one line: the file, the place and the fix."""


@dataclass(frozen=True)
class Relation:
    """How one value follows from others: constant + Σ coefficient × term, within `tolerance`."""

    constant: float
    terms: dict[str, float]
    tolerance: float


@dataclass(frozen=True)
class Requirement:
    """One variable: an engineering value, or a customer's rating."""

    name: str
    kind: str  # "engineering" or "customer"
    bounds: tuple[float, float]
    unit: str = ""
    relation: Relation | None = None
    unit_cost: float = 0.0
    aspiration: tuple[float, float] | None = None  # where satisfaction is 0, and where it is 1
    exponent: float = 1.0


@dataclass(frozen=True)
class Cost:
    """The budget for a design, and the excess at which satisfaction with its cost falls to 0."""

    budget: float
    tolerance: float


@dataclass(frozen=True)
class Limit:
    """A hard limit, low ≤ Σ coefficient × term ≤ high. One of the ends may be infinite."""

    name: str
    terms: dict[str, float]
    low: float
    high: float


@dataclass(frozen=True)
class Model:
    """A product's requirements, with its budget and its hard limits."""

    requirements: tuple[Requirement, ...]
    cost: Cost | None
    limits: tuple[Limit, ...] = ()
