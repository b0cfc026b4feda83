"""A group of variables that is searched apart, and which of its parts has earned the next turn."""

from bisect import insort
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.parts import Part, parts_for
from pymoo_oa.algorithms.igea.search import Found, Search, Task
from pymoo_oa.algorithms.igea.structure import Graph

BOOST = 4.0  # for a part that has just improved the best point
LEAD = 7.0  # for the family of fresh starts that promises most


class Turn(NamedTuple):
    part: Part
    search: Search
    allowance: int
    before: Found  # the run's best point, and the evaluations spent, at its start
    spent: int

    def improved(self, best: Found, noise: float) -> bool:
        if best.level == np.inf:
            return best.point.key() < self.before.point.key()
        gained = self.before.level - best.level > _tolerance(best, noise)
        return gained and np.abs(self.before.u - best.u).max() > 1e-9


class Island:
    def __init__(self, variables: np.ndarray, parts: list[Part]) -> None:
        self.variables, self.parts = variables, parts
        self.spent = 0
        self._largest_gain = 0.0

    @property
    def weight(self) -> float:
        """Its claim on the budget, which falls as the best point looks more like the optimum."""
        evidence = sum(part.matches**2 / part.runs for part in self.parts if part.runs)
        return len(self.variables) / (1 + min(evidence, 3)) ** 3

    def due(self, islands: list["Island"], left: float) -> float:
        return _due(self, islands, left)

    def start_turn(self, task: Task, best: Found, spent: int) -> Turn:
        """The part that is furthest behind its claim goes next, unless it passes."""
        is_waiting = any(part.is_waiting for part in self.parts)
        parts = [part for part in self.parts if part.is_cheap or not is_waiting]
        for part in sorted(parts, key=lambda part: (not part.is_eager, part.spent / part.weight)):
            part.passed = False
            due = _due(part, [other for other in self.parts if not other.passed], task.allowance)
            search = part.start(replace(task), int(due))
            if search is not None:
                return Turn(part, search, task.allowance, best, spent)
            part.passed = True
        raise AssertionError("some part always takes its turn")

    def end_turn(
        self, turn: Turn, found: Found | None, best: Found, spent: int, noise: float
    ) -> None:
        part, cost = turn.part, max(spent - turn.spent, 1)
        self.spent += cost
        part.spent += cost
        part.runs += 1
        part.just_improved = turn.improved(best, noise)
        if not part.family:
            part.boost = BOOST if part.just_improved else max(1.0, 0.7 * part.boost)
        if found is not None and best.level < np.inf:
            self._note_result(turn, found, best, noise)
            fresh = [other for other in self.parts if other.family]
            budget = self.spent + turn.allowance
            leader = min(fresh, key=lambda other: other.prospect(budget), default=part)
            for other in fresh:
                other.boost = LEAD if other.family == leader.family else 1.0

    def _note_result(self, turn: Turn, found: Found, best: Found, noise: float) -> None:
        """Other groups shift all values alike, so results are kept as distances behind the best."""
        gain, behind = turn.before.level - best.level, found.level - best.level
        if gain < np.inf:
            self._largest_gain = max(self._largest_gain, gain)
        slight = max(_tolerance(best, noise), 1e-6 * self._largest_gain)
        for part in self.parts:
            part.behind = [distance + max(gain, 0) for distance in part.behind]
            if gain > slight:
                part.matches = 0
        if turn.part.family:
            insort(turn.part.behind, behind)
            is_near = np.abs(found.u - best.u[self.variables]).max() < 1e-4
            turn.part.matches += bool(gain <= slight and (behind <= slight or is_near))


def islands_of(
    links: Graph, islands: list[Island], constrained: bool, without: frozenset[str]
) -> list[Island]:
    """An island for each group, and one for all variables that stand alone. Old ones are kept."""
    groups = links.groups
    alone = [group[0] for group in groups if len(group) == 1]
    groups = [group for group in groups if len(group) > 1] + ([alone] if alone else [])
    known = {tuple(island.variables): island for island in islands}
    result = []
    for group in groups:
        variables, old = np.array(group), known.get(tuple(group))
        parts = parts_for(len(group), links.pairs_within(variables), constrained)
        island = old or Island(variables, [])
        kept = {part.name: part for part in island.parts}
        island.parts = [kept.get(part.name, part) for part in parts if part.name not in without]
        result.append(island)
    return result


def _due(one: Part | Island, among: list[Part] | list[Island], left: float) -> float:
    """What `one` may spend of `left`, if each is to get its weight's share of the whole."""
    share = one.weight / sum(other.weight for other in among)
    owed = share * (left + sum(other.spent for other in among)) - one.spent
    return min(left, max(owed, share * left))


def _tolerance(best: Found, noise: float) -> float:
    return 1e-11 * abs(best.level) + 3 * noise
