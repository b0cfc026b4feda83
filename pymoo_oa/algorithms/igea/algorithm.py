"""IGEA as a pymoo algorithm."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.result import Result

from pymoo_oa.algorithms.base import starts
from pymoo_oa.algorithms.base.algorithm import BatchAlgorithm
from pymoo_oa.algorithms.igea import frame, tuning
from pymoo_oa.algorithms.igea.batches import FullBatches, workers_of
from pymoo_oa.algorithms.igea.calibration import judged_fit
from pymoo_oa.algorithms.igea.display import Activity
from pymoo_oa.algorithms.igea.front.schedule import FrontScheduler
from pymoo_oa.algorithms.igea.incumbent import Incumbent
from pymoo_oa.algorithms.igea.models.strategies import evaluations_for_models
from pymoo_oa.algorithms.igea.proposals import Proposals
from pymoo_oa.algorithms.igea.schedule import Scheduler
from pymoo_oa.core import checks
from pymoo_oa.core.estimates import Estimate, Estimates, best_estimate
from pymoo_oa.core.formula import formula_of
from pymoo_oa.core.goal import DeclaredGoal
from pymoo_oa.core.memory import Memory, keys_of
from pymoo_oa.core.pareto import FrontEstimate, front_estimate
from pymoo_oa.core.points import MOST_CELLS, Points
from pymoo_oa.core.termination import generation_size
from pymoo_oa.numerics.graph import groups_of

N_STARTING_POINTS = 8  # tuned
N_MEMBERS = 10  # not tuned: they are shown as `pop`; the search does not use them
OPEN_HORIZON, LONG_HORIZON = 1000, 10_000  # tuned: evaluations for each variable; see `_horizon`


class IGEA(BatchAlgorithm):
    """The interaction-guided evolutionary algorithm. It needs no settings.

    On a small budget it models the objective and each constraint, and steps to where the models
    point. On a large one it measures which variables interact, searches independent groups apart,
    and shares the budget among its searches by their results. With several objectives it returns
    their Pareto front. It plans for the number of evaluations in the termination, so give one if
    you know it. It runs no point twice, but to check for noise or to average it away, and ends
    when there is none left.

    Parameters
    ----------
    sampling : a `Sampling`, or starting points as an array, a list of dicts or a `Population`
    x0 : one starting point, in place of `sampling`
    repair : a pymoo `Repair`, which every point goes through before it is evaluated
    noisy : whether a point can give other values when it is run again. By default it finds out.
    models : False searches without models, which cost some milliseconds for each evaluation
    batch_size : how many points `ask` gives at once, as for so many workers. By default it varies.
        On a small budget with a parallel runner, it is the runner's number of workers.

    Other keywords are those of pymoo's `Algorithm`. A generation is one batch of points, or a
    hundred points and more if the termination counts generations. The result also has the
    algorithm's `groups` and `noise`. Under noise its F, G and H are the means of `n_runs` runs, and
    `error` holds their standard errors, in that order.
    """

    _takes_several_objectives = True
    _own_keywords = ("x0", "noisy", "models", "batch_size")
    _not_in_history = (*BatchAlgorithm._not_in_history, "_proposals", "_batches")
    _lasting = (*BatchAlgorithm._lasting, "_without", "_noise", "_labels")
    _without: frozenset[str] = frozenset()  # the parts that an ablation leaves out
    _proposals: Proposals | None = None
    _steady: Points | None = None  # under noise, the point to return
    _noise = 0.0
    _labels: np.ndarray | None = None  # the group of each free variable, once surveyed
    _early: Sequence[Points] = ()  # spare points that came back before the starting points did
    _batches: FullBatches | None = None
    noisy: bool | None = None
    models: bool = True
    batch_size: int | None = None

    def __init__(
        self,
        *,
        sampling: Any = None,
        x0: Any = None,
        repair: Repair | None = None,
        noisy: bool | None = None,
        models: bool = True,
        batch_size: int | None = None,
        **kwargs: Any,
    ) -> None:
        if x0 is not None and sampling is not None:
            raise TypeError("give x0 or sampling, not both; sampling takes any number of points")
        if not isinstance(noisy, bool | np.bool_ | None):
            raise TypeError(f"noisy must be True, False or None, not {noisy!r}")
        if not isinstance(models, bool | np.bool_):
            raise TypeError(f"models must be True or False, not {models!r}")
        sampling = sampling if x0 is None else starts.checked_sampling(x0, "x0")
        super().__init__(sampling=sampling, repair=repair, **({"output": Activity()} | kwargs))
        self.noisy = None if noisy is None else bool(noisy)
        self.models = bool(models)
        self.batch_size = (
            None if batch_size is None else checks.whole_number("batch_size", batch_size, 1)
        )
        self._recent: Points

    @property
    def groups(self) -> list[list[int]]:
        """Lists of variables that are optimised apart. One list, if no survey has been made."""
        if self._labels is None:
            return [list(range(self._space.n_var))]
        labels, free = np.arange(self._space.n_var), np.flatnonzero(self._space.span > 0)
        labels[free] = free[self._labels]
        return groups_of(labels)

    @property
    def noise(self) -> float:
        """The standard deviation of repeated evaluations near the best point; 0 if they agree.

        It is the objective's, or if only constraints are noisy the largest of theirs.
        """
        return self._noise

    def result(self) -> Result:
        if (estimate := self._estimate()) and self.problem.n_obj > 1:
            self._steady = estimate.point
        elif estimate:
            is_same = self._steady is not None and (self._steady.X == estimate.point.X).all()
            extras = self._steady.extras if self._steady and is_same else None
            self._steady = replace(estimate.point, extras=extras)
        result = super().result()
        result.n_runs, result.error = (estimate.n_runs, estimate.error) if estimate else (1, None)
        result.groups, result.noise, result.fit = self.groups, self.noise, None
        if self._scheduler and result.success and (best := self._answer()) and best.n_obj == 1:
            now = self._scheduler.incumbent
            result.fit = judged_fit(now.goal, now.memory.points, best, self._space)
        if self._scheduler and (doubt := self._scheduler.doubt(is_spent=self._room() <= 0)):
            lost, cause = np.isin(np.arange(self._space.n_var), doubt[0]), doubt[1]
            low, high = self._space.lower[lost][0], self._space.upper[lost][0]
            warnings.warn(
                f"{cause}, and the bounds of variable {self._space.names(lost)} are very wide "
                f"({low:g} to {high:g}); narrow them, give x0, or allow more evaluations",
                stacklevel=2,
            )
        return result

    def _estimate(self) -> Estimate | FrontEstimate | None:
        """Under noise, return the best design's estimate; or the search's, if it was cut short."""
        if self._scheduler is None or not (self.noisy or self._noise):
            return None
        latest = self._pending.answered + (self._batches.held if self._batches else [])
        runs = Points.join([self._scheduler.incumbent.memory.points, *latest])
        if runs.n_obj > 1:
            return front_estimate(runs, self.problem.n_eq_constr)
        if self._room() > 0 and self._steady is not None:
            runs = runs.take(np.flatnonzero((runs.X == self._steady.X).all(axis=1)))
        return best_estimate(runs, self.problem.n_eq_constr)

    @property
    def _scheduler(self) -> Scheduler | None:
        return None if self._proposals is None else self._proposals.scheduler

    def _starting_points(self) -> tuple[Points, np.ndarray]:
        # With a formula, steps along the axes from the user's start tell more than random points.
        is_given = isinstance(self.sampling, np.ndarray | list | Population)
        goes_on_alone = is_given and self.problem.n_obj == 1 and formula_of(self.problem)
        usual = N_STARTING_POINTS if self.problem.n_obj == 1 else self._space.n_var + 2
        size = self.batch_size or (1 if goes_on_alone else min(usual, N_STARTING_POINTS))
        known, X = starts.starting_points(self, size)
        return known, X if self.noisy else X[Memory(known).unseen(keys_of(X))]

    def _patience(self) -> int:
        return 2 * super()._patience()

    def _start(self, points: Points) -> None:
        points, self._early = Points.join([points, *self._early]), []
        space, box, memory = self._space, frame.Frame.of(self._space), self._memory_with(points)
        self._recent, self._proposals, self._steady, self._labels = points, None, None, None
        if not len(box):
            self._end = "every variable is fixed, so the space has one point"
            return
        if self.repair is not None and getattr(self.repair, "may_round", True):
            size = min(frame.N_PROBES, MOST_CELLS // space.n_var)
            X = np.vstack([space.lower, space.upper, space.sample(size, np.random.default_rng(0))])
            box = box.with_steps_of(self._repaired, X)
        best, noises = points.take([points.best_row()]), np.zeros(points.outputs.shape[1])
        if self.noisy and (estimate := best_estimate(points, self.problem.n_eq_constr)):
            best = estimate.point  # earlier runs may hold repeats
        best = replace(best, X=space.snap(best.X))
        now = Incumbent(best, box, memory, self.problem.n_eq_constr, self.random_state, noises)
        if formula := formula_of(self.problem):
            now.goal = DeclaredGoal(formula, space)
        without = self._without if self.models else self._without | {"model"}
        kind = Scheduler if points.n_obj == 1 else FrontScheduler
        scheduler = kind(now, len(self._known) > 0, self.noisy, without)
        self._proposals, self._end = Proposals(scheduler), None
        workers = self.batch_size
        if not workers and self.models and evaluations_for_models(box, self._horizon(now)):
            workers = workers_of(self.problem)  # the other searches make batches by themselves
        self._batches = FullBatches(self._proposals, workers) if workers else None

    def _memory_with(self, points: Points) -> Memory:
        """Return a memory of the evaluations that still hold after a change of the problem."""
        if self._scheduler is None:
            return Memory(points)
        earlier = self._scheduler.incumbent.memory.points
        if points.contradicts(earlier):
            return Memory(points)
        inside = (self._space.snap(earlier.X) == earlier.X).all(axis=1)
        return Memory(earlier.take(np.flatnonzero(inside)))

    def _adopt(self, members: Points) -> None:
        if scheduler := self._scheduler:
            memory = scheduler.incumbent.memory
            memory.add(members.take(memory.unseen(keys_of(members.X))))
            scheduler.offer(members if members.n_obj > 1 else members.take([members.best_row()]))

    def _evaluated(self) -> list[Points]:
        if self._scheduler is None:
            return [self._members()]
        unfinished = self._batches.held if self._batches else []
        return [self._scheduler.incumbent.memory.points, *unfinished, *self._early]

    def _resume(self, points: Points) -> None:
        self._start(points)
        if self._noise and self._scheduler and (answer := self._pending.best):
            now, repeats = self._scheduler.incumbent, Estimates(points)
            now.best, now.noises = answer, repeats.deviations[repeats.counts.argmax()]
            # The answer must stay the estimate that it was, and not become the luckiest point.
            self._steady = answer if now.is_noisy and answer.n_obj == 1 else None

    def _may_run_dry(self) -> bool:
        scheduler = self._scheduler
        return scheduler is not None and (self.repair is not None or scheduler.has_seen_all)

    def _propose(self) -> np.ndarray:
        if self._proposals is None:  # as in an entry of the history
            self._start(self._members())
        if not self._pending.generation:
            self._take_up_changes()
        if self._proposals is None:
            return np.empty((0, self._space.n_var))
        scheduler, n_eval = self._proposals.scheduler, self.evaluator.n_eval
        now = scheduler.incumbent
        budget = min(n_eval if self._limit == np.inf else self._limit, now.box.size)
        scheduler.allow_repeats(
            max(tuning.LEAST_NOISE_CHECKS, int(tuning.NOISE_CHECK_SHARE * budget))
        )
        X = now.best.X[:0]
        if not scheduler.is_used_up:
            X = (self._batches or self._proposals).next_points(self._horizon(now), self._repaired)
        if not len(X):
            self._end = f"all {len(now.memory.rows):,} points of the space have been evaluated"
        return X

    def _spare_point(self, running: np.ndarray) -> np.ndarray | None:
        """Return an extra point for a worker that is idle while the batch is out, or None."""
        if self._proposals is not None:
            return self._proposals.spare(running, self._repaired)
        x = self._repaired(self._space.sample(1, self.random_state))
        return None if keys_of(x)[0] in keys_of(np.vstack([running, self._known.X])) else x[0]

    def _absorb_spare(self, points: Points) -> None:
        if self._proposals is None or self._has_more_constraints(points):
            self._early = [*self._early, points]
        else:
            self._proposals.take_spare(points)

    def _has_more_constraints(self, points: Points) -> bool:
        """Whether these are the first runs to work, which showed a formula's constraints."""
        scheduler = self._scheduler
        return bool(scheduler and points.table.shape[1] != scheduler.incumbent.best.table.shape[1])

    def _start_afresh(self, points: Points) -> None:
        assert self._scheduler is not None
        earlier, self._proposals = self._scheduler.incumbent.memory.points, None
        self._start(Points.join([earlier, points]))

    def _horizon(self, now: Incumbent) -> int:
        """Return how many evaluations to plan for: the rest of the budget, unless that is vast."""
        if (room := self._room()) == np.inf:
            return max(now.spent, OPEN_HORIZON * len(now.box))
        return int(min(room, max(4 * now.spent, LONG_HORIZON * len(now.box))))

    def _absorb(self, points: Points) -> bool:
        self._recent = points
        if self._has_more_constraints(points):
            self._start_afresh(points)
        elif self._proposals is not None:
            (self._batches or self._proposals).take(points)
            scheduler = self._proposals.scheduler
            now, searcher = scheduler.incumbent, scheduler.searcher
            self._labels = scheduler.links.labels if scheduler.links.surveyed else None
            if points.n_obj > 1:
                self._noise, self._steady = float(searcher.noises.max()) if searcher else 0, None
            elif searcher and (noises := searcher.noises).any():
                self._noise, best = float(noises[0] or noises.max()), self._pending.best
                self._steady = searcher.answer.point if searcher.answer else now.best
                if best and best.key()[:2] < self._steady.key()[:2] and not noises[1:].any():
                    self._steady = best  # it alone is feasible, and not by luck
        size = generation_size(self.termination, self._patience())
        return size == 1 or sum(map(len, self._pending.generation)) >= size

    def _answer(self) -> Points | None:
        return self._steady or self._pending.answer

    def _members(self) -> Points:
        """Return the answer so far and the best of the last batch, or else the front."""
        answer, last = self._answer(), self._recent
        assert answer is not None
        if answer.n_obj > 1:
            return answer
        others = last.best_first()[:N_MEMBERS]
        others = others[(last.X[others] != answer.X).any(axis=1)][: N_MEMBERS - 1]
        return Points.join([answer, last.take(others)])

    def _snapshot(self) -> Any:
        self._recent = self._members()  # not the whole of a large batch
        evaluated, self._views.evaluated = self._views.evaluated, []
        snapshot = super()._snapshot()
        self._views.evaluated = evaluated
        return snapshot
