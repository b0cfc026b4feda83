"""Finding a design's worst corners, in each case and over its tolerances, from a few runs.

Every design is run in the rows of a two-level orthogonal array, Taguchi's outer array. That gives
each tolerance's effect on each output, and the signs of the effects point to the worst corner,
which is then run. The array confounds effects with interactions, so a small one may show the wrong
sign. A design that may be the answer therefore also gets pairs of runs that differ in one tolerance
alone. Those give the true signs, and so the true worst corner, of any monotone output.
"""

from collections.abc import Iterator, Mapping
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from pymoo_oa.designs.arrays.orthogonal import hadamard, orthogonal_array
from pymoo_oa.jobs.record.outcomes import UNSCORED, Corner, Outcome, toleranced
from pymoo_oa.jobs.spec.description import Description, Output, excesses, sides

DOUBT = 0.01  # of an output's spread: a smaller break of monotony may be the solver's rounding


class Care(Enum):
    """How thoroughly a design's worst corners are confirmed."""

    ROUTINE = "the most pressing ones, within the allowance of runs"
    CONTENDER = "all that may decide a goal or a limit, with the signs checked"
    REPORTED = "all of them, with the signs checked"


class Extreme(NamedTuple):
    """The highest or the lowest value of an output, and where it is taken."""

    value: float  # predicted, if the corner has not been run
    corner: Corner


def outer_array(description: Description) -> list[Corner]:
    """Return the corners that every design is run in: an orthogonal array's rows, in each case."""
    rows = _two_level_rows(len(toleranced(description)))
    return [Corner(case, signs) for case in description.cases or [""] for signs in rows]


def allowance(description: Description) -> int:
    """Return the most runs that a design takes, unless it is the best so far."""
    k = len(toleranced(description))
    return min(max(2 * k, len(_two_level_rows(k)) + 2), 2**k) * max(len(description.cases), 1)


@cache
def _two_level_rows(n_columns: int) -> list[tuple[int, ...]]:
    if not n_columns:
        return [()]
    arrays = orthogonal_array(2, n_columns), hadamard(n_columns + 1)[:, 1 : n_columns + 1]
    return list(map(tuple, (2 * min(arrays, key=len).astype(int) - 1).tolist()))


class Response:
    """One output of one design in one case, as a function of the ends of the tolerances."""

    def __init__(self, case: str, values: Mapping[tuple[int, ...], float]) -> None:
        self.case, self._values = case, values
        self._signs, self._y = np.array(list(values), dtype=int), np.array(list(values.values()))
        rows = _two_level_rows(self._signs.shape[1])
        balanced = np.array([values[row] for row in rows])
        self.mean, self.spread = float(balanced.mean()), float(np.ptp(self._y))
        self._effects = (balanced - balanced[0]) @ np.array(rows) / len(rows)

    @property
    def effects(self) -> np.ndarray:
        """The size of each effect in the array, unless a pair shows it to be an interaction."""
        slopes = np.maximum(np.abs(self._slopes(-1)), np.abs(self._slopes(1)))
        return np.where(slopes < np.abs(self._effects) / 2, slopes, np.abs(self._effects))

    def extreme(self, side: int) -> Extreme:
        """Return the highest value for a `side` of 1, and the lowest for −1."""
        start, target = self._furthest_run(side), self.suspect(side).signs
        gain = float(self._slopes(side) @ np.subtract(target, start))
        if target in self._values or side * gain <= 0:
            return Extreme(self._values[start], Corner(self.case, start))
        return Extreme(self._values[start] + gain, Corner(self.case, target))

    def suspect(self, side: int) -> Corner:
        """Return the corner to which the slopes point. Where there is none, a run's sign stays."""
        pairs = zip(np.sign(self._slopes(side)).tolist(), self._furthest_run(side), strict=True)
        return Corner(self.case, tuple(side * int(slope) or sign or 1 for slope, sign in pairs))

    def checks(self, side: int) -> list[Corner]:
        """Return the nominal values, and a run for each tolerance that no pair has isolated."""
        start = tuple(sign or 1 for sign in self._furthest_run(side))
        flips = [_flipped(start, k) for k in range(len(start)) if not self._pairs(k)]
        return [Corner(self.case, signs) for signs in [*flips, (0,) * len(start)]]

    def is_monotone(self) -> bool:
        """Tell whether no run lies below another from which every tolerance leads uphill."""
        uphill = self._signs * np.sign(self._slopes(1))
        is_above = (uphill[:, None] >= uphill).all(axis=2)
        return not (is_above & (self._y[:, None] < self._y - DOUBT * self.spread)).any()

    def _furthest_run(self, side: int) -> tuple[int, ...]:
        return max(self._values, key=lambda signs: side * self._values[signs])

    def _pairs(self, k: int) -> list[tuple[float, float]]:
        """Return the values, at its low and high end, of runs that differ only in tolerance k."""
        lows = ((y, _flipped(signs, k)) for signs, y in self._values.items() if signs[k] < 0)
        return [(low, self._values[other]) for low, other in lows if other in self._values]

    def _slopes(self, side: int) -> np.ndarray:
        """Return each tolerance's effect: from the pair furthest to this side, or the array's."""
        slopes = self._effects.copy()
        for k in range(len(slopes)):
            if pairs := self._pairs(k):
                low, high = max(pairs, key=lambda pair: max(side * each for each in pair))
                slopes[k] = (high - low) / 2
        return slopes


