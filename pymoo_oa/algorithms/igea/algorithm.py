"""IGEA as a pymoo algorithm."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.util.display.column import Column
from pymoo.util.display.single import SingleObjectiveOutput

from pymoo_oa.algorithms.base.algorithm import BatchAlgorithm
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.schedule import Scheduler
from pymoo_oa.algorithms.igea.searchers.base import Sample
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.graph import groups_of

N_STARTING_POINTS = 8  # tuned
N_MEMBERS = 10  # not tuned: they are shown as `pop`; the search does not use them
OPEN_HORIZON, LONG_HORIZON = 1000, 10_000  # tuned: evaluations for each variable; see `_horizon`


class IGEA(BatchAlgorithm):
    """The interaction-guided evolutionary algorithm. It needs no settings.

    It measures which variables interact, searches independent groups apart, recombines exactly
    where the links are few, and shares the budget among its searches by their results. It plans
    for the number of evaluations in the termination, so give one if you know it.

    Parameters
    ----------
    sampling : a `Sampling`, or starting points as an array or a `Population`
    repair : a pymoo `Repair`, which every point goes through before it is evaluated

    Other keywords are those of pymoo's `Algorithm`. A generation is one batch of points. The
    result has two more attributes, `groups` and `noise`, as the algorithm does.
    """

    _not_in_history = (*BatchAlgorithm._not_in_history, "_scheduler")
    _without: frozenset[str] = frozenset()  # the parts that an ablation leaves out

    def __init__(
        self, *, sampling: Any = None, repair: Repair | None = None, **kwargs: Any
    ) -> None:
        super().__init__(sampling=sampling, repair=repair, **({"output": Activity()} | kwargs))
        self._scheduler: Scheduler | None = None
        self._recent: Points
        self._steady: Points | None = None  # under noise, the point to return
        self._noise = 0.0
        self._labels: np.ndarray | None = None  # the group of each free variable, once surveyed

    @property
    def groups(self) -> list[list[int]]:
        """Lists of variables that are optimised apart. One list, if no survey has been made."""
        if self._labels is None:
            return [list(range(self._space.n_var))]
        labels = np.arange(self._space.n_var)
        labels[self._free] = self._free[self._labels]
        return groups_of(labels)

    @property
    def noise(self) -> float:
        """The standard deviation of repeated evaluations near the best point; 0 if they agree."""
        return self._noise

    def result(self) -> Result:
        result = super().result()
        result.groups, result.noise = self.groups, self.noise
        return result

    def _n_starting_points(self) -> int:
        return N_STARTING_POINTS

    def _patience(self) -> int:
        return 2 * super()._patience()

    def _start(self, points: Points) -> None:
        space = self._space
        self._free = np.flatnonzero(space.span > 0)
        self._recent, self._scheduler, self._steady, self._labels = points, None, None, None
        if len(self._free):
            grid = space.integer / space.span[self._free]
            start = Incumbent(
                self._sample(points), grid, self.problem.n_eq_constr, self.random_state
            )
            self._scheduler = Scheduler(start, len(self._known) > 0, self._without)

    def _sample(self, points: Points) -> Sample:
        best, space = points.take([points.best_row()]), self._space
        u = (best.X[0] - space.lower)[self._free] / space.span[self._free]
        return Sample(np.clip(u, 0, 1), best)

    def _adopt(self, members: Points) -> None:
        if self._scheduler is not None:
            self._scheduler.offer(self._sample(members))

    def _propose(self) -> np.ndarray:
        self._take_up_changes()
        space = self._space
        if self._scheduler is None:  # as in a checkpoint of an earlier format
            self._start(self._members())
        if self._scheduler is None:  # every variable is fixed
            return self._repaired(space.sample(100, self.random_state))
        U = self._scheduler.ask(self._horizon(self._scheduler.incumbent.spent))
        if len(self._free) < space.n_var:
            U, free = np.zeros((len(U), space.n_var)), U
            U[:, self._free] = free
        return self._repaired(space.lower + U * space.span)

    def _horizon(self, spent: int) -> int:
        """The evaluations to plan for: the rest of the budget, unless that is endless or vast."""
        room, n_var = self._room(), len(self._free)
        if room == np.inf:
            return max(spent, OPEN_HORIZON * n_var)
        return int(min(room, max(4 * spent, LONG_HORIZON * n_var)))

    def _absorb(self, points: Points) -> bool:
        self._recent = points
        if scheduler := self._scheduler:
            scheduler.tell(points)
            self._noise = scheduler.incumbent.noise
            self._labels = scheduler.links.labels if scheduler.links.surveyed else None
            if self._noise and scheduler.searcher:
                self._steady = (scheduler.searcher.answer or scheduler.incumbent.best).point
        return True

    def _answer(self) -> Points | None:
        best = self._pending.best
        if self._steady is None or best is None or best.key()[:2] < self._steady.key()[:2]:
            return best  # also if it alone is feasible
        return self._steady

    def _members(self) -> Points:
        """The answer so far, and the best of the last batch."""
        answer, last = self._answer(), self._recent
        assert answer is not None
        others = last.best_first()[:N_MEMBERS]
        others = others[(last.X[others] != answer.X).any(axis=1)][: N_MEMBERS - 1]
        return Points.join([answer, last.take(others)])

    def _snapshot(self) -> Any:
        self._recent = self._members()  # not the whole of a large batch
        evaluated, self._views.evaluated = self._views.evaluated, []
        snapshot = super()._snapshot()
        self._views.evaluated = evaluated
        return snapshot


class Activity(SingleObjectiveOutput):
    """pymoo's columns, then the number of groups and what the last batch was for."""

    def __init__(self) -> None:
        super().__init__()
        self.groups, self.doing = Column("groups", width=6), Column("doing", width=18)

    def initialize(self, algorithm: IGEA) -> None:
        super().initialize(algorithm)
        self.columns += [self.groups, self.doing]

    def update(self, algorithm: IGEA) -> None:
        super().update(algorithm)
        searcher = algorithm._scheduler and algorithm._scheduler.searcher
        self.groups.set(None if algorithm._labels is None else len(algorithm.groups))
        self.doing.set(f"{searcher.doing} {searcher.task.n_var} var" if searcher else "start")
