"""What a job means: its variables, outputs and limits, in the user's own names and units."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pymoo_oa.core.space import Space

Design = dict[str, Any]  # a value for each variable, by name

OWN_COLUMNS = ("id", "status", "seconds", "cause")  # of evaluations.csv
LOG_DIGITS = 13  # derived: so that a round number comes back whole from its logarithm
ROUNDING = 1e-12  # of the size of a limit's terms: 0.1 + 0.2 is at most 0.3


class JobError(ValueError):
    """A job that cannot be run as it is given. The message is one line, with the fix."""


class JobWarning(UserWarning):
    pass


def as_text(value: Any) -> str:
    """A number with all its digits, and a whole one without a point."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        value = int(value)
    return str(value)


@dataclass
class Variable:
    """The algorithm sees it as a number: its value, its logarithm, or a place in its list."""

    name: str
    bounds: list[float] | None = None
    integer: bool = False
    log: bool = False
    values: list[float] | None = None  # in rising order
    choices: list[Any] | None = None

    @property
    def listed(self) -> list[Any]:
        return self.values or self.choices or []

    @property
    def ends(self) -> tuple[float, float]:
        """Of its numbers."""
        if self.bounds is None:
            return 0, len(self.listed) - 1
        return self.number(self.bounds[0]), self.number(self.bounds[1])

    def value(self, number: float) -> Any:
        if self.bounds is None:
            return self.listed[round(number)]
        if self.log:
            number = float(f"{10**number:.{LOG_DIGITS}g}")
            number = min(max(number, self.bounds[0]), self.bounds[1])
        return round(number) if self.integer else float(number) + 0.0

    def number(self, value: Any) -> float:
        if self.choices:
            return [repr(each) for each in self.choices].index(repr(value))
        if self.values:
            return self.values.index(value)
        return math.log10(value) if self.log else float(value)

    def allows(self, value: Any) -> bool:
        if self.bounds is None:
            return value in self.listed
        return self.bounds[0] <= value <= self.bounds[1] and not (self.integer and value % 1)


@dataclass
class Output:
    name: str
    goal: str | None = None  # "min" or "max", for the objective
    min: float | None = None
    max: float | None = None
    equality: bool = False  # it must be 0, within pymoo's tolerance
    file: str | None = None  # where a program writes it, if it does not print it


@dataclass
class Limit:
    """min ≤ Σ coefficient × variable ≤ max, which no evaluated design may break."""

    name: str
    terms: dict[str, float]
    min: float | None = None
    max: float | None = None

    def total(self, design: Design) -> float:
        return math.fsum(factor * design[name] for name, factor in self.terms.items())

    def size(self, design: Design) -> float:
        return sum(abs(factor * design[name]) for name, factor in self.terms.items())

    def holds(self, design: Design) -> bool:
        total, slack = self.total(design), ROUNDING * self.size(design)
        return all(sign * (total - end) <= slack for sign, end in sides(self))


def sides(limited: Output | Limit) -> list[tuple[int, float]]:
    """Each as a sign and an end, for which sign × (value − end) ≤ 0."""
    return [(sign, end) for sign, end in ((-1, limited.min), (1, limited.max)) if end is not None]


def excesses(limited: Output | Limit, value: float) -> list[float]:
    """How far `value` is past each end, as a share of that end."""
    return [sign * (value - end) / (abs(end) or 1) for sign, end in sides(limited)]


@dataclass
class Description:
    variables: list[Variable]
    outputs: list[Output]
    limits: list[Limit] = field(default_factory=list)
    source: dict[str, Any] = field(default_factory=dict)  # what computes the outputs

    @classmethod
    def of_problem(cls, problem: Any) -> "Description":
        """The outputs are F, G1, G2 … and H1, H2 …; variables without names are x1, x2 …"""
        outputs = [Output("F", goal="min")]
        outputs += [Output(f"G{k + 1}", max=0) for k in range(problem.n_ieq_constr)]
        outputs += [Output(f"H{k + 1}", equality=True) for k in range(problem.n_eq_constr)]
        space, variables = Space(problem), []
        taken = {*OWN_COLUMNS, *(each.name for each in outputs)}
        for k in range(space.n_var):
            name = f"x{k + 1}" if space.keys is None else str(space.keys[k])
            while name in taken:
                name += "_"
            taken.add(name)
            if k in space.options:
                variables.append(Variable(name, choices=_labels(space.options[k])))
            else:
                bounds = [float(space.lower[k]), float(space.upper[k])]
                variables.append(Variable(name, bounds, bool(space.whole[k])))
        return cls(variables, outputs, source={"problem": str(problem.name())})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Description":
        return cls(
            [Variable(**each) for each in stored["variables"]],
            [Output(**each) for each in stored["outputs"]],
            [Limit(**each) for each in stored["limits"]],
            dict(stored["source"]),
        )

    def to_json(self) -> dict[str, Any]:
        def given(entries: list[tuple[str, Any]]) -> dict[str, Any]:
            return {key: each for key, each in entries if each is not None and each is not False}

        return asdict(self, dict_factory=given)

    @cached_property
    def objective(self) -> Output:
        return next(each for each in self.outputs if each.goal)

    def design(self, x: np.ndarray) -> Design:
        return {v.name: v.value(each) for v, each in zip(self.variables, x.tolist(), strict=True)}

    def numbers(self, design: Design) -> tuple[float, ...]:
        return tuple(each.number(design[each.name]) for each in self.variables)

    def rows(self, designs: Sequence[Design]) -> np.ndarray:
        X = np.array([self.numbers(each) for each in designs], dtype=float)
        return X.reshape(len(designs), len(self.variables))

    def judged(self, outputs: Mapping[str, float]) -> dict[str, list[float]]:
        """pymoo's F, G and H, with NaN for what is missing."""
        sign = 1 if self.objective.goal == "min" else -1
        values = [(each, outputs.get(each.name, math.nan)) for each in self.outputs]
        return {
            "F": [sign * outputs.get(self.objective.name, math.nan)],
            "G": [excess for each, value in values for excess in excesses(each, value)],
            "H": [value for each, value in values if each.equality],
        }

    def changes_from(self, earlier: "Description") -> Iterator[str]:
        """In words. The order of variables, outputs and choices means nothing."""
        before, now = earlier._meaning(), self._meaning()
        for place in dict.fromkeys([*before, *now]):
            if place not in before or place not in now:
                yield f"{place} was {'added' if place in now else 'removed'}"
            elif before[place] != now[place]:
                is_short = len(was := str(before[place])) < 80 and not was.startswith("sha256")
                yield f"{place} was {was}" if is_short else f"{place} has changed"

    def _meaning(self) -> dict[str, Any]:
        stored, meaning = self.to_json(), dict(self.source)
        for kind in ("variable", "output", "limit"):
            for entries in stored[f"{kind}s"]:
                meaning[place := f"{kind}.{entries.pop('name')}"] = True
                for key, value in entries.items():
                    is_set = key == "choices"
                    meaning[f"{place}.{key}"] = sorted(value, key=repr) if is_set else value
        return meaning


def _labels(options: list[Any]) -> list[Any]:
    """What JSON can hold of each option, and what is the same in the next process."""
    labels: list[Any] = []
    for place, option in enumerate(options):
        label = option.item() if isinstance(option, np.generic) else option
        is_finite = isinstance(label, float) and math.isfinite(label)
        if not is_finite and type(label) not in (bool, int, str):
            label = str(getattr(label, "__name__", label))
            label = type(option).__name__ if " at 0x" in label else label
        labels.append(f"{label} ({place + 1})" if repr(label) in map(repr, labels) else label)
    return labels
