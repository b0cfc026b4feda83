"""What a job means: its variables, outputs and limits, in the user's own names and units."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from pymoo_oa.core.space import Space
from pymoo_oa.jobs.spec.formulas import Formula
from pymoo_oa.jobs.spec.variables import Variable as Variable
from pymoo_oa.jobs.spec.variables import as_text as as_text
from pymoo_oa.jobs.spec.variables import tidied

Design = dict[str, Any]  # a value for each variable, by name

OWN_COLUMNS = ("id", "status", "seconds", "cause")  # of evaluations.csv
ROUNDING = 1e-12  # of the size of a limit's terms: 0.1 + 0.2 is at most 0.3


class JobError(ValueError):
    """A job that cannot be run as it is given. The message is one line, with the fix."""


class JobWarning(UserWarning):
    """Something about a job that may be a mistake, but does not stop it."""


@dataclass
class Output:
    """One result of a run: where it comes from, and what is wanted of it."""

    name: str
    goal: str | float | None = None  # "min", "max", or a number to come near to
    min: float | None = None
    max: float | None = None
    equality: bool = False  # it must be 0, within pymoo's tolerance
    file: str | None = None  # where a program writes it, if it does not print it
    pattern: str | None = None  # finds it, in place of `name = value`
    take: str | None = None  # which of several values counts; by default the last
    formula: str | None = None
    unit: str = ""
    over: str | None = None  # "mean" if its goal is the mean of the cases, and not the worst

    @property
    def is_judged(self) -> bool:
        """Whether it has a goal or a limit, as opposed to being only recorded."""
        return self.goal is not None or self.equality or bool(sides(self))

    def cost(self, value: Any) -> Any:
        """Return what the algorithm minimises, for a value or for an array of them."""
        if isinstance(self.goal, str):
            return value if self.goal == "min" else -value
        return abs(value - self.goal)


@dataclass
class TableSource:
    """Where a table of numbers is: in what a run writes, or in a file of data beside the job."""

    name: str
    file: str | None = None
    after: str | None = None  # the text of its heading
    occurrence: int | None = None  # of the heading, from 1, or from the end if it is negative
    columns: list[str] | None = None
    rows: int | None = None  # how many it must have
    data: dict[str, list[float]] | None = None  # the columns of a file of data that formulas use


@dataclass
class VariableLimit:
    """A limit that no evaluated design may break, on a formula or a weighted sum of variables."""

    name: str
    terms: dict[str, float] = field(default_factory=dict)  # the weight of each variable
    min: float | None = None
    max: float | None = None
    formula: str | None = None

    def __post_init__(self) -> None:
        self.job: Description | None = None  # needed for a formula, cases or tolerances

    @cached_property
    def needs(self) -> set[str]:
        """The names that its total depends on, with the variables whose properties they are."""
        if not self.job:
            return set(self.terms)
        return self.job.behind([f"limit {self.name}", *self.terms])

    def extremes(self, design: Design) -> dict[int, float]:
        """Return the lowest total, under −1, and the highest, under 1, in any case and corner.

        Each tolerance is taken to push it one way only. An equality holds for nominal values.
        """
        job, totals = self.job or Description([], []), []
        varied = [each for each in job.variables if each.tolerance and each.name in self.needs]
        cases = [name for name, given in job.cases.items() if self.needs & given.keys()]
        for case in cases or [""]:
            totals.append(self._at(design, case))
            if varied and self.min != self.max:
                low, high = dict(design), dict(design)
                for each in varied:
                    ends = each.extremes(design[each.name])
                    first, second = (self._at(design | {each.name: end}, case) for end in ends)
                    low[each.name], high[each.name] = ends if first <= second else ends[::-1]
                totals += [self._at(low, case), self._at(high, case)]
        is_known = all(map(math.isfinite, totals))
        return {-1: min(totals), 1: max(totals)} if is_known else {-1: math.nan, 1: math.nan}

    def _at(self, design: Design, case: str) -> float:
        if self.formula and (job := self.job):
            values = job.numeric(job.inputs(design, case, self.needs))
            return job.formulas[f"limit {self.name}"](values).item()
        return math.fsum(factor * design[name] for name, factor in self.terms.items())

    def total(self, design: Design) -> float:
        """Return the total in the case and corner that is nearest to breaking the limit."""
        return max(self.extremes(design).values(), key=lambda v: max(excesses(self, v), default=0))

    def size(self, design: Design) -> float:
        """Return the scale against which a rounding error in the total is judged."""
        if self.formula:
            return max(abs(end) for _, end in sides(self)) or float(self.min == self.max)
        return sum(abs(factor * design[name]) for name, factor in self.terms.items())

    def holds(self, design: Design) -> bool:
        """Tell whether a design meets the limit, but for rounding."""
        totals, slack = self.extremes(design), ROUNDING * self.size(design)
        return all(sign * (totals[sign] - end) <= slack for sign, end in sides(self))


def sides(limited: Output | VariableLimit) -> list[tuple[int, float]]:
    """Return a min and a max as pairs of a sign and an end, for which sign × (value − end) ≤ 0."""
    return [(sign, end) for sign, end in ((-1, limited.min), (1, limited.max)) if end is not None]


def excesses(limited: Output | VariableLimit, value: Any) -> list[Any]:
    """Return how far a value is past a min and past a max, each as a share of that end."""
    return [sign * (value - end) / (abs(end) or 1) for sign, end in sides(limited)]


@dataclass
class Description:
    """All that decides how a job's runs are judged. It is the first line of the journal."""

    variables: list[Variable]
    outputs: list[Output]
    limits: list[VariableLimit] = field(default_factory=list)
    source: dict[str, Any] = field(default_factory=dict)  # what computes the outputs
    derived: dict[str, str] = field(default_factory=dict)  # formulas of the variables, by name
    tables: list[TableSource] = field(default_factory=list)
    cases: dict[str, dict[str, Any]] = field(default_factory=dict)  # the values of each
    fail_on: list[str] = field(default_factory=list)  # patterns of the lines that fail a run
    passed: list[str] = field(default_factory=list)  # the other inputs that the program gets

    def __post_init__(self) -> None:
        for limit in self.limits:
            limit.job = self

    @classmethod
    def of_problem(cls, problem: Any) -> "Description":
        """Describe a pymoo problem. Its outputs are F (or F1, F2 …), G1, G2 … and H1, H2 …"""
        goals = [f"F{k + 1}" for k in range(problem.n_obj)] if problem.n_obj > 1 else ["F"]
        outputs = [Output(name, goal="min") for name in goals]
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
            [VariableLimit(**each) for each in stored.get("limits", [])],
            dict(stored.get("source", {})),
            dict(stored.get("derived", {})),
            [TableSource(**each) for each in stored.get("tables", [])],
            dict(stored.get("cases", {})),
            list(stored.get("fail_on", [])),
            list(stored.get("passed", [])),
        )

    def to_json(self) -> dict[str, Any]:
        def given(entries: list[tuple[str, Any]]) -> dict[str, Any]:
            return {key: each for key, each in entries if each or type(each) in (int, float)}

        return {"variables": [], "outputs": [], "limits": []} | asdict(self, dict_factory=given)

    @cached_property
    def goals(self) -> list[Output]:
        return [each for each in self.outputs if each.goal is not None]

    @property
    def objective(self) -> Output:
        return self.goals[0]

    @property
    def measured(self) -> list[Output]:
        """The outputs that a run gives itself, as opposed to formulas."""
        return [each for each in self.outputs if not each.formula]

    @property
    def run_tables(self) -> list[TableSource]:
        """The tables that each run writes, as opposed to files of data."""
        return [each for each in self.tables if each.data is None]

    @cached_property
    def run_columns(self) -> set[str]:
        """The columns of those tables that the formulas use, by names such as `tip.z`."""
        names = (each.name for each in self.run_tables)
        return {f"{table}.{column}" for table in names for column in self.columns_of(table)}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        """Every formula by its name, each after those that it needs. A limit's is "limit NAME"."""
        texts = self.derived | {each.name: each.formula for each in self.outputs}
        texts |= {f"limit {each.name}": each.formula for each in self.limits}
        parsed = {name: Formula(text) for name, text in texts.items() if text}
        order = TopologicalSorter({name: sorted(each.names) for name, each in parsed.items()})
        return {name: parsed[name] for name in order.static_order() if name in parsed}

    @cached_property
    def constants(self) -> dict[str, np.ndarray]:
        """The columns of the tables of data, and pi, in the shape that formulas take."""
        data = ((table.name, table.data or {}) for table in self.tables)
        columns = {f"{table}.{name}": each for table, held in data for name, each in held.items()}
        pi = {} if "pi" in self.formulas else {"pi": [math.pi]}
        return {name: np.array([each]) for name, each in (pi | columns).items()}

    def inputs(
        self, design: Design, case: str = "", only: set[str] | None = None
    ) -> dict[str, Any]:
        """Return all that a program may get: variables, properties, a case's and derived values.

        `only` saves the time of working out the derived values that are not in it.
        """
        given = design | self.cases.get(case, {})
        for variable in (each for each in self.variables if each.properties):
            chosen = variable.properties[design[variable.name]]
            given |= {f"{variable.name}.{name}": value for name, value in chosen.items()}
        wanted = self.derived.keys() & (self.derived if only is None else only)
        values = self.numeric(given) if wanted else {}
        for name, formula in self.formulas.items():
            if name in wanted and formula.names <= values.keys():
                values[name] = formula(values)
                given[name] = tidied(values[name].item())
        return given

    def numeric(self, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Return the numbers among these values, with the constants, as formulas take them."""
        numbers = ((name, each) for name, each in given.items() if not isinstance(each, str))
        return self.constants | {name: np.full((1, 1), float(each)) for name, each in numbers}

    def behind(self, names: Iterable[str]) -> set[str]:
        """Return these names with all that their formulas need, and the owners of properties."""
        found = set(names)
        for name, formula in reversed(self.formulas.items()):
            found |= formula.names if name in found else set()
        owners = (each.name for each in self.variables if each.properties)
        return found | {each for each in owners if any(n.startswith(f"{each}.") for n in found)}

    def columns_of(self, table: str) -> list[str]:
        """Return the columns of a table that the formulas use."""
        names = {name for each in self.formulas.values() for name in each.names}
        return sorted(name[len(table) + 1 :] for name in names if name.startswith(f"{table}."))

    def design(self, x: np.ndarray) -> Design:
        """Return the design that a point in the algorithm's numbers stands for."""
        return {v.name: v.value(each) for v, each in zip(self.variables, x.tolist(), strict=True)}

    def numbers(self, design: Design) -> tuple[float, ...]:
        """Return a design in the algorithm's numbers."""
        return tuple(each.number(design[each.name]) for each in self.variables)

    def allows(self, design: Design) -> bool:
        """Tell whether a design keeps to the variables' bounds, steps, lists and limits."""
        is_within = all(each.allows(design[each.name]) for each in self.variables)
        return is_within and all(limit.holds(design) for limit in self.limits)

    def can_place(self, design: Design) -> bool:
        """Tell whether `numbers` can encode a design, which need not be one that is allowed."""
        try:
            self.numbers(design)
        except (KeyError, TypeError, ValueError):
            return False
        return True

    def rows(self, designs: Sequence[Design]) -> np.ndarray:
        """Return designs in the algorithm's numbers, a row for each."""
        X = np.array([self.numbers(each) for each in designs], dtype=float)
        return X.reshape(len(designs), len(self.variables))

    def judged(
        self, outputs: Mapping[str, Any], ranges: Mapping[str, Sequence[Any]] | None = None
    ) -> dict[str, list[Any]]:
        """Turn a run's outputs into pymoo's F, G and H, with NaN for what is missing.

        An output's lowest and highest values over the corners, in `ranges`, decide its limits.
        """
        values = [(each, outputs.get(each.name, math.nan)) for each in self.outputs]
        ends = [(each, (ranges or {}).get(each.name, (value, value))) for each, value in values]
        return {
            "F": [each.cost(value) for each, value in values if each.goal is not None],
            "G": [
                excesses(each, highest if sign > 0 else lowest)[place]
                for each, (lowest, highest) in ends
                for place, (sign, _) in enumerate(sides(each))
            ],
            "H": [value for each, value in values if each.equality],
        }


def _labels(options: list[Any]) -> list[Any]:
    """Name each option by something that JSON can hold, and that is the same in any process."""
    labels: list[Any] = []
    for place, option in enumerate(options):
        label = option.item() if isinstance(option, np.generic) else option
        is_finite = isinstance(label, float) and math.isfinite(label)
        if not is_finite and type(label) not in (bool, int, str):
            label = str(getattr(label, "__name__", label))
            label = type(option).__name__ if " at 0x" in label else label
        labels.append(f"{label} ({place + 1})" if repr(label) in map(repr, labels) else label)
    return labels
