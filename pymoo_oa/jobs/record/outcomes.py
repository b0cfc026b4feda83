"""A design together with what came of running it."""

import math
import re
from collections.abc import Container, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pymoo_oa.jobs.spec.description import Description, Design, Variable
from pymoo_oa.system.pools import Lost

FAILURES = ("failed", "timeout")
UNSCORED = "unscored"  # it ran, but an output that the job needs cannot be had from what was kept
STATUSES = ("ok", UNSCORED, *FAILURES)


@dataclass
class Outcome:
    """What a run gave: its outputs if it worked, or else the cause of its failure."""

    status: str
    outputs: dict[str, float] = field(default_factory=dict)  # those that are finite
    seconds: float = 0.0
    cause: str = ""  # of a failure, on one line
    detail: str = ""  # the end of its error output
    raw: dict[str, list[float]] = field(default_factory=dict)  # the values behind formulas
    ranges: dict[str, list[float]] = field(default_factory=dict)  # over a design's corners
    warnings: list[str] = field(default_factory=list, compare=False)  # shown once, not stored

    @classmethod
    def of(cls, lost: Lost) -> "Outcome":
        """Return the failure that stands for a run which was late, or whose worker died."""
        return cls("timeout" if lost.is_late else "failed", seconds=lost.seconds, cause=lost.cause)

    def to_json(self) -> dict[str, Any]:
        raw = {  # JSON has no NaN or infinity
            name: [float(value) if math.isfinite(value) else str(value) for value in each]
            for name, each in self.raw.items()
        }
        entries = vars(self) | {"raw": raw, "warnings": None}
        return {key: each for key, each in entries.items() if each or key in ("outputs", "seconds")}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Outcome":
        if stored["status"] not in STATUSES:
            raise ValueError("its status is unknown")
        outputs = {name: float(value) for name, value in stored["outputs"].items()}
        raw = {name: list(map(float, each)) for name, each in stored.get("raw", {}).items()}
        cause, detail = stored.get("cause", ""), stored.get("detail", "")
        seconds, ranges = float(stored["seconds"]), stored.get("ranges") or {}
        return cls(stored["status"], outputs, seconds, cause, detail, raw, ranges)


class Corner(NamedTuple):
    """One of the conditions that a design is run in: a case, and an end of each tolerance."""

    case: str = ""
    signs: tuple[int, ...] = ()  # −1 or 1 for each variable with a tolerance; all 0 is nominal

    def applied_to(self, design: Design, description: Description) -> Design:
        """Return the design with each variable that has a tolerance moved to this corner."""
        moved = dict(design)
        for variable, sign in zip(toleranced(description), self.signs, strict=False):
            if sign:
                moved[variable.name] = variable.extremes(design[variable.name])[sign > 0]
        return moved

    def in_words(self, description: Description, only: Container[str] | None = None) -> str:
        """Name the corner for a reader, as in "hot, R1 high, R2 low", or `only` some tolerances."""
        ends = zip((each.name for each in toleranced(description)), self.signs, strict=False)
        named = ((name, sign) for name, sign in ends if sign and (only is None or name in only))
        words = [f"{name} {'high' if sign > 0 else 'low'}" for name, sign in named]
        rest = "any corner" if any(self.signs) else "the nominal values"
        return ", ".join(filter(None, [self.case, *words])) or rest

    def folder(self, number: int, description: Description) -> str:
        """Return where design `number` is run in this corner, from the job's folder."""
        case = self.case
        if case and not re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,60}", case):
            case = f"Case{sorted(description.cases).index(case) + 1}"  # safe on any file system
        signs = "".join("ohl"[sign] for sign in self.signs)
        return f"runs/{number}/{'-'.join(filter(None, [case, signs]))}".rstrip("/")


def toleranced(description: Description) -> list[Variable]:
    """Return the variables that have a tolerance, in the order of a corner's signs."""
    return sorted((v for v in description.variables if v.tolerance), key=lambda v: v.name)


def conditions(description: Description) -> tuple[Hashable, ...]:
    """Return a job's cases and tolerances, in a form that is equal for jobs with the same ones."""
    tolerances = ((each.name, each.tolerance, each.relative) for each in toleranced(description))
    return (*sorted(description.cases), *tolerances)


def has_corners(description: Description) -> bool:
    """Tell whether each design of a job takes several runs, for its cases or tolerances."""
    return bool(conditions(description))


@dataclass
class Run:
    """A design that has been evaluated, which is one row of evaluations.csv.

    With cases or tolerances it sums up the program's runs in its `corners`. Under noise,
    `Standing` gives one that holds the means of its `repeats`.
    """

    id: int | None  # None for one that was made before the job
    design: Design
    outcome: Outcome
    corners: dict[Corner, Outcome] = field(default_factory=dict)
    repeats: list[int | None] = field(default_factory=list)  # the ids of the runs in its means
    errors: dict[str, float] = field(default_factory=dict)  # the standard errors of those means

    @property
    def is_ok(self) -> bool:
        return self.outcome.status == "ok"

    @property
    def has_failed(self) -> bool:
        return self.outcome.status in FAILURES

    def to_json(self) -> dict[str, Any]:
        return {"id": self.id, "design": self.design, **self.outcome.to_json()}


def key_of(design: Design) -> Hashable:
    """Return a key that is the same for equal designs. It takes 2 for 2.0, but not True for 1."""
    return frozenset((name, value, isinstance(value, bool)) for name, value in design.items())
