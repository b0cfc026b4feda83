"""A group of variables that is searched apart, and which of its strategies goes next."""

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.searchers.base import Sample, Searcher, Shape, Strategy, Task
from pymoo_oa.algorithms.igea.strategies import strategies_for
from pymoo_oa.core.points import Points

SLIGHT_GAIN = 1e-6  # tuned: a smaller share of the group's largest gain counts as none
SAME_PLACE = 1e-4  # tuned: points within this share of the range count as the same optimum


class Group:
    """Variables that are searched while the others stay fixed, and the strategies that do so."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.spent, self.has_paid = frame, 0, False
        self.strategies: list[Strategy] = []
        self._passed: set[str] = set()  # the strategies that declined their last turn
        self._largest_gain, self.n_idle = 0.0, 0  # turns since the last gain

    def equip(
        self, pairs: np.ndarray | None, best: Points, without: frozenset[str], models: bool = False
    ) -> None:
        """Choose the strategies that suit the group. Those it has already keep their record."""
        is_constrained, has_steps = best.outputs.shape[1] > 1, bool(self.frame.step.any())
        shape = Shape(len(self.frame), pairs, is_constrained, has_steps)
        kept = {each.name: each for each in self.strategies}
        wanted = [each for each in strategies_for(shape, models) if each.name not in without]
        self.strategies = [kept.get(each.name, each) for each in wanted]

    @property
    def weight(self) -> float:
        """The group's claim on the budget, which falls as fresh starts end at the best point."""
        evidence = sum(each.matches**2 / each.runs for each in self.strategies if each.runs)
        return len(self.frame) / (1 + min(evidence, tuning.MOST_EVIDENCE)) ** tuning.EVIDENCE_POWER

    def start(self, task: Task) -> tuple[Strategy, Searcher]:
        """Start a searcher of the strategy that is furthest behind its claim and does not pass."""
        is_waiting = any(each.is_waiting() for each in self.strategies)
        ready = [each for each in self.strategies if each.is_cheap or not is_waiting]
        for strategy in sorted(ready, key=lambda s: (not s.is_eager(), s.spent / s.weight)):
            self._passed.discard(strategy.name)
            rivals = [each for each in self.strategies if each.name not in self._passed]
            if searcher := strategy.start(task, int(due(strategy, rivals, task.allowance))):
                return strategy, searcher
            self._passed.add(strategy.name)
        raise AssertionError("some strategy always takes its turn")

    def note_result(
        self, strategy: Strategy, found: Sample, before: Sample, now: Incumbent, allowance: int
    ) -> None:
        """Record where a turn ended, and let the most promising family of fresh starts lead."""
        best = now.value
        gain, behind = before.feasible_value - best, found.feasible_value - best
        if gain < np.inf:
            self._largest_gain = max(self._largest_gain, gain)
        # A local gain by logarithms does not show that a search of the whole box should use them.
        if strategy.family or not self.frame.has_logs:
            self.has_paid |= gain > max(now.tolerance, SLIGHT_GAIN * abs(best))
        slight = max(now.tolerance, SLIGHT_GAIN * self._largest_gain)
        self.n_idle = self.n_idle + 1 if gain <= slight else 0
        for each in self.strategies:
            each.note_gain(gain, gain <= slight)
        if strategy.family:
            ends = self.frame.unit(np.vstack([found.point.X, now.best.X]))
            is_near = np.ptp(ends, axis=0).max() < SAME_PLACE
            strategy.note_result(behind, bool(gain <= slight and (behind <= slight or is_near)))
        fresh = [each for each in self.strategies if each.family]
        leader = min(fresh, key=lambda s: s.prospect(self.spent + allowance), default=strategy)
        for each in fresh:
            each.follow(leader)


def due(one: Strategy | Group, among: list[Strategy] | list[Group], left: float) -> float:
    """Return the part of `left` evaluations that evens out a strategy's or a group's fair share.

    A fair share is in proportion to its weight, and counts what all have spent so far.
    """
    share = one.weight / sum(other.weight for other in among)
    owed = share * (left + sum(other.spent for other in among)) - one.spent
    return min(left, max(owed, share * left))
