"""Ask for one point at a time and tell the values in any order, with any pymoo algorithm."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling

from pymoo_oa.algorithms.base.algorithm import BatchAlgorithm
from pymoo_oa.algorithms.base.interrupts import HeldInterrupt
from pymoo_oa.algorithms.base.views import judge_result
from pymoo_oa.core.memory import Memory, keys_of
from pymoo_oa.core.pending import PendingBatch
from pymoo_oa.core.points import Points, unevaluated
from pymoo_oa.core.space import Space
from pymoo_oa.core.termination import evaluation_limit


class Ask(NamedTuple):
    id: int
    x: np.ndarray  # in the numbers of the stream's `space`


class Stream:
    """The batches of an algorithm that has been set up, as single points with ids.

    `known` are points with values, to start from. `again` are points to evaluate first. `spent`
    evaluations of the budget are gone already. No point is handed out past the budget.
    """

    space: Space

    def __init__(self, algorithm: Any, spent: int) -> None:
        self.algorithm = algorithm
        algorithm.evaluator.n_eval = spent
        self.running: dict[int, np.ndarray] = {}
        self._ids = itertools.count()
        self._batch: np.ndarray | None = None
        self._answers: list[Points | None] = []  # for the batch's points that were handed out
        self._places: dict[int, int] = {}  # in the batch, by id; a spare point has none

    @staticmethod
    def of(
        algorithm: Any,
        known: Points | None = None,
        again: np.ndarray | None = None,
        spent: int = 0,
        work: Callable[[], object] | None = None,
    ) -> "Stream":
        """Wrap an algorithm. If it evaluates within `ask`, `work` is called to run the points."""
        problem = algorithm.problem
        none = np.empty((0, Space(problem).n_var))
        known = Points.from_outputs(none, {}, problem, 1) if known is None else known
        again = none if again is None else again
        if isinstance(algorithm, BatchAlgorithm):
            return _Ours(algorithm, known, again, spent)
        return _Stock(algorithm, known, again, spent, work)

    def ask(self) -> Ask | None:
        """Return the next point, or None until a running one is told. If none runs, it is over."""
        if self._room() <= 0:
            return None
        if self._batch is None:
            self._batch, self._answers = self._open(), []
        if self._batch is None:
            return None
        number = next(self._ids)
        if len(self._answers) < len(self._batch):
            x, self._places[number] = self._batch[len(self._answers)], len(self._answers)
            self._answers.append(None)
        elif (x := self._spare()) is None:
            return None
        self.running[number] = x
        return Ask(number, x)

    def tell(self, number: int, out: Mapping[str, Any], *, is_free: bool = False) -> None:
        """Take a point's F, G and H, with NaN if it failed. A free value is not counted."""
        algorithm, X = self.algorithm, self.running.pop(number)[None]
        rows = {name: np.asarray(values, dtype=float)[None] for name, values in out.items()}
        point = Points.from_outputs(X, rows, algorithm.problem, algorithm.n_iter or 1)
        algorithm.evaluator.n_eval += not is_free
        self._pending.consider(point)
        if number not in self._places:
            self._take_spare(point)
            return
        self._answers[self._places.pop(number)] = point
        if not self._places and self._batch is not None and len(self._answers) == len(self._batch):
            answers, self._batch, self._answers = self._told(), None, []
            self._close(Points.join(answers))

    def result(self) -> Result:
        raise NotImplementedError

    @property
    def _pending(self) -> PendingBatch:
        raise NotImplementedError

    def _open(self) -> np.ndarray | None:
        """Return the next batch, which is not empty, unless the run has ended."""
        raise NotImplementedError

    def _close(self, points: Points) -> None:
        raise NotImplementedError

    def _spare(self) -> Any:
        return None

    def _take_spare(self, point: Points) -> None:
        raise NotImplementedError

    def _room(self) -> float:
        limit = evaluation_limit(self.algorithm.termination)
        return limit - self.algorithm.evaluator.n_eval - len(self.running)

    def _told(self) -> list[Points]:
        """Return the batch's answers, up to the first that is missing."""
        return list(itertools.takewhile(lambda each: each is not None, self._answers))  # type: ignore[arg-type]


class _Ours(Stream):
    """While its batch is out, an algorithm with `_spare_point` keeps further workers busy."""

    def __init__(self, algorithm: Any, known: Points, again: np.ndarray, spent: int) -> None:
        super().__init__(algorithm, spent)
        self._spares: list[Points] = []  # those that no generation has shown yet
        given = algorithm.sampling
        algorithm._read_budget()
        algorithm._next_points()
        if len(known) or len(again):
            self._start_warm(known, again, 0 if isinstance(given, Sampling | None) else len(given))
        self._open_start()

    @property
    def space(self) -> Space:  # type: ignore[override]
        return self.algorithm._space

    @property
    def _pending(self) -> PendingBatch:
        return self.algorithm._pending

    def result(self) -> Result:
        algorithm = self.algorithm
        if (told := self._told()) or self._spares:
            self._pending.generation += self._spares
            if told:
                self._pending.record(Points.join(told))
            self._spares, self._answers, self._batch = [], [], None
            algorithm._report_generation()
            algorithm.callback(algorithm)
            algorithm._leave_callback()
        algorithm.finalize()
        return algorithm.result()

    def _start_warm(self, known: Points, again: np.ndarray, n_given: int) -> None:
        """Start from known points, with the user's own and as many usual ones as are needed."""
        algorithm, pending = self.algorithm, self._pending
        assert pending.waiting is not None
        given, usual = algorithm._known, pending.waiting
        again = again[(algorithm._repaired(again) == again).all(axis=1)]
        known = Points.join([known, given.take(Memory(known).unseen(keys_of(given.X)))])
        X = np.vstack([again, usual])
        new = np.array(Memory(known).unseen(keys_of(X)), dtype=int)
        is_asked_for = new < len(again) + n_given - len(given)
        is_needed = np.arange(len(new)) < len(usual) + len(given) - len(known)
        algorithm._known, pending.waiting = known, X[new[is_asked_for | is_needed]]
        pending.consider(known)

    def _open_start(self) -> None:
        """Close the starting batch at once if none of its points needs an evaluation."""
        if (waiting := self._pending.waiting) is not None and not len(waiting):
            self._close(Points.from_outputs(waiting, {}, self.algorithm.problem, 1))

    def _open(self) -> np.ndarray | None:
        if self.algorithm.has_next():
            self.algorithm._next_points()
        return self._pending.waiting if self.algorithm.has_next() else None

    def _close(self, points: Points) -> None:
        self._pending.generation += self._spares
        self._spares = []
        self.algorithm._read_budget()
        self.algorithm._receive(points, HeldInterrupt())

    def _spare(self) -> np.ndarray | None:
        algorithm = self.algorithm
        if not hasattr(algorithm, "_spare_point") or not self.running:
            return None
        x = algorithm._spare_point(np.array(list(self.running.values())))
        return None if x is None else algorithm._repaired(np.reshape(x, (1, -1)))[0]

    def _take_spare(self, point: Points) -> None:
        self._spares.append(point)
        self.algorithm._absorb_spare(point)


