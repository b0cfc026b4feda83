"""The scheduler, which decides what kind of turn comes next and which variables it works on."""

from collections import Counter

import numpy as np

from pymoo_oa.algorithms.igea import tuning, zoom
from pymoo_oa.algorithms.igea.closing import ClosingTurn
from pymoo_oa.algorithms.igea.group import Group, due
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.models.strategies import evaluations_for_models
from pymoo_oa.algorithms.igea.searchers.base import Searcher
from pymoo_oa.algorithms.igea.searchers.race import raced
from pymoo_oa.algorithms.igea.searchers.structure import Links, StructureSearch, survey_cost
from pymoo_oa.algorithms.igea.turn import GroupTurn, Opening, Turn
from pymoo_oa.core.points import Points

LEAST_TO_DOUBT = 20  # tuned: so many equal or failed values suggest that the bounds are too wide


class Scheduler:
    """Hands out the turns of a run, and passes points to and from the searcher at work.

    The searches by models come first, while they pay. Then it surveys which variables interact, and
    gives turns to the independent groups as they earn them. `warm` says that the starting points
    came with their values, and `without` names the parts that an ablation leaves out.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        warm: bool,
        noisy: bool | None,
        without: frozenset[str],
    ) -> None:
        self.incumbent, self._noisy, self._without = incumbent, noisy, without
        self._modelled: Group | None = None  # all variables, with the strategies that use models
        self._best_spare: Points | None = None
        self.links = Links(len(incumbent.box))
        self.searcher: Searcher | None = None
        descend = None if "descend" in without else self._is_survey_next
        self._turn: Turn = Opening(incumbent, warm, noisy, descend)
        self._groups: list[Group] = []
        self._zoomed: Group | None = None  # all variables, in a frame zoomed in on the best point
        self._zoomed_since, self._n_checks, self._has_zoomed = 0, 0, False
        self._spent_on: Counter[str] = Counter()  # evaluations, by each searcher's `doing`
        self._regroup()

    @property
    def wants_repeats(self) -> bool:
        """Whether a point that has been evaluated should be run again, as it must under noise."""
        is_asked = self.searcher is not None and self.searcher.repeats
        return is_asked or bool(self._noisy) or self.incumbent.is_noisy

    @property
    def has_seen_all(self) -> bool:
        return len(self.incumbent.memory.rows) >= self.incumbent.box.size

    @property
    def is_used_up(self) -> bool:
        """Whether every point of a finite space has a value that a repeat would not change."""
        may_be_noisy = self._noisy or self.incumbent.is_noisy or isinstance(self._turn, Opening)
        return self.has_seen_all and not may_be_noisy

    def allow_repeats(self, total: int) -> None:
        """Set how many evaluations the checks for noise may take in the whole run."""
        left = total - self._spent_on["repeat"]
        self.incumbent.repeats_left = 0 if self._noisy is False else left

    def ask(self, left: int) -> np.ndarray:
        """Return the next points to evaluate, planning for `left` more evaluations."""
        self.incumbent.left = left
        while self.searcher is None or (batch := self.searcher.ask()) is None:
            with np.errstate(all="ignore"):
                self.searcher = self._turn.next_searcher(self.searcher) or self._begin_turn()
        return self.searcher.points(batch)

    def tell(self, told: Points, n_new: int) -> None:
        assert self.searcher is not None
        self.incumbent.spent += n_new
        self.incumbent.asked += len(told)
        self._spent_on[self.searcher.doing] += n_new
        self.searcher.tell(told, n_new)

    def spare(self, running: np.ndarray) -> np.ndarray:
        """Return one point for an idle worker, or none, while the points `running` are out."""
        if (searcher := self.searcher) is None:
            return running[:0]
        with np.errstate(all="ignore"):
            u = searcher.spare(searcher.task.frame.unit(running))
        return running[:0] if u is None else searcher.points(u[None])

    def tell_spare(self, told: Points) -> None:
        self.incumbent.spent += len(told)
        self.incumbent.asked += len(told)
        if self._best_spare is None or told.key() < self._best_spare.key():
            self._best_spare = told
        if self.searcher is not None and self.searcher.takes_spares:
            self.searcher.tell_spare(told)

    def offer(self, point: Points) -> None:
        """Take a point that no searcher asked for. If it is the best so far, start a new turn."""
        found = self.searcher.found if self.searcher else None
        is_beaten = found is not None and found.point.key() <= point.key()
        if point.key() < self.incumbent.best.key() and not is_beaten:
            self.incumbent.best, self.searcher, self._turn = point, None, Turn(self.incumbent)

    def doubt(self, is_spent: bool) -> tuple[np.ndarray, str] | None:
        """Return the variables whose bounds seem too wide to search, and why; or else None."""
        now, seen = self.incumbent, self.incumbent.memory.points
        if not (suspects := zoom.may_need_zoom(now.box)).any():
            return None
        usable, variables = seen.outputs[seen.value < np.inf], now.box.variables
        if len(seen) >= LEAST_TO_DOUBT and not len(usable):
            return variables[suspects], "no usable value was found"
        if len(usable) >= LEAST_TO_DOUBT and (usable == usable[0]).all():
            return variables[suspects], "no two evaluations gave different values"
        sizes = np.maximum(np.abs(seen.X[seen.best_row(), variables]), 1)
        suspects &= sizes < zoom.TINY_SHARE * (now.box.upper - now.box.lower)
        if is_spent and suspects.any() and not self._has_zoomed:
            return variables[suspects], "the budget ran out before it had settled on a scale"
        return None

    def _begin_turn(self) -> Searcher | None:
        now, spent_on = self.incumbent, self._spent_on
        if isinstance(self.searcher, StructureSearch):
            self._regroup()
        if self._best_spare and self._best_spare.key() < now.best.key() and not now.is_noisy:
            now.best = self._best_spare
        for_averaging = tuning.AVERAGING_SHARE * (now.spent + now.left) if now.is_noisy else 0
        left = now.left - max(for_averaging - spent_on["average"] - spent_on["race"], 0)
        if left < 0 or ((self._noisy or now.is_noisy) and raced(now.task(now.left)).all()):
            self._turn = ClosingTurn(now, self._zoomed.frame if self._zoomed else now.box)
            return self._turn.next_searcher(None)
        if left > 0 and (room := self._room_for_models()):
            return self._begin_with_models(min(left, tuning.MODELS_OVERRUN * room))
        zoomed = self._zoomed_group_if_due()
        if zoomed is None and self._should_test_links():
            self._turn = Turn(now)
            return StructureSearch(now.task(now.left), self.links)
        group = zoomed or min(self._groups, key=lambda group: group.spent / group.weight)
        allowance = left if zoomed else due(group, self._groups, left)
        self._turn = GroupTurn(now, group, allowance, "descend" not in self._without)
        return self._turn.next_searcher(None)

    def _room_for_models(self) -> int:
        """Return how many more evaluations the searches by models may have.

        They get none once they have stopped gaining, if enough are left for other searches.
        """
        now, group = self.incumbent, self._modelled
        is_idle = group is not None and group.n_idle >= tuning.MOST_IDLE_TURNS
        has_time = now.left > tuning.HANDOVER_ROOM * len(now.box)
        if "model" in self._without or (is_idle and has_time):
            return 0
        return max(self._share_for_models(now.spent + now.left) - now.spent, 0)

    def _share_for_models(self, budget: int) -> int:
        return evaluations_for_models(self.incumbent.box, budget)

    def _begin_with_models(self, allowance: float) -> Searcher | None:
        now, old = self.incumbent, self._modelled.frame if self._modelled else None
        frame = now.box
        if zoom.may_need_zoom(frame).any():
            frame = zoom.frame_around(frame, now.best.X[0], None if old is frame else old) or frame
            self._has_zoomed |= frame is not now.box
        if self._modelled is None or frame is not old:
            self._modelled = Group(frame)
            self._modelled.equip(None, now.best, self._without, models=True)
        self._turn = GroupTurn(now, self._modelled, allowance, polish=False)
        return self._turn.next_searcher(None)

    def _zoomed_group_if_due(self) -> Group | None:
        """Return the group that searches in a zoomed frame, if the next turn should be its own.

        A new frame gets a turn at once, and most of the budget once it has paid. Until then, a
        search on a logarithmic scale goes on while it improves.
        """
        now, old = self.incumbent, self._zoomed
        self._has_zoomed |= old is not None
        latest = old or self._modelled
        current = latest.frame if latest and latest.frame is not now.box else None
        frame = zoom.frame_around(now.box, now.best.X[0], current)
        if frame is None:
            return None
        if old is None or frame is not old.frame:
            self._zoomed, self._zoomed_since = Group(frame), now.spent
            self._zoomed.equip(None, now.best, self._without)
            is_proven = (old and old.has_paid) or (now.started_far_below_bounds and frame.has_logs)
            self._zoomed.has_paid = bool(is_proven or zoom.is_wide(now.box).any())
            return self._zoomed
        if frame.has_logs and not old.has_paid and old.n_idle < tuning.MOST_IDLE_TURNS:
            return old
        share = tuning.PROVEN_ZOOM_SHARE if old.has_paid else tuning.UNPROVEN_ZOOM_SHARE
        return old if old.spent <= share * (now.spent - self._zoomed_since) else None

    def _should_test_links(self) -> bool:
        checked = self._spent_on["survey"] + self._spent_on["check"]
        allowed = tuning.SPLIT_CHECK_SHARE * self.incumbent.spent
        if self.links.is_split and checked + self._n_checks < allowed:
            self._n_checks += 1  # a check that the memory answers costs nothing, but must count
            return True
        # On a small budget the survey waits until a descent has had its turn.
        share = tuning.LATE_SURVEY_SHARE if self._groups[0].spent else tuning.EARLY_SURVEY_SHARE
        return self._can_survey(share)

    def _is_survey_next(self) -> bool:
        return not self._room_for_models() and self._can_survey(tuning.EARLY_SURVEY_SHARE)

    def _can_survey(self, share: float) -> bool:
        now, wanted = self.incumbent, not self.links.surveyed and "survey" not in self._without
        usable = now.best.value[0] < np.inf
        return wanted and usable and survey_cost(len(now.box)) < share * now.left

    def _regroup(self) -> None:
        """Make a group of each set of linked variables, and one of all that have no link."""
        box, sets = self.incumbent.box, self.links.groups
        known = {group.frame.variables.tobytes(): group for group in self._groups}
        alone = [each[0] for each in sets if len(each) == 1]
        linked, self._groups = [each for each in sets if len(each) > 1], []
        for places in map(np.array, [*linked, alone] if alone else linked):
            group = known.get(box.variables[places].tobytes()) or Group(box.only(places))
            group.equip(self.links.pairs_within(places), self.incumbent.best, self._without)
            self._groups.append(group)
