"""The step between the scheduler and the problem, which keeps a point from being run twice."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pymoo_oa.algorithms.igea.schedule import Scheduler
from pymoo_oa.core.memory import keys_of
from pymoo_oa.core.points import MOST_CELLS, Points

Repair = Callable[[np.ndarray], np.ndarray]

MOST_IDLE = 300  # tuned: after so many batches without a new point, any unseen points are run
IDLE_PER_POINT = 3  # tuned: each new point takes so many off that count
LATEST_EACH = 4  # tuned: points for each variable, whose differences give the size of a spare move
N_CANDIDATES, N_ATTEMPTS = 1000, 20  # tuned: random points, and sets of them, to find unseen ones


class Proposals:
    """Repairs the scheduler's points, answers known ones from memory, and passes on the rest."""

    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler, self._memory = scheduler, scheduler.incumbent.memory
        self._idle = 0
        self._new = np.empty(0)  # the points that are out to be evaluated
        self._whole: np.ndarray | None = None  # the searcher's batch, if they are only part of it
        self._is_filler = False

    def next_points(self, left: int, repaired: Repair) -> np.ndarray:
        """Return the next points that need evaluating: none at all if the space is used up."""
        scheduler, memory = self.scheduler, self._memory
        self._whole, self._is_filler = None, False
        while self._idle < MOST_IDLE:
            self._new = X = repaired(scheduler.ask(left))
            keys = keys_of(X)
            is_new = memory.rows.keys().isdisjoint(keys) and len(set(keys)) == len(keys)
            if is_new or scheduler.wants_repeats:
                return X
            if places := memory.unseen(keys):
                self._whole, self._new = X, X[places]
                return self._new
            scheduler.tell(memory.points.take([memory.rows[key] for key in keys]), n_new=0)
            self._idle += 1
        self._is_filler, self._new = True, self._unseen(repaired)
        return self._new

    def take(self, told: Points) -> None:
        memory, answers = self._memory, told
        self._idle = max(self._idle - IDLE_PER_POINT * len(told), 0)
        if self._whole is not None:  # before the memory grows, and perhaps forgets
            places = dict(zip(keys_of(self._new), range(len(told)), strict=True))
            keys = keys_of(self._whole)
            known = [key for key in keys if key not in places]
            places.update(zip(known, range(len(told), len(told) + len(known)), strict=True))
            answers = Points.join([told, memory.points.take([memory.rows[key] for key in known])])
            answers = answers.take([places[key] for key in keys])
        memory.add(told)
        if told.X.base is not self._new and not np.array_equal(told.X, self._new):
            moved = np.flatnonzero((self._new != told.X).any(axis=1))  # by the user, before `tell`
            memory.add(replace(told.take(moved), X=self._new[moved]))
        if self._is_filler:
            self.scheduler.offer(told if told.n_obj > 1 else told.take([told.best_row()]))
        else:
            self.scheduler.tell(answers, n_new=len(told))

    def spare(self, running: np.ndarray, repaired: Repair) -> np.ndarray | None:
        """Return a point for an idle worker that is neither known nor running, or else None."""
        taken, searcher = set(keys_of(running)), self.scheduler.searcher
        if searcher and searcher.repeats and len(X := self.scheduler.spare(running)):
            return repaired(X)[0]
        for source in (self.scheduler.spare, self._near_best, lambda _: self._unseen(repaired)):
            X = repaired(source(running))
            for x, key in zip(X, keys_of(X), strict=True):
                if key not in taken and key not in self._memory.rows:
                    return x
        return None

    def take_spare(self, told: Points) -> None:
        self._memory.add(told)
        self.scheduler.tell_spare(told)

    def _near_best(self, running: np.ndarray) -> np.ndarray:
        """Return random points near the best one, about as far off as the latest lie apart."""
        task = self.scheduler.incumbent.task(1)
        latest = task.frame.unit(self._memory.points.X[-LATEST_EACH * task.n_var :])
        first, second = task.rng.choice(latest, (2, N_ATTEMPTS))
        shares = task.rng.random((N_ATTEMPTS, 1))
        return task.points(task.frame.snap(task.best.u + shares * (first - second)))

    def _unseen(self, repaired: Repair) -> np.ndarray:
        """Return points that have not been run, those nearest to the best one first.

        They keep a run going when the searchers ask only for known points.
        """
        task = self.scheduler.incumbent.task(1)
        size = min(N_CANDIDATES, MOST_CELLS // len(task.origin))
        for attempt in range(N_ATTEMPTS + 1):
            U = task.anywhere(size)
            is_moved = task.rng.random(U.shape) < task.rng.random((size, 1)) + attempt
            U = np.where(is_moved, U, task.best.u)
            if attempt == N_ATTEMPTS and task.frame.size * task.n_var <= MOST_CELLS:
                counts = np.rint(1 / task.grid).astype(int) + 1
                U = np.indices(counts).reshape(task.n_var, -1).T * task.grid
            X = repaired(task.points(U))
            if places := self._memory.unseen(keys_of(X)):
                distances = np.abs(task.frame.unit(X[places]) - task.best.u).sum(axis=1)
                return X[places][distances.argsort(kind="stable")[: MOST_IDLE // IDLE_PER_POINT]]
        return X[:0]
