"""How a run ends under noise: it picks the options, averages the rest, and confirms its answer."""

import numpy as np

from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.searchers.base import Searcher, Stop
from pymoo_oa.algorithms.igea.searchers.noise import Averaging
from pymoo_oa.algorithms.igea.searchers.race import Race, contenders, raced
from pymoo_oa.algorithms.igea.turn import Turn

RACE_SHARE = 0.15  # tuned: of the budget, for each race that picks options or tests noisy limits
CONFIRMING_RUNS, CONFIRMING_SHARES = 30, (0.02, 0.1)  # tuned: for a last race that does neither


class ClosingTurn(Turn):
    """Spends the rest of a noisy run's budget on finding out which design is really the best.

    Options are picked by a race of their means, since a search that ranks single runs would favour
    the option with the widest scatter. If there are few designs in all, that race is all it does.
    """

    def __init__(self, incumbent: Incumbent, frame: Frame) -> None:
        super().__init__(incumbent)
        budget, self._frame = incumbent.spent + incumbent.left, frame
        self._raced = raced(incumbent.task(incumbent.left, frame))
        share = np.clip(CONFIRMING_RUNS / budget, *CONFIRMING_SHARES)
        is_open = self._raced.any() or incumbent.noises[1:].any()
        self._race_size = int(np.ceil(budget * (RACE_SHARE if is_open else share)))

    def pick_options(self, _: Searcher | None) -> Searcher | None:
        size = self.incumbent.left if self._raced.all() else self._race_size
        return self._race(size) if self._raced.any() else None

    def average(self, _: Searcher | None) -> Searcher | None:
        now = self.incumbent
        if self._raced.all() or now.left <= self._race_size:
            return None
        task = now.task(now.left - self._race_size, self._frame.only(~self._raced))
        return Averaging(task, n_confirming=self._race_size // 2)

    def confirm(self, previous: Searcher | None) -> Searcher | None:
        """Repeat the answer, so that it comes with a mean and an error, beside its best rivals."""
        if previous is not None and previous.stop_reason is Stop.CONVERGED:
            return self.remeasure(previous)  # there is budget left for another turn
        unspent = previous.task.allowance - previous.spent if previous else 0
        size = self._race_size + max(unspent, 0)
        return self._race(size, head_start=0 if self._raced.any() else size // 2)

    def _race(self, size: int, head_start: int = 0) -> Race:
        now = self.incumbent
        return Race(now.task(size), contenders(now.task(now.left, self._frame)), head_start)

    STAGES = (pick_options, average, confirm)
