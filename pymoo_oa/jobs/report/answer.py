"""The opening of a job's report: the best design beside the start, and its limits."""

import math
import shlex
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.outcomes import Run
from pymoo_oa.jobs.record.standing import BINDING, Margin, Standing, rank
from pymoo_oa.jobs.spec.description import Description, Output, Variable, as_text
from pymoo_oa.reports.parts import Code, Heading, Paragraph, Part, ReportTable, Strong, number

DIGITS, MOST_DIGITS = 4, 12
STATES = ("broken", "binds", "slack")


def title(description: Description) -> str:
    """Say what a job looks for, as in "The least mass"."""
    goal, *others = description.goals
    if others:
        return f"The trade-off between {listed([each.name for each in description.goals])}"
    if isinstance(goal.goal, str):
        return f"The {'least' if goal.goal == 'min' else 'greatest'} {goal.name}"
    return f"The {goal.name} nearest to {_amount(goal.goal, goal.unit, MOST_DIGITS)}"


def listed(names: Sequence[str]) -> str:
    """Join some names as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Answer:
    """Puts a job's best design into words and tables.

    `start` is the run at the user's start values. If there is none, an early run stands in.
    """

    def __init__(self, standing: Standing, best: Run) -> None:
        self._standing, self._best, self._description = standing, best, standing.description
        self._margins, history = standing.margins(), standing.history
        runs = [*standing.designs, *history.runs]
        given = history.settings.get("start") or {}
        started = [run for run in runs if given and _has(run, given)]
        feasible = [run for run in standing.designs if rank(self._description, run)[0] == 0]
        has_none = "start" in history.settings and not given  # older journals don't tell
        first = partial(min, key=lambda run: run.id or (0 if has_none else math.inf))
        self.start: Run = first(started or feasible * has_none or runs)
        self._start_name = "first run" if self.start is first(runs) else "first feasible run"
        self._start_name = "start" if started else self._start_name

    def headline(self) -> Iterator[Paragraph]:
        """Yield the answer in a few sentences, and any reason to doubt it."""
        standing, verdict = self._standing, f"{self._standing.verdict()}."
        if not standing.is_feasible:
            broken = "; ".join(
                self._breach(each) for each in self._margins if each.state == "broken"
            )
            yield Paragraph(Strong(verdict), f" In its way: {broken}." * bool(broken), tone="alarm")
        elif len(standing.front) > 1:
            count = Strong(f"{len(standing.front):,} designs are on the front:")
            what = " no other design that was run and meets the limits beats them in every goal. "
            yield Paragraph(count, what, verdict, tone="answer")
        else:
            gains = (span for goal in self._description.goals for span in self._gain(goal))
            yield Paragraph(*gains, verdict, self._limits_in_words(), tone="answer")
        for doubt in summary.doubts(standing):
            yield Paragraph(f"Take care: {doubt}.", tone="alarm")

    def _gain(self, goal: Output) -> Iterator[str]:
        """Yield a sentence that gives a goal's value, and compares it with the start's."""
        start, digits = self.start, self._digits(goal)
        yield Strong(
            f"{goal.name} is {_amount(_estimate(self._best, goal.name), goal.unit, digits)}"
        )
        yield (" on average" if goal.over == "mean" else " at worst") * bool(self._best.corners)
        if start is self._best or not start.is_ok:
            yield f", as in the {self._start_name}. " if start is self._best else ". "
            return
        was = f"the {self._start_name}'s {_amount(_estimate(start, goal.name), goal.unit, digits)}"
        was += " (a single run)" * (len(start.repeats) == 1)
        was += ", which broke a limit" * (rank(self._description, start)[0] > 0)
        before, value = (run.outcome.outputs[goal.name] for run in (start, self._best))
        if isinstance(goal.goal, str) and value != before and (change := _change(before, value)):
            size = change.lstrip("+-") if "%" in change else f"a factor of {change[2:]}"
            yield f", {size} {'below' if value < before else 'above'} {was}. "
        else:
            yield f", against {was}. "

    def _digits(self, quantity: Variable | Output) -> int:
        """Return enough digits to show a gain, a miss of a target, or a place in narrow bounds."""
        if isinstance(quantity, Variable):
            low, high = quantity.bounds or (0, 1)
            return _telling(low, low + (high - low) / 100)
        if quantity.goal is None:
            return DIGITS
        value, target = self._best.outcome.outputs[quantity.name], quantity.goal
        other = self.start.outcome.outputs.get(quantity.name) if isinstance(target, str) else target
        return min(_telling(value, other), 2 * DIGITS)

    def _limits_in_words(self) -> str:
        limits = [each for each in self._margins if self._end(each) is not None]
        binding = list(dict.fromkeys(each.name for each in limits if each.state == "binds"))
        where = " in every corner that was run" * bool(self._best.corners)
        held = f", and is held back by {listed(binding)}" if binding else ""
        return f" It meets every limit{where}{held}." * bool(limits)

    def _breach(self, margin: Margin) -> str:
        end, unit = self._end(margin) or 0, self._unit(margin.name)
        value = _amount(margin.value, unit, _telling(margin.value, end))
        where = f" at {margin.corner}" * bool(margin.corner)
        return f"{margin.name} is {value}{where}, and must be {_limit(margin)} {unit}".strip()

    def tables(self, command: str) -> Iterator[Part]:
        """Yield the design and its outputs beside the start's, and then the limits."""
        standing, best = self._standing, self._best
        name = "compromise" if len(standing.front) > 1 else "best"
        name = name if standing.is_feasible else "nearest"
        if len(standing.front) > 1:
            yield Heading("The ends of the front", level=3)
            yield self._front()
        yield Heading("The compromise" if name == "compromise" else f"The {name} design")
        yield self._beside_start("best", "variable", self._description.variables, name)
        yield self._beside_start("outputs", "output", self._description.outputs, name)
        if command:
            words = (shlex.quote(f"{key}={as_text(value)}") for key, value in best.design.items())
            line = Code(" ".join([command, *words]))
            yield Paragraph("The values are rounded. To run it exactly: ", line, tone="note")
        if self._margins:
            yield Heading("Limits")
            yield self._limits()

    def _beside_start(
        self, table: str, kind: str, quantities: Sequence[Variable | Output], name: str
    ) -> ReportTable:
        rows = []
        for each in quantities:
            values = [_estimate(run, each.name) for run in (self.start, self._best)]
            pair = (run.outcome.outputs.get(each.name) for run in (self.start, self._best))
            rows.append([each.name, each.unit, *values, _change(*pair)])
        frame = _frame(rows, [kind, "unit", self._start_name, name, "change"])
        key = "± is the standard error of a mean. " * bool(self._best.errors)
        key += "A goal or a limit is judged over all corners." * bool(self._best.corners)
        bold = {(row, frame.columns.get_loc(name)) for row in range(len(rows))}
        return ReportTable(
            table,
            frame,
            max(map(self._digits, quantities)),
            bold,
            key=key.strip() * (kind == "output"),
        )

    def _front(self) -> ReportTable:
        front, goals = self._standing.front, self._description.goals
        ends = [
            min(front, key=lambda run: goal.cost(run.outcome.outputs[goal.name])) for goal in goals
        ]
        named = [(f"best {goal.name}", run) for goal, run in zip(goals, ends, strict=True)]
        named += [("compromise", self._best), (self._start_name, self.start)]
        rows = [
            [name, run.id or "earlier", *(_estimate(run, g.name) for g in goals)]
            for name, run in named
        ]
        columns = ["design", "run", *(g.name + f" ({g.unit})" * bool(g.unit) for g in goals)]
        best = {(k, k + 2) for k in range(len(goals))}
        return ReportTable("ends-of-the-front", _frame(rows, columns), DIGITS, best)

    def _limits(self) -> ReportTable:
        margins = sorted(self._margins, key=lambda each: STATES.index(each.state))
        columns = ["state", "name", "unit", "value", "limit", "margin", "in %", "worst at"]
        frame = _frame(list(map(self._limit_row, margins)), columns)
        tight = {(row, 0) for row, each in enumerate(margins) if each.state != "slack"}
        key = f"A limit binds if it is met within {BINDING:.1%}. Easing it may bring a gain."
        return ReportTable("limits", frame, MOST_DIGITS, tight, key=key)

    def _limit_row(self, margin: Margin) -> list[Any]:
        name, value, _, state, corner, error = margin
        end, room = self._end(margin), list[Any](["", ""])
        if end is not None:
            gap = -abs(value - end) if state == "broken" else abs(value - end)
            room = [float(f"{gap:.3g}"), float(f"{100 * gap / abs(end):.2g}") if end else ""]
        shown = _with_error(value, error) if error else float(f"{value:.{_telling(value, end)}g}")
        return [state, name, self._unit(name), shown, _limit(margin), *room, corner]

    def _end(self, margin: Margin) -> float | None:
        """Return the number in a limit, or None if it is only a variable's bound."""
        limited: list[Any] = [*self._description.outputs, *self._description.limits]
        for each in limited:
            if each.name == margin.name and "bound" not in margin.limit:
                return {"<": each.max, ">": each.min, "=": 0}[margin.limit[0]]
        return None

    def _unit(self, name: str) -> str:
        quantities: list[Any] = [*self._description.variables, *self._description.outputs]
        return next((each.unit for each in quantities if each.name == name), "")


