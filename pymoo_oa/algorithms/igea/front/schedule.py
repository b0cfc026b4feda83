"""Whose turn it is, in a run with several objectives."""

import numpy as np

from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.schedule import Scheduler
from pymoo_oa.algorithms.igea.searchers.base import Searcher
from pymoo_oa.algorithms.igea.turn import Opening
from pymoo_oa.core.pareto import Front
from pymoo_oa.core.points import MOST_CELLS, Points

from .breeding import Breeding, Record
from .confirming import Confirming
from .directions import Direction
from .modelling import Modelling
from .outline import SIDE_WEIGHT, Outline
from .pursuit import Pursuit

PURSUING = 0.5  # tuned: the share of the budget for single directions
MIDDLE, ENDS = 0.2, 0.15  # tuned: of the budget, for a full search of the middle and of all ends
FIRST_DESCENT, LATER_DESCENT = 12, 30  # tuned: evaluations for each variable
CONFIRMING = 0.3  # tuned: under noise, the share of the budget for repeating the front
BEND = 2.0  # tuned
LEAST_TURN, TURN_SHARE = 20, 0.04  # tuned: a turn's evaluations, and as a share of those so far


class FrontOpening(Opening):
    """The first turn with several objectives: it looks at small values, and checks for noise."""

    def measure_noise(self, _: Searcher | None) -> Searcher | None:
        self.incumbent.repeats_left += 3 * bool(self._noisy)
        return self._noise_check(elsewhere=self._warm)

    STAGES = (Opening.find_scale, measure_noise)


class FrontScheduler(Scheduler):
    """Hands out the turns of a run with several objectives."""

    def __init__(
        self, incumbent: Incumbent, warm: bool, noisy: bool | None, without: frozenset[str]
    ) -> None:
        super().__init__(incumbent, warm, noisy, without)
        self._turn, self._record = FrontOpening(incumbent, warm, noisy), Record()
        self.front = Front(incumbent.memory.points)
        self._pursuit: Pursuit | None = None
        self._n_pursuits = 0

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
        is_noisy = self._noisy or now.is_noisy
        left = now.left - int(CONFIRMING * (now.spent + now.left) * is_noisy)
        if left <= 0:
            return Confirming(now.task(now.left))
        if room := self._room_for_models():
            return Modelling(now.task(min(room, left)), self.front)
        size = min(max(LEAST_TURN, TURN_SHARE * now.spent), MOST_CELLS // len(now.box))
        if self._spent_on["pursue"] + self._n_pursuits < PURSUING * (
            now.spent - self._spent_on["model"]
        ):
            if self._pursuit is None or self._pursuit.has_ended:
                self._pursuit = self._next_pursuit(outline)
            self._pursuit.pause_at = self._pursuit.spent + int(size)
            return self._pursuit
        return Breeding(now.task(min(size, left)), outline, self.links.labels, self._record)

    def _next_pursuit(self, outline: Outline) -> Pursuit:
        now, n_obj, (ideal, span) = self.incumbent, outline.n_obj, outline.scale
        lap, place = divmod(self._n_pursuits, n_obj + 1)
        self._n_pursuits += 1
        budget, n_var = now.spent + now.left, len(now.box)
        if lap < 2:
            direction = outline.direction_of_end(place - 1) if place else outline.middle
            size = budget * (ENDS / n_obj if place else MIDDLE) if lap else FIRST_DESCENT * n_var
            links = self.links if lap else None
            return Pursuit(now.task(size), outline.points, direction, links)
        pairs, sizes = outline.gaps(100, now.rng)
        shares = outline.shares[now.rng.choice(pairs, p=np.sqrt(sizes) / np.sqrt(sizes).sum())]
        centre = shares.mean(axis=0)
        near = outline.nearest(centre[None], max(len(outline) // 8, n_obj))[1][0]
        extent = np.maximum(np.ptp(outline.shares[near], axis=0), SIDE_WEIGHT)
        direction = Direction(ideal + centre * span, 1 / (extent * span), BEND)
        return Pursuit(now.task(LATER_DESCENT * n_var), outline.points, direction, None)
