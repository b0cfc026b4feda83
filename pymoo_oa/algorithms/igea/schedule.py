"""Whose turn it is."""

from collections import Counter

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.algorithms.igea.group import Group, due
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.searchers.base import Sample, Searcher, Shape
from pymoo_oa.algorithms.igea.searchers.structure import Links, StructureSearch, survey_cost
from pymoo_oa.algorithms.igea.turn import AveragingTurn, GroupTurn, Opening, Turn
from pymoo_oa.core.points import Points


class Scheduler:
    """Descend a little, survey, then give turns to the groups as they earn them."""

    def __init__(self, incumbent: Incumbent, warm: bool, without: frozenset[str]) -> None:
        self.incumbent, self._without = incumbent, without
        self.links = Links(len(incumbent.grid))
        self.searcher: Searcher | None = None
        self._turn: Turn = Opening(incumbent, warm, self._should_open_with_descent)
        self._groups: list[Group] = []
        self._spent_on: Counter[str] = Counter()  # by what the searchers were doing
        self._regroup()

    def ask(self, left: int) -> np.ndarray:
        """The next points, in the unit cube. `left` is the number of evaluations to plan for."""
        self.incumbent.left = left
        while self.searcher is None or (batch := self.searcher.ask()) is None:
            with np.errstate(all="ignore"):
                self.searcher = self._turn.next_searcher(self.searcher) or self._begin_turn()
        best, variables = self.incumbent.best.u, self.searcher.task.variables
        if len(variables) == len(best):
            return batch
        points = np.tile(best, (len(batch), 1))
        points[:, variables] = batch
        return points

    def tell(self, told: Points) -> None:
        assert self.searcher is not None
        self.incumbent.spent += len(told)
        self._spent_on[self.searcher.doing] += len(told)
        self.searcher.tell(told)

    def offer(self, found: Sample) -> None:
        """Go on from a point that the user brings, if it is better than all found so far."""
        rivals = [self.incumbent.best, self.searcher.found if self.searcher else None]
        if all(rival is None or found.point.key() < rival.point.key() for rival in rivals):
            self.incumbent.best, self.searcher, self._turn = found, None, Turn(self.incumbent)

    def _begin_turn(self) -> Searcher | None:
        now, spent_on = self.incumbent, self._spent_on
        if isinstance(self.searcher, StructureSearch):
            self._regroup()
        checked = spent_on["survey"] + spent_on["check"]
        is_unchecked = self.links.is_split and checked < tuning.CHECKING * now.spent
        # On a small budget the survey waits until a descent has had its turn.
        share = tuning.LATE_SURVEY if self._groups[0].spent else tuning.EARLY_SURVEY
        if is_unchecked or self._can_survey(share):
            return StructureSearch(now.task(now.left), self.links)
        for_averaging = tuning.AVERAGING * (now.spent + now.left) if now.noise else 0
        left = now.left - max(for_averaging - spent_on["average"], 0)
        if left < 0:
            self._turn = AveragingTurn(now)
        else:
            group = min(self._groups, key=lambda group: group.spent / group.weight)
            allowance = due(group, self._groups, left)
            self._turn = GroupTurn(now, group, allowance, "descend" not in self._without)
        return self._turn.next_searcher(None)

    def _should_open_with_descent(self) -> bool:
        return "descend" not in self._without and self._can_survey(tuning.EARLY_SURVEY)

    def _can_survey(self, share: float) -> bool:
        now, wanted = self.incumbent, not self.links.surveyed and "survey" not in self._without
        usable = now.best.point.value[0] < np.inf
        return wanted and usable and survey_cost(len(now.grid)) < share * now.left

    def _regroup(self) -> None:
        """A group for each set of linked variables, and one for all that stand alone."""
        known, sets = {tuple(group.variables): group for group in self._groups}, self.links.groups
        alone = [each[0] for each in sets if len(each) == 1]
        sets = [each for each in sets if len(each) > 1] + ([alone] if alone else [])
        self._groups = [known.get(tuple(each)) or Group(np.array(each)) for each in sets]
        for group in self._groups:
            pairs, best = self.links.pairs_within(group.variables), self.incumbent.best
            group.equip(Shape(len(group.variables), pairs, best.is_constrained), self._without)
