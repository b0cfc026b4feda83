"""Which search runs next, on which variables, and for how long."""

from functools import partial

import numpy as np

from pymoo_oa.algorithms.igea.bench import Bench, Then
from pymoo_oa.algorithms.igea.island import Island, Turn, islands_of
from pymoo_oa.algorithms.igea.noise import Averaging, Repetition
from pymoo_oa.algorithms.igea.part import descent
from pymoo_oa.algorithms.igea.search import Found, Search
from pymoo_oa.algorithms.igea.structure import Graph, Inspection, survey_cost

OPENING_STEPS = 4
CHECKING_SHARE = 0.02  # of the evaluations go into testing a split again
AVERAGING_SHARE = 0.6  # of them, under noise


class Scheduler(Bench):
    """Descend a little, survey, then give turns to the groups and their parts as they earn them."""

    def __init__(
        self,
        best: Found,
        grid: np.ndarray,
        n_equalities: int,
        rng: np.random.Generator,
        *,
        warm: bool,
        without: frozenset[str],
    ) -> None:
        super().__init__(best, grid, n_equalities, rng)
        self.links = Graph(len(self.everything))
        self._without = without
        self._islands = islands_of(self.links, [], best.is_constrained, without)
        self._checked = self._averaged = 0
        self._then = partial(self._look_for_noise, self._open, elsewhere=warm)

    def _look_for_noise(self, then: Then, elsewhere: bool = False) -> None:
        repetition = Repetition(
            self._task(self.everything, np.clip(self.left / 100, 4, 24)), elsewhere
        )
        self._run(repetition, partial(self._note_noise, repetition, then))

    def _note_noise(self, repetition: Repetition, then: Then) -> None:
        self.noise = repetition.noise
        if self.noise:
            self._duel(self.best.u, 8, then)  # for a better estimate, and a value that is not lucky
        else:
            then()

    def _open(self) -> None:
        """A few steps finish an easy problem, and bring the survey near a good point."""
        if "descend" in self._without or not self._can_survey(share=0.02):
            return self._next_turn()
        allowance = OPENING_STEPS * (len(self.everything) + 4)
        self._run_and_keep(descent(self._task(self.everything, allowance)), self._next_turn)

    def _can_survey(self, share: float) -> bool:
        wanted = not self.links.surveyed and "survey" not in self._without
        usable = self.best.point.value[0] < np.inf
        return wanted and usable and survey_cost(len(self.everything)) < share * self.left

    def _next_turn(self) -> None:
        is_unchecked = self.links.is_split and self._checked < CHECKING_SHARE * self.spent
        # On a small budget the survey waits until a descent has had its turn.
        if is_unchecked or self._can_survey(share=0.2 if self._islands[0].spent else 0.02):
            inspection = Inspection(self._task(self.everything, self.left), self.links)
            return self._run(inspection, self._split)
        left = self.left - self._reserve()
        if left < 0:
            averaging = Averaging(self._task(self.everything, self.left))
            return self._run(averaging, self._after_averaging)
        island = min(self._islands, key=lambda island: island.spent / island.weight)
        task = self._task(island.variables, island.due(self._islands, left))
        turn = island.start_turn(task, self.best, self.spent)
        self._run_and_keep(turn.search, partial(self._polish, island, turn))

    def _reserve(self) -> float:
        """The evaluations that are kept back to average noise away."""
        share = AVERAGING_SHARE if self.noise else 0
        return max(share * (self.spent + self.left) - self._averaged, 0)

    def _split(self) -> None:
        self._checked += self.search.spent
        self._islands = islands_of(
            self.links, self._islands, self.best.is_constrained, self._without
        )
        self._next_turn()

    def _after_averaging(self) -> None:
        self._averaged += self.search.spent
        self.best = self.search.answer or self.best
        self._duel(self.best.u, 8, self._next_turn)

    def _polish(self, island: Island, turn: Turn) -> None:
        """Finish what a coarser search has found with a descent."""
        judge = partial(self._judge, island, turn)
        polish: Search | None = None
        if "descend" not in self._without:
            task = self._task(island.variables, 0.2 * self.left + 10 * len(island.variables))
            polish = turn.part.polish(turn.search, task, turn.improved(self.best, self.noise))
        if polish is None:
            return judge(turn.search)
        self._run_and_keep(polish, partial(judge, polish))

    def _judge(self, island: Island, turn: Turn, last: Search) -> None:
        island.end_turn(turn, last.found, self.best, self.spent, self.noise)
        if not self.noise and turn.improved(self.best, self.noise):
            return self._look_for_noise(self._next_turn)  # it may be rare, or show only here
        self._next_turn()