class _Spent(BaseException):
    """The budget ran out inside an operator. No algorithm catches a `BaseException`."""


class _Stock(Stream):
    """A stream for one of pymoo's own algorithms, which is told only whole batches."""

    def __init__(
        self,
        algorithm: Any,
        known: Points,
        again: np.ndarray,
        spent: int,
        work: Callable[[], object] | None,
    ) -> None:
        super().__init__(algorithm, spent)
        self.space = Space(algorithm.problem, numpy_scalars=True)
        self._book, self._work = PendingBatch(), work
        self._book.consider(known)
        self._warm = np.vstack([again, known.X[known.best_first()]])
        self._asked: Population | None = None
        self._is_inside = self._is_cut = False
        algorithm.evaluator.eval = self._evaluate_inside

    @property
    def _pending(self) -> PendingBatch:
        return self._book

    def result(self) -> Result:
        algorithm, best = self.algorithm, self._book.answer
        vars(algorithm.evaluator).pop("eval", None)
        if algorithm.start_time is None:
            algorithm._initialize()
        algorithm.opt = None if best is None else best.population(algorithm.problem, self.space)
        algorithm.display.finalize()
        result = algorithm.result()
        result.algorithm = algorithm
        judge_result(result, best, algorithm.evaluator.n_eval)
        return result

    def _open(self) -> np.ndarray | None:
        algorithm = self.algorithm
        try:
            while not self._is_cut and algorithm.has_next():
                asked = algorithm.ask()
                if len(self._warm):
                    self._start_warm(asked)
                if asked is None:
                    algorithm.tell()
                elif len(new := self._unevaluated(asked)):
                    self._asked = asked
                    return self._numbers(new)
                else:
                    algorithm.tell(infills=asked)
        except _Spent:
            pass
        return None

    def _start_warm(self, asked: Any) -> None:
        """Put the best known points in place of the first ones that the algorithm asks for."""
        warm, self._warm = self._warm, self._warm[:0]
        if asked is None or not len(members := self._unevaluated(asked)):
            return
        rest = self._numbers(members)
        is_new = ~np.isin(keys_of(rest), keys_of(warm))
        typed = self.space.typed(np.vstack([warm, rest[is_new]])[: len(members)])
        for member, fresh in zip(members, unevaluated(typed, [1] * len(typed)), strict=False):
            member.X = fresh.X

    def _close(self, points: Points) -> None:
        asked, self._asked = self._asked, None
        problem, failed = self.algorithm.problem, points.value == np.inf
        points = points.take(np.arange(len(points)))
        points.outputs[failed] = np.inf  # pymoo lets NaN win a comparison
        shown = points.population(problem, self.space)
        for member, values in zip(self._unevaluated(asked), shown, strict=True):
            member.F, member.G, member.H, member.CV = values.F, values.G, values.H, values.CV
            member.evaluated.update(values.evaluated)
        if self.algorithm.evaluator.callback:
            self.algorithm.evaluator.callback(asked)
        if not self._is_inside:
            try:
                self.algorithm.tell(infills=asked)
            except _Spent:
                return

    def _evaluate_inside(self, problem: Any, asked: Any, *args: Any, **kwargs: Any) -> Any:
        """Send an operator's own evaluations to the workers, and count them."""
        if self._work is None:
            raise TypeError(f"{type(self.algorithm).__name__} evaluates points inside ask()")
        if len(new := self._unevaluated(asked)):
            self._asked, self._batch, self._answers = asked, self._numbers(new), []
            self._is_inside = True
            while self._asked is not None:
                if not self.running and self._room() <= 0:
                    self._is_cut = True
                    raise _Spent
                self._work()
            self._is_inside = False
        return asked

    def _room(self) -> float:
        is_between = self._is_inside and self._batch is None
        return 0 if is_between or self._is_cut else super()._room()

    def _numbers(self, members: list[Any]) -> np.ndarray:
        X = [member.X for member in members]
        return self.space.snap(self.space.checked(type(self.algorithm).__name__, X, len(X)))

    @staticmethod
    def _unevaluated(asked: Any) -> list[Any]:
        members = asked if isinstance(asked, Population) else [asked]
        return [member for member in members if "F" not in member.evaluated]
