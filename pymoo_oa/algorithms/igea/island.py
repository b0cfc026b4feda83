"""A group of variables that is searched apart, and which of its parts has earned the next turn."""

from bisect import insort
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.parts import Part, parts_for
from pymoo_oa.algorithms.igea.search import Found, Search, Task
from pymoo_oa.algorithms.igea.structure import Graph

BOOST = 4.0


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
        self.confirmations = 0  # how often a fresh start has ended at the best point

    @property
    def weight(self) -> float:
        """Its claim on the budget, which falls as the best point looks more like the optimum."""
        return len(self.variables) ** 1.5 / (1 + min(self.confirmations, 5)) ** 2

    def due(self, islands: list["Island"], left: float) -> float:
        return _due(self, islands, left)

    def start_turn(self, task: Task, best: Found, spent: int) -> Turn:
        """The part that is furthest behind its claim goes next, unless it passes."""
        for part in sorted(
            self.parts, key=lambda part: (not part.is_eager, part.spent / part.weight)
        ):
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
        part, improved = turn.part, turn.improved(best, noise)
        self.spent += max(spent - turn.spent, 1)
        part.spent += max(spent - turn.spent, 1)
        part.runs += 1
        part.just_improved = improved
        if found is None or best.level == np.inf:
            return
        # Other groups shift all values alike, so results are kept as distances behind the best.
        tolerance, behind = _tolerance(best, noise), found.level - best.level
        gain = turn.before.level - best.level
        fresh = [other for other in self.parts if other.family]
        if 0 < gain < np.inf:
            for other in fresh:
                other.behind = [distance + gain for distance in other.behind]
        if part in fresh:
            insort(part.behind, behind)
            leader = min(fresh, key=lambda other: other.prospect(self.spent + turn.allowance))
            for other in fresh:
                other.boost = BOOST if other.family == leader.family else 1.0
            is_best_point = np.abs(found.u - best.u[self.variables]).max() < 1e-4
            self.confirmations += bool(behind <= tolerance or is_best_point)
        else:
            part.boost = BOOST if improved else max(1.0, 0.7 * part.boost)
        if improved and np.abs(turn.before.u - best.u).max() > 1e-4:
            self.confirmations = 0


def islands_of(links: Graph, islands: list[Island], without: frozenset[str]) -> list[Island]:
    """An island for each group, and one for all variables that stand alone. Old ones are kept."""
    groups = links.groups
    alone = [group[0] for group in groups if len(group) == 1]
    groups = [group for group in groups if len(group) > 1] + ([alone] if alone else [])
    known = {tuple(island.variables): island for island in islands}
    result = []
    for group in groups:
        variables, old = np.array(group), known.get(tuple(group))
        parts = parts_for(len(group), links.pairs_within(variables))
        kept = {part.name: part for part in old.parts} if old else {}
        island = old or Island(variables, [])
        island.parts = [
            kept[part.name] if part.name in kept and kept[part.name].claim == part.claim else part
            for part in parts
            if part.name not in without
        ]
        result.append(island)
    return result


def _due(one: Part | Island, among: list[Part] | list[Island], left: float) -> float:
    """What `one` may spend of `left`, if each is to get its weight's share of the whole."""
    share = one.weight / sum(other.weight for other in among)
    owed = share * (left + sum(other.spent for other in among)) - one.spent
    return min(left, max(owed, share * left))


def _tolerance(best: Found, noise: float) -> float:
    return 1e-11 * abs(best.level) + 3 * noise
