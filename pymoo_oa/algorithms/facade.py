"""What pymoo and its users see of a run. Each `Population` is built only when it is read."""

import copy
import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_oa.algorithms.configured import Configured
from pymoo_oa.algorithms.ledger import Ledger
from pymoo_oa.algorithms.points import Points
from pymoo_oa.space import Space


class Facade(Configured):
    archive: Any
    is_initialized: bool

    def __init__(self, **kwargs: Any) -> None:
        self._ledger = Ledger()
        self._views: dict[str, tuple[Points, Population]] = {}
        self._last_generation: list[Points] = []
        self._known: Points  # the starting points that came with their values
        self._in_callback = False
        super().__init__(**kwargs)
        self.n_iter: int = 1

    def _start(self, points: Points) -> None:
        """Take in the starting points."""
        raise NotImplementedError

    def _members(self) -> Points:
        """The population, best first."""
        raise NotImplementedError

    def _adopt(self, members: Points) -> None:
        """Go on with a population that the user has changed."""
        raise NotImplementedError

    def _answer(self) -> Points | None:
        """The point to return."""
        return self._ledger.best

    @property
    def opt(self) -> Population | None:
        return self._view("opt", self._answer())

    @opt.setter
    def opt(self, value: Any) -> None:
        if value is not None:
            raise AttributeError("opt is the best point evaluated and cannot be set")

    @property
    def off(self) -> Population | None:
        """Every point that the last generation evaluated, trials too."""
        if not self._last_generation:
            return None
        self._last_generation = [Points.join(self._last_generation)]
        return self._view("off", self._last_generation[0])

    @off.setter
    def off(self, value: Any) -> None:
        if value is not None:
            raise AttributeError("off is the last generation and cannot be set")

    @property
    def pop(self) -> Population | None:
        if "pop" not in self._views:
            points = self._shown_members()
            if points is None:
                return None
            for rank, member in enumerate(self._view("pop", points)):
                member.data["rank"] = rank
        return self._views["pop"][1]

    @pop.setter
    def pop(self, value: Population | None) -> None:
        if value is not None:
            if not self.is_initialized:
                raise AttributeError("to start from a population, pass it as sampling=")
            self._views["pop"] = (self._members(), value)

    def _shown_members(self) -> Points | None:
        """The members, joined by the points of a batch that the budget cut short."""
        cut_short = self._ledger.answered
        if not self.is_initialized:
            if not cut_short:
                return None
            points = Points.join([self._known, *cut_short])
            return points.take(points.best_first())
        members = self._members()
        if not cut_short:
            return members
        points = Points.join([members, *cut_short])
        return points.take(points.best_first()[: len(members)])

    def _view(self, name: str, points: Points | None) -> Any:
        if points is None:
            return None
        if name not in self._views or self._views[name][0] is not points:
            self._views[name] = (points, points.population(self.problem, self._space))
        return self._views[name][1]

    def _take_up_changes(self) -> None:
        """Callbacks written for pymoo may change the bounds or `pop`. Call between generations."""
        if not self._space.matches(self.problem):
            self._space = Space(self.problem, self._space.integer)
            self._start(self._members())
        if "pop" not in self._views:
            return
        shown, pop = self._views["pop"]
        members = Points.from_population(pop, self.problem, self.n_iter)
        if members.contradicts(shown):  # the problem has changed, so older values are void
            self._ledger.best = None
            self._ledger.consider(members)
            self._start(members)
        elif members.extras is not None or not np.array_equal(members.X, shown.X):
            self._ledger.consider(members)
            self._adopt(members)
        else:
            return
        del self._views["pop"]

    def _report_generation(self) -> None:
        """All that pymoo does after a generation, up to the callback."""
        self._last_generation, self._ledger.generation = self._ledger.generation, []
        self._views.pop("pop", None)
        self._in_callback = True
        if self.archive is not None:
            self.archive = self.archive.add(self.off if self.n_iter > 1 else self._first_points())
        self.termination.update(self)
        self.display(self)
        if self.save_history:
            self.history.append(self._snapshot())

    def _first_points(self) -> Population:
        points = Points.join([self._known, *self._last_generation])
        return points.population(self.problem, self._space)

    def _leave_callback(self) -> None:
        """Count the generation. A run that was pickled in its callback does so when it resumes."""
        if self._in_callback:
            self._in_callback = False
            self.n_iter += 1

    def _left_out_of_history(self) -> tuple[str, ...]:
        return ("history", "callback", "display")

    def _snapshot(self) -> "Facade":
        # Shared, not copied: any of these may be large, hold a growing log, or refuse a copy.
        shared = (self, self.problem, self.sampling, self.evaluator.callback, self._known)
        memo: dict[int, Any] = {id(part): part for part in shared}
        memo[id(self.evaluator)] = copy.copy(self.evaluator)
        snapshot = copy.copy(self)
        for name in self._left_out_of_history():
            setattr(snapshot, name, None)
        return copy.deepcopy(snapshot, memo)

    def result(self) -> Result:
        if self.start_time is None:
            raise RuntimeError("there is no result yet; call run(), or use minimize()")
        result = super().result()
        answer, n_eval = self._answer(), self.evaluator.n_eval
        result.algorithm = self
        result.success = answer is not None and answer.key()[:2] == (False, 0)
        if answer is None:
            result.message = "no point has been evaluated yet"
        elif answer.value[0] == np.inf:
            result.opt = result.X = result.F = result.CV = result.G = result.H = None
            result.message = (
                f"no usable value in {n_eval} evaluations: the objective or a constraint was "
                "NaN or infinite at every point"
            )
            warnings.warn(result.message, RuntimeWarning, stacklevel=2)
        elif not result.success:
            result.message = (
                f"no feasible point in {n_eval} evaluations; return_least_infeasible=True "
                f"returns the nearest, whose violation is {answer.violation[0]:g}"
            )
        return result

    def __getstate__(self) -> dict[str, Any]:
        # An archive is an ndarray, and pickle drops the attributes of those.
        return self.__dict__ | {"_archive_settings": getattr(self.archive, "__dict__", None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if settings := self.__dict__.pop("_archive_settings"):
            vars(self.archive).update(settings)
