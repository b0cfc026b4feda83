"""Where a job stands: its best design or its front, and the limits that bind there."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import moocore
import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core import pareto, ranking
from pymoo_oa.core.estimates import best_estimate
from pymoo_oa.core.points import Points
from pymoo_oa.jobs.record.corners import Spread
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import Run, key_of
from pymoo_oa.jobs.record.standard_errors import fit_uncertainty
from pymoo_oa.jobs.spec.description import Description, Output, sides
from pymoo_oa.numerics.uncertainty import Uncertainty

BINDING = 1e-3  # a limit binds within this share of its end, or if that is 0, of a usual value
COMPROMISE = "the design whose worst goal is least bad, as a share of its range on the front"


class Margin(NamedTuple):
    """How the best design stands towards one limit."""

    name: str
    value: float
    limit: str
    state: str  # "binds", "broken" or "slack"
    corner: str = ""  # the case and the ends of the tolerances that decide it
    error: float | None = None  # the standard error of a noisy value


def rank(description: Description, run: Run) -> tuple[float, ...]:
    """Return a run's `merit`, which is infinite here if the job does not allow its design."""
    found = merit(description, run)
    return found if description.allows(run.design) else (math.inf,) * len(found)


def merit(description: Description, run: Run) -> tuple[float, ...]:
    """Return a run's violation of the limits, then the cost of each goal. The lower is better."""
    if not run.is_ok:
        return (math.inf,) * (1 + len(description.goals))
    out = description.judged(run.outcome.outputs, run.outcome.ranges)
    return float(ranking.violations(np.array([out["G"]]), np.array([out["H"]]))[0]), *out["F"]


