"""The kinds of turn. A turn is a list of stages, each of which may start a searcher."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from pymoo_oa.algorithms.igea import tuning, zoom
from pymoo_oa.algorithms.igea.group import Group
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.searchers.base import Searcher
from pymoo_oa.algorithms.igea.searchers.descent import STEP_COST
from pymoo_oa.algorithms.igea.searchers.descent_strategies import descent
from pymoo_oa.algorithms.igea.searchers.feasible import FeasibleDescent
from pymoo_oa.algorithms.igea.searchers.magnitudes import Magnitudes
from pymoo_oa.algorithms.igea.searchers.noise import NoiseCheck
from pymoo_oa.algorithms.igea.searchers.race import Race, contenders

OPENING_STEPS = 4  # tuned: steps of the descent that opens a run
MANY_VARIABLES = 30  # tuned: with more, and with constraints, a feasible descent opens the run
FEASIBLE_STEPS = 30  # tuned: the most evaluations for each variable, of that descent
LEAST_POLISH_EACH = 10  # tuned: evaluations for each variable, of the descent that follows a gain
OPENING_RUNS = 3  # tuned: for each contender, if the problem is known to be noisy
DUEL_WITHIN = 4  # tuned: a challenger more deviations of the noise behind than this gets no duel
DUEL_DIVISOR, DUEL_SIZES = 20, (6, 32)  # tuned: a duel costs a twentieth of its challenger's search
REMEASURING_SIZE = 8  # tuned: evaluations of the best point, to measure its noise
CHECK_DIVISOR, CHECK_SIZES = 100, (4, 24)  # tuned: a check for noise costs at most 1% of the rest


class Turn:
    """A turn runs its `STAGES` in order, and gives each the searcher of the stage before.

    The stages that several kinds of turn share are here.
    """

    STAGES: ClassVar[tuple[Callable[[Any, Searcher | None], Searcher | None], ...]] = ()

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self._stage = incumbent, 0

    def next_searcher(self, previous: Searcher | None) -> Searcher | None:
        """Run the next stages until one starts a searcher, and return that. None ends the turn."""
        if previous is not None:
            self.incumbent.noises = previous.noises
            if previous.answer is not None:
                self.incumbent.best = previous.answer.point
        for stage in self.STAGES[self._stage :]:
            self._stage += 1
            if previous := stage(self, previous):
                return previous
        return None

    def challenge(self, previous: Searcher | None) -> Searcher | None:
        """Make a searcher's find the best point if it is better. Under noise it must win a duel."""
        if previous is None or previous.found is None:
            return None
        now, found = self.incumbent, previous.found
        if not now.is_noisy:
            if found.point.key() < now.best.key():
                now.best = found.point
        elif (
            found.feasible_value <= now.value + DUEL_WITHIN * now.noises[0] or now.noises[1:].any()
        ):
            size = np.clip(previous.spent // DUEL_DIVISOR, *DUEL_SIZES)
            return Race(now.task(size), previous.task.points(previous.advice[None]))
        return None

    def remeasure(self, previous: Searcher | None) -> Searcher | None:
        """Under noise, repeat the best point, to measure the noise and replace a lucky value."""
        now = self.incumbent
        is_due = now.is_noisy and previous is not None and not isinstance(previous, Race)
        return Race(now.task(REMEASURING_SIZE), now.best.X) if is_due else None

    def _noise_check(self, elsewhere: bool = False) -> Searcher | None:
        now = self.incumbent
        size = min(np.clip(now.left / CHECK_DIVISOR, *CHECK_SIZES), now.repeats_left)
        return NoiseCheck(now.task(size), elsewhere) if size >= 2 else None


class GroupTurn(Turn):
    """The usual turn, in which one strategy searches one group of variables."""

    def __init__(self, incumbent: Incumbent, group: Group, allowance: float, polish: bool) -> None:
        super().__init__(incumbent)
        self._group, self._may_polish = group, polish
        self._task = incumbent.task(allowance, group.frame)
        self._spent_before, self._asked_before = incumbent.spent, incumbent.asked

    def search(self, _: Searcher | None) -> Searcher:
        self._strategy, self._searcher = self._group.start(self._task)
        return self._searcher

    def polish(self, _: Searcher | None) -> Searcher | None:
        """Start a descent from what a coarser searcher has found, to reach the bottom there."""
        now, searcher = self.incumbent, self._searcher
        lead = searcher.lead
        if not self._may_polish or (lead is None and not (searcher.needs_polish and self._gained)):
            return None
        allowance = tuning.POLISH_SHARE * now.left + LEAST_POLISH_EACH * self._task.n_var
        task = now.task(allowance, self._group.frame)
        x = task.origin if lead is None else searcher.task.points(lead[None])[0]
        if not task.grid.all():
            task = task.only(task.grid == 0, x)
        self._searcher = descent(task, None if lead is None else task.frame.unit(x)[None])
        return self._searcher

    def credit(self, _: Searcher | None) -> None:
        """Revise the group's and the strategy's shares of the budget by the cost and the result."""
        now, group, found = self.incumbent, self._group, self._searcher.found
        spent, asked = now.spent - self._spent_before, now.asked - self._asked_before
        cost = max(spent + int(tuning.RECALL_COST * (asked - spent)), 1)
        group.spent += cost
        self._strategy.credit(cost, self._gained)
        if found is not None and now.value < np.inf:
            group.note_result(self._strategy, found, self._task.best, now, self._task.allowance)

    def recheck_noise(self, _: Searcher | None) -> Searcher | None:
        """Evaluate a new best point again, since noise may be rare or show only there."""
        return self._noise_check() if self._gained and not self.incumbent.is_noisy else None

    @property
    def _gained(self) -> bool:
        return self.incumbent.improves_on(self._task.best, self._task.frame)

    STAGES = (search, Turn.challenge, polish, Turn.challenge, credit, recheck_noise, Turn.remeasure)


class Opening(Turn):
    """The first turn of a run: it finds the scale of the answer, checks for noise, and descends.

    A few steps finish an easy problem, and bring the survey of interactions near a good point.
    With many variables under constraints the descent is a long one, as nothing else gains as fast.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        warm: bool,
        noisy: bool | None,
        descend: Callable[[], bool] | None = None,
    ) -> None:
        """`descend` tells whether the survey comes next. If it is None, no descent is allowed."""
        super().__init__(incumbent)
        self._warm, self._noisy, self._should_descend = warm, noisy, descend

    def find_scale(self, _: Searcher | None) -> Searcher | None:
        now = self.incumbent
        return Magnitudes(now.task(now.left)) if zoom.may_need_zoom(now.box).any() else None

    def check_noise(self, _: Searcher | None) -> Searcher | None:
        now = self.incumbent
        if self._noisy:
            rivals = contenders(now.task(now.left))
            return Race(now.task(max(REMEASURING_SIZE, OPENING_RUNS * len(rivals))), rivals)
        return self._noise_check(elsewhere=self._warm)

    def descend(self, _: Searcher | None) -> Searcher | None:
        now = self.incumbent
        now.started_far_below_bounds = zoom.frame_around(now.box, now.best.X[0], None) is not None
        if now.started_far_below_bounds or self._should_descend is None:
            return None
        ordered = now.box.only(~now.box.is_choice)
        if len(ordered) > MANY_VARIABLES and now.best.outputs.shape[1] > 1 and not now.is_noisy:
            allowance = min(now.left, FEASIBLE_STEPS * len(ordered))
            return FeasibleDescent(now.task(allowance, ordered))
        allowance = OPENING_STEPS * (len(now.box) + STEP_COST)
        return descent(now.task(allowance)) if self._should_descend() else None

    STAGES = (find_scale, Turn.challenge, check_noise, Turn.remeasure, descend, Turn.challenge)
