"""Whose turn it is, in a run with several objectives."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pymoo_oa.algorithms.igea import zoom
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.schedule import Scheduler
from pymoo_oa.algorithms.igea.searchers.base import Searcher, Task
from pymoo_oa.algorithms.igea.searchers.descent_strategies import descent
from pymoo_oa.algorithms.igea.searchers.magnitudes import Magnitudes
from pymoo_oa.algorithms.igea.searchers.noise import NoiseCheck
from pymoo_oa.algorithms.igea.searchers.scan import Scan
from pymoo_oa.algorithms.igea.searchers.structure import StructureSearch
from pymoo_oa.algorithms.igea.turn import Turn
from pymoo_oa.core.pareto import Front
from pymoo_oa.core.points import MOST_CELLS, Points

from .breeding import Breeding, Record
from .confirming import Confirming
from .directions import Direction
from .modelling import Modelling
from .outline import Outline
from .pursuit import BriefEvolution, Pursuit
from .shares import Shares
from .sites import Sites

CONFIRMING = 0.3  # tuned: under noise, the share of the budget for repeating the front
CHECKED_BY, N_REPEATS = 0.6, 3  # tuned: when the models pause for the check for noise; its size
SURVEYING = 0.01  # tuned: the largest share of the budget for finding the variables' interactions
SPREADING = 2  # tuned: what a pursuit gains counts so many times, since breeding will spread it

# The models.
LEAST_FOR_MODELS = 0.05  # tuned: with a smaller share of the budget, they only open the run
OPENING_BUDGET, MOST_IN_OPENING = 3200, 120  # tuned: they get this budget's share, up to so many
CHEAP_BUDGET = 15_000  # tuned: from here on, only constraints make an opening worth its time

# The sizes of turns, in evaluations.
LEAST_BROOD, BROOD_SHARE = 20, 0.06  # tuned: and as a share of those so far
FIRST_DESCENT, LATER_DESCENT = 12, 30  # tuned: for each variable
FIRST_SCAN, LATER_SCAN = 30, 90  # tuned: for each variable
LEAST_EVOLUTION = 80  # tuned: for each variable
EVOLUTION_SHARES = (0.5, 0.4)  # tuned: of those so far, and of those that are left
# Each turn sorts the front, so a short turn is charged as if it took an evaluation for so many of
# the front's points. Otherwise the time of a long run would grow with the square of its length.
SORTED_FOR_EACH = 30  # tuned

WIDE, NARROW_DECADES = 0.2, (-2.5, -1)  # tuned: the first widths of evolutions, in the unit cube
RESTART_PATIENCE = 10  # tuned: see `Descent`
SIDE_DECADES = (-3.5, -1)  # tuned: the weight of the other objectives, in the pursuit of an end


class FrontScheduler(Scheduler):
    """Hands out the turns of a run with several objectives.

    The models come first, for as long as evaluations are scarce. Then breeding, which spreads the
    front, alternates with pursuits, each of which pushes one part of it forward.
    """

    def __init__(
        self, incumbent: Incumbent, warm: bool, noisy: bool | None, without: frozenset[str]
    ) -> None:
        super().__init__(incumbent, warm, noisy, without)
        self._turn, self._record = Turn(incumbent), Record()
        self.front = Front(incumbent.memory.points)
        self._shares, self._sites = Shares(), Sites(incumbent.best.X.shape[1], incumbent.best.n_obj)
        self._warm, self._has_checked_noise = warm, noisy is False
        self._open: tuple[str, Outline, int] | None = None  # the turn's kind, front and count

    def tell(self, told: Points, n_new: int) -> None:
        self.front.add(told)
        super().tell(told, n_new)

    def tell_spare(self, told: Points) -> None:
        self.front.add(told)
        super().tell_spare(told)

    def offer(self, points: Points) -> None:
        self.front.add(points)

    def _begin_turn(self) -> Searcher:
        now = self.incumbent
        outline = Outline(self.front.points, now.memory.points)
        now.best = outline.points.take([outline.shares.sum(axis=1).argmin()])
        self._close_turn(outline)
        budget = now.spent + now.left
        left = now.left - int(CONFIRMING * budget * bool(self._noisy or now.is_noisy))
        room = self._room_for_models()
        if self.searcher is None and zoom.is_wide(now.box).any():
            return Magnitudes(now.task(now.left))
        if not self._has_checked_noise:
            room = min(room, max(int(CHECKED_BY * budget) - now.spent, 0))
            if not room and now.best.value[0] < np.inf:
                self._has_checked_noise = True
                return NoiseCheck(now.task(N_REPEATS), elsewhere=self._warm)
        if left <= 0:
            return Confirming(now.task(now.left))
        if room:
            return Modelling(now.task(min(room, left)), self.front, self._sites)
        return self._begin_without_models(outline, left)

    def _share_for_models(self, budget: int) -> int:
        """Return the models' evaluations. On a large budget they only open the run, if that pays.

        Breeding seldom lands on a constraint by itself, but it does between points that lie on it.
        """
        if (share := super()._share_for_models(budget)) > LEAST_FOR_MODELS * budget:
            return share
        best = self.incumbent.best
        if budget >= CHEAP_BUDGET and best.outputs.shape[1] == best.n_obj:
            return 0
        return min(super()._share_for_models(OPENING_BUDGET), MOST_IN_OPENING)

    def _begin_without_models(self, outline: Outline, left: int) -> Searcher:
        now, shares = self.incumbent, self._shares
        if shares.turns["scan"] and self._can_survey(SURVEYING):
            survey = partial(StructureSearch, links=self.links)
            return Pursuit(survey, now.task(left), outline.points, outline.middle)
        is_first_lap = shares.turns["descend"] <= outline.n_obj
        sizes = self._sizes(is_first_lap)
        kinds = [kind for kind, size in sizes.items() if kind == "breed" or size < left / 2]
        kind = "descend" if is_first_lap and "descend" in kinds else shares.most_owed(kinds)
        self._open = kind, outline, now.asked
        if kind == "breed":
            task = now.task(min(sizes[kind], left))
            return Breeding(task, outline, self.links.labels, self._record)
        return self._pursuit(kind, sizes[kind], outline)

    def _close_turn(self, outline: Outline) -> None:
        if self._open is not None:
            (kind, before, asked), self._open = self._open, None
            gain = before.gain_to(outline) * (1 if kind == "breed" else SPREADING)
            cost = max(self.incumbent.asked - asked, 1 + len(outline) // SORTED_FOR_EACH)
            if isinstance(self.searcher, Pursuit):
                self._shares.note_advance(kind, self.searcher.advance)
            self._shares.book(kind, gain, cost)

    def _sizes(self, is_first_lap: bool) -> dict[str, float]:
        """Return how many evaluations each kind of turn would take now."""
        now, n_var = self.incumbent, len(self.incumbent.box)
        evolution = np.multiply(EVOLUTION_SHARES, (now.spent, now.left)).min()
        return {
            "breed": min(max(LEAST_BROOD, BROOD_SHARE * now.spent), MOST_CELLS // n_var),
            "descend": n_var * (FIRST_DESCENT if is_first_lap else LATER_DESCENT),
            "restart": n_var * LATER_DESCENT,
            "scan": n_var * (LATER_SCAN if self._shares.turns["scan"] else FIRST_SCAN),
            "evolve": max(n_var * LEAST_EVOLUTION, evolution),
            "refine": n_var * LEAST_EVOLUTION,
        }

    def _pursuit(self, kind: str, size: float, outline: Outline) -> Pursuit:
        now, rng, frame = self.incumbent, self.incumbent.rng, None
        if zoom.may_need_zoom(now.box).any():
            frame = zoom.frame_around(now.box, outline.points.X[rng.integers(len(outline))], None)
        task = now.task(size, frame)
        searchers: dict[str, Callable[[Task], Searcher]] = {
            "descend": descent,
            "restart": partial(_restart, count=min(task.n_var, MOST_CELLS // task.n_var)),
            "scan": Scan if outline.is_feasible else descent,
            "evolve": partial(BriefEvolution, width=WIDE),
            "refine": partial(BriefEvolution, width=10 ** rng.uniform(*NARROW_DECADES)),
        }
        return Pursuit(searchers[kind], task, outline.points, self._direction(kind, outline))

    def _direction(self, kind: str, outline: Outline) -> Direction:
        """Return where a pursuit aims: in turn at the middle and each end, and later at gaps."""
        lap, place = divmod(self._shares.turns[kind], outline.n_obj + 1)
        rng, is_local = self.incumbent.rng, kind in ("descend", "refine")
        if (lap and not place) or (is_local and lap % 3):
            return outline.direction_of_a_gap(rng)
        if not place:
            return outline.middle
        return outline.direction_of_end(place - 1, 10 ** rng.uniform(*SIDE_DECADES))


def _restart(task: Task, count: int) -> Searcher:
    return descent(task, task.frame.snap(task.anywhere(count)), RESTART_PATIENCE)