class Standing:
    """What the runs of a job show. The summary, the report and `optimize` all read this."""

    def __init__(self, history: History) -> None:
        self.history, self.description = history, history.description
        self.is_noisy = bool(history.settings.get("noisy"))
        worked = (run for run in history.earlier + history.runs if run.is_ok)
        self._worked = [run for run in worked if self.description.allows(run.design)]

    @cached_property
    def designs(self) -> list[Run]:
        """The runs that worked and are allowed. Under noise, one with the means of each design."""
        return list(map(_mean_of, self.repeats.values())) if self.is_noisy else self._worked

    @cached_property
    def repeats(self) -> dict[Hashable, list[Run]]:
        """The runs of each design that worked and is allowed, by the design's key."""
        repeats = defaultdict(list)
        for run in self._worked:
            repeats[key_of(run.design)].append(run)
        return repeats

    @cached_property
    def front(self) -> list[Run]:
        """The feasible designs that no other beats in every goal, in the order of the first goal.

        With one goal it holds the best design alone.
        """
        if len(self.description.goals) == 1:
            return [self.best] if self.best and self.is_feasible else []
        if self.is_noisy and self.designs:
            return [run for run in self._surest() if rank(self.description, run)[0] == 0]
        feasible = np.flatnonzero(self._ranks[:, 0] == 0)
        if len(feasible):
            feasible = feasible[moocore.is_nondominated(self._ranks[feasible, 1:])]
        return [self.designs[row] for row in sorted(feasible, key=lambda row: self._ranks[row, 1])]

    @cached_property
    def best(self) -> Run | None:
        """The best design or, for several goals, the `COMPROMISE`; else the nearest to feasible."""
        if not self.designs:
            return None
        if len(self.description.goals) > 1 and self.front:
            costs = np.array([rank(self.description, run)[1:] for run in self.front])
            return self.front[pareto.compromise(costs)]
        if self.is_noisy:
            return self._surest()[0]
        return self.designs[np.lexsort(self._ranks.T[::-1])[0]]

    @property
    def reported(self) -> list[Run]:
        """The designs that the summary shows: the front, or else the nearest to feasible."""
        return self.front or ([self.best] if self.best else [])

    @property
    def is_feasible(self) -> bool:
        return self.best is not None and rank(self.description, self.best)[0] == 0

    def would_gain_by(self, run: Run) -> bool:
        """Tell whether a run is feasible, and no design of the front is as good in all goals."""
        violation, *costs = rank(self.description, run)
        rivals = (rank(self.description, each)[1:] for each in self.front)
        return violation == 0 and not any(np.less_equal(each, costs).all() for each in rivals)

    def verdict(self) -> str:
        """Say which run the best design is, as the start of a sentence."""
        assert self.best is not None
        which = "an earlier run" if self.best.id is None else f"run {self.best.id}"
        if (count := len(self.best.repeats)) > 1:
            which = f"that of {which}, with the means of its {count} runs"
        elif self.is_noisy:
            which += ", which was not repeated"
        if not self.is_feasible:
            return f"No design meets every limit. The nearest is {which}"
        if len(self.front) > 1:
            return f"The compromise, {COMPROMISE}, is {which}"
        return f"The best design is {which}"

    def margins(self) -> list[Margin]:
        """Return each limit at the best design, and each bound that it lies on."""
        if (best := self.best) is None:
            return []
        found = [each for output in self.description.outputs for each in self._of(output, best)]
        for limit in self.description.limits:
            total, usual = limit.total(best.design), limit.size(best.design)
            for sign, end in sides(limit):
                state = "binds" if _is_near(total, end, usual) else "slack"
                found.append(Margin(limit.name, total, _in_symbols(sign, end), state))
        for variable in (each for each in self.description.variables if not each.choices):
            value, (low, high) = best.design[variable.name], variable.ends
            for sign, end in ((-1, low), (1, high)):
                if abs(variable.number(value) - end) < BINDING * (high - low):
                    bound = f"{_in_symbols(sign, variable.value(end))} (its bound)"
                    found.append(Margin(variable.name, value, bound, "binds"))
        return found

    def deciding(self, output: Output, side: int = 0) -> str:
        """Name the corner of the best design's judged value, or of its lowest or highest."""
        if not self.best or not self.best.corners or output.name not in self.best.outcome.ranges:
            return ""
        if not side and (output.over == "mean" or not output.is_judged):
            return "the mean"
        outcome = self.best.outcome
        side = side or (1 if outcome.outputs[output.name] > outcome.ranges[output.name][0] else -1)
        spread = Spread(self.description, self.best.corners)
        corner = spread.extreme(output.name, side).corner
        matters = spread.shares(output.name)
        return corner.in_words(self.description, {name for name in matters if matters[name]})

    def scatter(self) -> dict[str, dict[str, float]]:
        """Return, for each output of the best design, each tolerance's share of its variance."""
        spread = Spread(self.description, self.best.corners if self.best else {})
        shares = {each.name: spread.shares(each.name) for each in self.description.outputs}
        return {name: each for name, each in shares.items() if each}

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        """If the goal is a fit to data, how well they determine the best design's variables."""
        return fit_uncertainty(self.description, self.best, self._worked) if self.best else None

    @cached_property
    def _ranks(self) -> np.ndarray:
        ranks = [rank(self.description, run) for run in self.designs]
        return np.reshape(ranks, (-1, 1 + len(self.description.goals)))

    def _surest(self) -> list[Run]:
        """Return the best design, or the front, when luck is allowed for as IGEA does it."""
        runs, description = self._worked, self.description
        values = [description.judged(run.outcome.outputs, run.outcome.ranges) for run in runs]
        out = {name: np.array([each[name] for each in values]) for name in "FGH"}
        n_obj, n_ieq_constr, n_eq_constr = (out[name].shape[1] for name in "FGH")
        shape = Problem(n_obj=n_obj, n_ieq_constr=n_ieq_constr, n_eq_constr=n_eq_constr)
        points = Points.from_outputs(description.rows([run.design for run in runs]), out, shape, 1)
        found: Any = (best_estimate if n_obj == 1 else pareto.front_estimate)(points, n_eq_constr)
        places = {description.numbers(run.design): run for run in self.designs}
        return [places[tuple(x)] for x in found.point.X.tolist()]

    def _of(self, output: Output, best: Run) -> Iterator[Margin]:
        if not output.is_judged:
            return
        name, judged = output.name, best.outcome.outputs[output.name]
        seen = [run.outcome.outputs[name] for run in self._worked]
        usual, is_flag = float(np.median(np.abs(seen))), set(seen) <= {0, 1}
        for sign, end in sides(output):
            value = best.outcome.ranges.get(name, [judged, judged])[sign > 0]
            state = "binds" if _is_near(value, end, usual) and not is_flag else "slack"
            state = "broken" if sign * (value - end) > 0 else state
            limit, corner = _in_symbols(sign, end), self.deciding(output, sign)
            yield Margin(name, value, limit, state, corner, best.errors.get(name))
        if output.equality:
            is_broken = ranking.violations(np.empty((1, 0)), np.array([[judged]]))[0] > 0
            state = "broken" if is_broken else "binds"
            yield Margin(name, judged, "= 0", state, error=best.errors.get(name))


def _is_near(value: float, end: float, usual: float) -> bool:
    return abs(value - end) <= BINDING * (abs(end) or usual)


def _in_symbols(sign: int, end: float) -> str:
    return f"{'<=' if sign > 0 else '>='} {end:g}"


def _mean_of(repeats: list[Run]) -> Run:
    """Merge the runs of one design into one that has their means and standard errors."""
    first, outputs, errors = repeats[0], {}, {}
    for name, value in first.outcome.outputs.items():
        shifts = np.array([run.outcome.outputs.get(name, np.nan) for run in repeats]) - value
        shifts = shifts[~np.isnan(shifts)]  # so that the mean is exact where the runs agree
        outputs[name] = value + float(shifts.mean())
        if len(shifts) > 1:
            errors[name] = float(shifts.std(ddof=1)) / math.sqrt(len(shifts))
    ranges = {
        name: np.mean([run.outcome.ranges.get(name, ends) for run in repeats], axis=0).tolist()
        for name, ends in first.outcome.ranges.items()
    }
    outcome = replace(first.outcome, outputs=outputs, ranges=ranges)
    return replace(first, outcome=outcome, repeats=[run.id for run in repeats], errors=errors)