def _flipped(signs: tuple[int, ...], k: int) -> tuple[int, ...]:
    return (*signs[:k], -signs[k], *signs[k + 1 :])


class Spread:
    """What the runs of one design show of its outputs, over all the cases and tolerances."""

    def __init__(self, description: Description, corners: Mapping[Corner, Outcome]) -> None:
        self._description, self._corners = description, corners

    def wanted(self, care: Care) -> list[Corner]:
        """Return the corners to run next. There are none when the design is done, or has failed."""
        if any(each.status != "ok" for each in self._corners.values()):
            return []
        if missing := self._new(outer_array(self._description)):
            return missing
        ranked = sorted(self._pressures(), key=lambda each: -each[0])
        if care is Care.ROUTINE:
            worst = {(name, side): one for _, name, side, one in reversed(ranked)}
            suspects = [
                one.suspect(side) for _, name, side, one in ranked if worst[name, side] is one
            ]
            room = allowance(self._description) - len(self._corners)
            return self._new(suspects)[: max(room, 0)]
        near = [each[2:] for each in ranked if care is Care.REPORTED or each[0] > -1]
        first = {one.case: (side, one) for side, one in reversed(near)}
        checks = [corner for side, one in first.values() for corner in one.checks(side)]
        return self._new(checks) or self._new([one.suspect(side) for side, one in near])

    def outcome(self) -> Outcome:
        """Sum up the runs. The design fails if any of them has failed."""
        seconds = round(sum(each.seconds for each in self._corners.values()), 3)
        for corner, each in self._corners.items():
            if each.status != "ok":
                cause = f"{each.cause} (at {corner.in_words(self._description)})"
                return Outcome(each.status, {}, seconds, cause, each.detail)
        if self._new(outer_array(self._description)):  # a failure cut it short, under older rules
            return Outcome(UNSCORED, {}, seconds, "some of its corners were not run")
        outcome = Outcome("ok", seconds=seconds)
        for output in self._description.outputs:
            if responses := self.responses(output.name):
                ends = [self.extreme(output.name, side).value for side in (-1, 1)]
                mean = float(np.mean([each.mean for each in responses]))
                outcome.ranges[output.name] = ends
                outcome.outputs[output.name] = _judged_value(output, ends, mean)
        return outcome

    def responses(self, name: str) -> list[Response]:
        """Return an output's response in each case, or none if a run lacks the output."""
        values: dict[str, dict[tuple[int, ...], float]] = {}
        for corner, each in sorted(self._corners.items()):
            if name not in each.outputs:
                return []
            values.setdefault(corner.case, {})[corner.signs] = each.outputs[name]
        return [Response(case, each) for case, each in values.items()]

    def extreme(self, name: str, side: int) -> Extreme:
        """Return an output's highest value in any case for a `side` of 1, or its lowest for −1."""
        extremes = (each.extreme(side) for each in self.responses(name))
        return max(extremes, key=lambda each: side * each.value)

    def shares(self, name: str) -> dict[str, float]:
        """Return each tolerance's share of an output's variance within the cases, largest first."""
        squares = sum((each.effects**2 for each in self.responses(name)), np.zeros(1))
        if not squares.any():
            return {}
        names = (each.name for each in toleranced(self._description))
        shares = zip(names, (squares / squares.sum()).round(4).tolist(), strict=True)
        return dict(sorted(shares, key=lambda each: -each[1]))

    def _pressures(self) -> Iterator[tuple[float, str, int, Response]]:
        """Yield how far each case lies past each limit, in its own spreads, with name and side.

        For a goal, the worst case stands in for the limit.
        """
        for output in self._description.outputs:
            ends, name = sides(output), output.name
            if output.goal is not None and output.over != "mean":
                bad = {"min": [1], "max": [-1]}.get(str(output.goal), [-1, 1])
                ends += [(side, self.extreme(name, side).value) for side in bad]
            for response in (each for each in self.responses(name) if each.spread):
                for side, end in ends:
                    past = side * (response.extreme(side).value - end)
                    yield past / response.spread, name, side, response

    def _new(self, corners: list[Corner]) -> list[Corner]:
        return [each for each in dict.fromkeys(corners) if each not in self._corners]


def _judged_value(output: Output, ends: list[float], mean: float) -> float:
    """Return the value that is worst for an output's goal, or else for its limits."""
    if output.goal is not None:
        return mean if output.over == "mean" else max(ends, key=output.cost)
    return max(ends, key=lambda end: max(excesses(output, end))) if sides(output) else mean