def _has(run: Run, values: dict[str, Any]) -> bool:
    """Tell whether a run was made at these values, but for rounding."""
    pairs = ((run.design.get(name), value) for name, value in values.items())
    return all(a == b or (type(a) is type(b) is float and math.isclose(a, b)) for a, b in pairs)


def _frame(rows: list[list[Any]], columns: list[str]) -> pd.DataFrame:
    """Make a table that leaves out the columns in which nothing stands."""
    frame = pd.DataFrame(rows, columns=columns, dtype=object)
    return frame.loc[:, (frame != "").any()]


def _estimate(run: Run, name: str) -> Any:
    """Return a run's value of a variable or an output, with its error if it is a mean."""
    value = run.design.get(name, run.outcome.outputs.get(name, math.nan))
    if run.errors.get(name):
        return _with_error(value, run.errors[name])
    return as_text(value) if isinstance(value, bool) else value


def _with_error(value: float, error: float) -> str:
    """Write a mean down to the second digit of its error."""
    decimals = 1 - math.floor(math.log10(error))
    if 0 <= decimals <= 6:
        return f"{value:.{decimals}f} ± {error:.{decimals}f}"
    return f"{number(round(value, decimals), MOST_DIGITS)} ± {number(error, 2)}"


def _amount(value: Any, unit: str, digits: int = DIGITS) -> str:
    return f"{value if isinstance(value, str) else number(value, digits)} {unit}".strip()


def _telling(value: float, end: float | None) -> int:
    """Return enough digits that a value does not look the same as another that it is not."""
    differs = (
        n
        for n in range(DIGITS, MOST_DIGITS + 1)
        if end is None or number(value, n) != number(end, n)
    )
    return next(differs, DIGITS)


def _limit(margin: Margin) -> str:
    return margin.limit.replace("<=", "≤").replace(">=", "≥")


def _change(before: float | None, after: float | None) -> str:
    """Write a change as a percentage, or a vast one as a factor. It is empty across zero."""
    if not before or after is None or after / before <= 0:
        return ""
    ratio = after / before
    if not 0.01 < ratio < 10:
        factor = float(f"{max(ratio, 1 / ratio):.2g}")
        return f"{'×' if ratio > 1 else '÷'} {factor:g}"
    return "+" * (after > before) + f"{number(100 * (after - before) / abs(before), 2)}%"
