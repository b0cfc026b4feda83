"""The base class of our algorithms, and the one place where they evaluate points."""

import copy
import time
import warnings
from typing import Any

import numpy as np
from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair, Repair
from pymoo.core.result import Result
from pymoo.util.display.single import SingleObjectiveOutput

from pymoo_oa.algorithms.base import checkpoint, evaluation, starts
from pymoo_oa.algorithms.base.display import ResumableDisplay
from pymoo_oa.algorithms.base.interrupts import HeldInterrupt
from pymoo_oa.algorithms.base.views import Views, judge_result, read_only
from pymoo_oa.core import checks
from pymoo_oa.core.pending import PendingBatch
from pymoo_oa.core.points import Points, unevaluated
from pymoo_oa.core.space import Space
from pymoo_oa.core.termination import checked_termination, evaluation_limit, stagnation

_PYMOO_KEYWORDS = (
    *("termination", "output", "display", "callback", "archive", "return_least_infeasible"),
    *("save_history", "verbose", "seed", "evaluator"),
)


class BatchAlgorithm(Algorithm):
    """An algorithm that proposes batches of points, as arrays, and takes in their values.

    A subclass writes the hooks, which come first. It never sees a batch that the budget cut short,
    and keeps its state in plain attributes, so that it can be pickled. `next` runs a generation;
    `ask` and `tell` run one batch of it.
    """

    archive: Any
    display: Any
    is_initialized: bool
    start_time: float | None
    _end: str | None = None  # why the run ended before its termination did
    _takes_several_objectives = False
    _own_keywords: tuple[str, ...] = ()  # a subclass's, for the hint after a misspelt one
    _not_in_history: tuple[str, ...] = ("history", "callback", "display")
    _lasting: tuple[str, ...] = ("_end", "_in_callback")  # plain values that outlast a release

    opt = read_only("opt", "the best point, or the front", lambda self: self._answer())
    off = read_only("off", "the last generation, trials too", lambda self: self._views.joined())

    def __init__(self, sampling: Any = None, repair: Repair | None = None, **kwargs: Any) -> None:
        known = (*self._own_keywords, "sampling", "repair", *_PYMOO_KEYWORDS)
        checks.known_keywords(type(self).__name__, kwargs, known)
        self._pending, self._views, self._in_callback = PendingBatch(), Views(), False
        self._known: Points  # the starting points that came with their values
        super().__init__(**({"output": SingleObjectiveOutput()} | kwargs))
        if repair is not None:
            checks.instance("repair", repair, Repair)
        self.sampling, self.repair = starts.checked_sampling(sampling), repair
        self.n_iter: int = 1

    # The hooks

    def _starting_points(self) -> tuple[Points, np.ndarray]:
        """Return the starting points whose values are known, and those still to evaluate."""
        raise NotImplementedError

    def _start(self, points: Points) -> None:
        """Take in the starting points."""
        raise NotImplementedError

    def _propose(self) -> np.ndarray:
        """Points to evaluate, which have been through `_repaired`. To give none, set `_end`."""
        raise NotImplementedError

    def _may_run_dry(self) -> bool:
        """Whether only a call of `_propose` can tell if there is a point left."""
        return False

    def _absorb(self, points: Points) -> bool:
        """Take in the proposed points. Return whether they end a generation."""
        raise NotImplementedError

    def _members(self) -> Points:
        """Return the population, best first."""
        raise NotImplementedError

    def _adopt(self, members: Points) -> None:
        """Go on with a population that the user has changed."""
        self._start(members)

    def _evaluated(self) -> list[Points]:
        """Return the points that a checkpoint keeps for later releases."""
        return [self._members()]

    def _resume(self, points: Points) -> None:
        """Go on from the points of another release's checkpoint, without its searches."""
        self._start(points)

    def _answer(self) -> Points | None:
        """Return the point that a result shows, or with several objectives the front."""
        return self._pending.answer

    def _patience(self) -> int:
        """Return how many evaluations without progress end a run that has no termination."""
        return max(2000, 500 * self._space.n_var)

    # pymoo's interface

    def setup(
        self, problem: Any, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> "BatchAlgorithm":
        name = type(self).__name__
        checks.known_keywords(f"The run of {name}", kwargs, (*_PYMOO_KEYWORDS, "progress", "pf"))
        if isinstance(self, AdaptiveConstraintHandling):
            raise TypeError(
                f"{name} does not count evaluations, so no budget would end. Use the plain "
                "algorithm, which puts feasible points first, or ConstraintsAsPenalty"
            )
        if self.start_time is not None:
            raise RuntimeError(f"this {name} has already started; set up a new one")
        if problem.n_obj != 1 and not self._takes_several_objectives:
            raise ValueError(
                f"{name} minimises one objective, but the problem has n_obj={problem.n_obj}; "
                "for several use IGEA()"
            )
        self._space = Space(problem, numpy_scalars=True)
        given = {key: value for key, value in kwargs.items() if value is not None}
        self.termination = given.pop("termination", self.termination)
        if self.termination is None:
            self.termination = stagnation(problem.n_obj, self._patience())
        if evaluation_limit(self.termination) < 1:
            raise ValueError("termination must allow at least 1 evaluation")
        needs_display = given.get("display", self.display) is None
        super().setup(problem, **given)
        if needs_display:
            self.display = ResumableDisplay(self.output, verbose or self.verbose, progress)
        return self

    def has_next(self) -> bool:
        self._read_budget()
        if self._pending.handed_out is not None:
            return True
        if self._room() <= 0 or self.termination.has_terminated():
            return False
        if self._pending.waiting is None and not self._in_callback and self._may_run_dry():
            with HeldInterrupt():
                self._next_points()
        return self._end is None

    def run(self) -> Result:
        if not self.has_next() and not self._in_callback:
            warnings.warn(
                "this run has already ended, and minimize() ignores a new termination for it; to "
                "go on, set algorithm.termination = EvaluationBudget(n) with a larger n",
                stacklevel=2,
            )
        try:
            with HeldInterrupt() as interrupt:
                while self.has_next():
                    self._run_generation(interrupt)
        except BaseException as error:
            self.display.finalize()
            if hasattr(error, "add_note"):
                error.add_note("pymoo_oa.running_algorithm(error) returns the run so far.")
            raise
        self._leave_callback()
        self.finalize()
        return self.result()

    def next(self) -> None:
        self._read_budget()
        with HeldInterrupt() as interrupt:
            self._run_generation(interrupt)
        if not self.has_next():
            self.finalize()

    def infill(self) -> Population:
        """Return the points to evaluate next, within the budget. They repeat until told."""
        self._read_budget()
        with HeldInterrupt() as interrupt:
            while self._pending.handed_out is None:
                if self._room() <= 0:
                    return Population.empty()
                if len(X := self._next_points()):
                    self._pending.hand_out(self._space.typed(X), self.evaluator, self.n_iter)
                elif self._end is None:  # a warm start that needs no evaluation
                    self._receive(self._evaluate(X, interrupt), interrupt)
        return self._pending.handed_out

    def advance(self, infills: Population | None = None, **kwargs: Any) -> Population | Result:
        """Take the values of the last `ask`, in any order."""
        self._read_budget()
        if (asked := self._pending.handed_out) is not None:
            with HeldInterrupt() as interrupt:
                points = self._pending.take_back(asked if infills is None else infills, self)
                self._receive(points, interrupt)
        elif infills is None or len(infills):
            raise ValueError("tell() must follow ask(); to start from known points use sampling=")
        if self.has_next():
            return self.opt
        self.finalize()
        return self.result()

    def result(self) -> Result:
        if self.start_time is None:
            raise RuntimeError("there is no result yet; call run(), or use minimize()")
        result = super().result()
        result.algorithm = self
        judge_result(result, self._answer(), self.evaluator.n_eval)
        if self._end:
            result.message = "; ".join(filter(None, [self._end, result.message]))
        return result

    @property
    def termination(self) -> Any:
        return self.__dict__["termination"]

    @termination.setter
    def termination(self, value: Any) -> None:
        self.__dict__["termination"] = checked_termination(value)

    @property
    def pop(self) -> Population | None:
        if "pop" not in self._views.shown:
            if (points := self._shown_members()) is None:
                return None
            for rank, member in enumerate(self._view("pop", points)):
                member.data["rank"] = rank
        return self._views.shown["pop"][1]

    @pop.setter
    def pop(self, value: Population | None) -> None:
        if value is not None:
            if not self.is_initialized:
                raise AttributeError("to start from a population, pass it as sampling=")
            self._views.shown["pop"] = (self._members(), value)

    # One batch's way: propose, evaluate, receive

    def _run_generation(self, interrupt: HeldInterrupt) -> None:
        ended = False
        while not ended and (self._pending.handed_out is not None or self._room() > 0):
            X = self._next_points()
            ended = self._end is not None or self._receive(self._evaluate(X, interrupt), interrupt)

    def _next_points(self) -> np.ndarray:
        self._leave_callback()
        pending, room = self._pending, self._room()
        if pending.waiting is None and self.is_initialized:
            X = self._propose()
            if self._end is not None:
                return X
            pending.waiting = X
        elif pending.waiting is None:
            self.start_time, self.n_iter = time.time(), 1
            self._known, pending.waiting = self._starting_points()
            pending.consider(self._known)
        waiting = pending.waiting
        return waiting if len(waiting) <= room else waiting[: max(int(room), 0)]

    def _evaluate(self, X: np.ndarray, interrupt: HeldInterrupt) -> Points:
        evaluator, pop = self.evaluator, self._pending.handed_out
        if pop is None and (evaluation.is_plain(evaluator) or not len(X)):
            # Nobody is watching, so spare the cost of a Population.
            done: list[dict[str, np.ndarray]] = []
            try:
                if len(X):
                    interrupt.let_through(evaluation.evaluate_arrays, self, X, done)
            except BaseException:
                if done and len(points := evaluation.as_points(self, X, done)) < len(X):
                    evaluator.n_eval += len(points)
                    self._pending.record(points)
                raise
            evaluator.n_eval += len(X)
            return evaluation.as_points(self, X, done)
        if pop is None:
            pop = self._pending.hand_out(self._space.typed(X), evaluator, self.n_iter)
        if not all(member.evaluated for member in pop):  # else this run resumes from a hook
            interrupt.let_through(evaluation.evaluate_population, self, pop)
        return self._pending.take_back(pop, self)

    def _receive(self, points: Points, interrupt: HeldInterrupt) -> bool:
        """Book the values, and report if they end the generation or the budget."""
        batch, ended = self._pending.record(points), False
        if batch is not None and self._pending.is_orphaned:
            self._adopt(Points.join([self._members(), batch]))
            self._pending.is_orphaned, ended = False, True
        elif batch is not None and self.is_initialized:
            ended = self._absorb(batch)
        elif batch is not None:
            self._start(Points.join([self._known, batch]))
            self.is_initialized = ended = True
        if ended := ended or self._room() <= 0:
            self._report_generation()
            interrupt.let_through(self.callback, self)
            self._leave_callback()
        return ended

    def _report_generation(self) -> None:
        """Do all that pymoo does after a generation, up to the callback."""
        self._views.evaluated, self._pending.generation = self._pending.generation, []
        self._views.shown.pop("pop", None)
        self._in_callback = True
        if self.archive is not None:
            points = Points.join([self._known] * (self.n_iter == 1) + self._views.evaluated)
            self.archive = self.archive.add(points.population(self.problem, self._space))
        self.termination.update(self)
        self.display(self)
        if self.save_history:
            self.history.append(self._snapshot())

    def _leave_callback(self) -> None:
        """Count the generation. A run that was pickled in its callback does so when it resumes."""
        if self._in_callback:
            self._in_callback, self.n_iter = False, self.n_iter + 1

    def _read_budget(self) -> None:
        """Between any two generations the user may have changed the termination."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) first, or use minimize(problem, algorithm)")
        self._limit = evaluation_limit(self.termination)

    def _room(self) -> float:
        return 0 if self._end else self._limit - self.evaluator.n_eval

    # For the hooks to call

    def _repaired(self, X: np.ndarray, repair: Repair | None = None, tries: int = 10) -> np.ndarray:
        """Return `X` in bounds, whole where it must be, and through the user's repairs.

        A point for which a repair gives NaN is skipped, and a random one takes its place.
        """
        X = self._space.snap(X)
        for each in (repair, self.repair):
            if each is not None and type(each) is not NoRepair and len(X):
                repaired = each(self.problem, self._population_of(X), **self._context()).get("X")
                X, space = self._space.checked("repair", repaired, len(X), tries > 0), self._space
                if (lost := np.isnan(X).any(axis=1)).any():
                    others = space.sample(int(lost.sum()), self.random_state)
                    X[lost] = self._repaired(others, repair, tries - 1)
                if repaired.dtype.kind in "iu" and not space.integer and space.keys is None:
                    space = Space(self.problem, integer=True)
                    if not self.is_initialized:  # then every point of the run is whole
                        self._space = space
                X = space.snap(X)
        return X

    def _take_up_changes(self) -> None:
        """Callbacks written for pymoo may change the bounds or `pop`. Call between generations."""
        if not self._space.matches(self.problem):
            self._space = Space(self.problem, self._space.integer, numpy_scalars=True)
            self._start(self._members())
        if "pop" not in self._views.shown:
            return
        shown, pop = self._views.shown["pop"]
        members = Points.from_population(pop, self.problem, self._space, self.n_iter)
        if members.contradicts(shown):  # the problem has changed, so older values are void
            self._pending.best = None
            self._pending.consider(members)
            self._start(members)
        elif members.extras is not None or not np.array_equal(members.X, shown.X):
            self._pending.consider(members)
            self._adopt(members)
        else:
            return
        del self._views.shown["pop"]

    def _population_of(self, X: np.ndarray) -> Population:
        return unevaluated(self._space.typed(X), [self.n_iter] * len(X))

    def _context(self) -> dict[str, Any]:
        """Return the keywords that pymoo's operators expect."""
        return {"algorithm": self, "random_state": self.random_state}

    # Views and copies

    def _view(self, name: str, points: Points | None) -> Any:
        return None if points is None else self._views.of(name, points, self.problem, self._space)

    def _shown_members(self) -> Points | None:
        """Return the members, joined by the points of a batch that the budget cut short."""
        if not (cut_short := self._pending.answered):
            return self._members() if self.is_initialized else None
        members = self._members() if self.is_initialized else self._known
        points = Points.join([members, *cut_short])
        return points.take(points.best_first()[: len(members) if self.is_initialized else None])

    def _snapshot(self) -> "BatchAlgorithm":
        # Shared, not copied: any of these may be large, hold a growing log, or refuse a copy.
        shared = (self, self.problem, self.sampling, self.evaluator.callback, self._known)
        memo: dict[int, Any] = {id(part): part for part in shared}
        memo[id(self.evaluator)] = copy.copy(self.evaluator)
        snapshot = copy.copy(self)
        snapshot.__dict__.update(dict.fromkeys(self._not_in_history))
        return copy.deepcopy(snapshot, memo)

    def __getstate__(self) -> dict[str, Any]:
        return checkpoint.state_of(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        checkpoint.restore(self, state)
