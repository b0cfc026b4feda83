"""The loop that every algorithm here shares, and the one place where points are evaluated."""

import time
import warnings
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_oa.algorithms.facade import Facade
from pymoo_oa.algorithms.interrupts import HeldInterrupt
from pymoo_oa.algorithms.points import Points
from pymoo_oa.termination import evaluation_limit


class BatchAlgorithm(Facade):
    """An algorithm that proposes batches of points, as arrays, and takes in their values.

    A subclass writes `_start`, `_propose`, `_absorb` and `_members`. It never sees a batch that
    the budget cut short, and keeps its state in plain attributes, so that it can be pickled.
    `next` runs a generation; `ask` and `tell` run one batch of it.
    """

    def _propose(self) -> np.ndarray:
        """One or more points to evaluate, which have been through `_repaired`."""
        raise NotImplementedError

    def _absorb(self, points: Points) -> bool:
        """Take in the proposed points. Return whether they end a generation."""
        raise NotImplementedError

    def has_next(self) -> bool:
        self._read_budget()
        if self._ledger.handed_out is not None:
            return True
        return self.evaluator.n_eval < self._limit and not self.termination.has_terminated()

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
        """The points to evaluate next: the same until they are told, none past the budget."""
        self._read_budget()
        with HeldInterrupt() as interrupt:
            while self._ledger.handed_out is None:
                if self._room() <= 0:
                    return Population.empty()
                X = self._next_points()
                if len(X):
                    self._ledger.hand_out(self._space.typed(X), self.evaluator, self.n_iter)
                else:  # a warm start that needs no evaluation
                    self._receive(self._evaluate(X, interrupt), interrupt)
        return self._ledger.handed_out

    def advance(self, infills: Population | None = None, **kwargs: Any) -> Population | Result:
        """Take the values of the last `ask`, in any order."""
        self._read_budget()
        asked = self._ledger.handed_out
        if asked is not None:
            with HeldInterrupt() as interrupt:
                points = self._ledger.take_back(asked if infills is None else infills, self)
                self._receive(points, interrupt)
        elif infills is None or len(infills):
            raise ValueError("tell() must follow ask(); to start from known points use sampling=")
        if self.has_next():
            return self.opt
        self.finalize()
        return self.result()

    def _read_budget(self) -> None:
        """Between any two generations the user may have changed the termination."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) first, or use minimize(problem, algorithm)")
        self._limit = evaluation_limit(self.termination)

    def _room(self) -> float:
        return self._limit - self.evaluator.n_eval

    def _run_generation(self, interrupt: HeldInterrupt) -> None:
        ended = False
        while not ended and (self._ledger.handed_out is not None or self._room() > 0):
            ended = self._receive(self._evaluate(self._next_points(), interrupt), interrupt)

    def _next_points(self) -> np.ndarray:
        self._leave_callback()
        ledger = self._ledger
        if ledger.waiting is None:
            if self.is_initialized:
                ledger.waiting = self._propose()
            else:
                self.start_time, self.n_iter = time.time(), 1
                self._known, ledger.waiting = self._starting_points()
                ledger.consider(self._known)
        room = self._room()
        return (
            ledger.waiting if len(ledger.waiting) <= room else ledger.waiting[: max(int(room), 0)]
        )

    def _evaluate(self, X: np.ndarray, interrupt: HeldInterrupt) -> Points:
        evaluator, ledger = self.evaluator, self._ledger
        if ledger.handed_out is None and (_is_plain(evaluator) or not len(X)):
            # Nobody is watching, so spare the cost of a Population.
            out = interrupt.let_through(self._outputs, X) if len(X) else {}
            points = Points.from_outputs(X, out, self.problem, self.n_iter)
            evaluator.n_eval += len(X)
            return points
        pop = ledger.handed_out
        if pop is None:
            pop = ledger.hand_out(self._space.typed(X), evaluator, self.n_iter)
        if not all(member.evaluated for member in pop):  # else this run resumes from a hook
            interrupt.let_through(lambda: evaluator.eval(self.problem, pop, algorithm=self))
        return ledger.take_back(pop, self)

    def _outputs(self, X: np.ndarray) -> dict[str, np.ndarray]:
        problem, wanted = self.problem, self.evaluator.evaluate_values_of
        if wanted == ["F", "G", "H"] and not problem.n_constr and _is_unwrapped(problem):
            wanted = ["F"]  # empty constraints cost time, but ConstraintsAsPenalty needs them
        return problem.evaluate(
            self._space.typed(X),
            return_values_of=wanted,
            return_as_dictionary=True,
            algorithm=self,
        )

    def _receive(self, points: Points, interrupt: HeldInterrupt) -> bool:
        """Book the values, and report if they end the generation or the budget."""
        batch, ended = self._ledger.record(points), False
        if batch is not None and self.is_initialized:
            ended = self._absorb(batch)
        elif batch is not None:
            self._start(Points.join([self._known, batch]))
            self.is_initialized = ended = True
        if ended or self._room() <= 0:
            self._report_generation()
            interrupt.let_through(self.callback, self)
            self._leave_callback()
            return True
        return False


def _is_plain(evaluator: Evaluator) -> bool:
    return type(evaluator) is Evaluator and not evaluator.callback and "eval" not in vars(evaluator)


def _is_unwrapped(problem: Any) -> bool:
    kind: Any = type(problem)
    return issubclass(kind, Problem) and (kind.do, kind.evaluate) == (Problem.do, Problem.evaluate)
