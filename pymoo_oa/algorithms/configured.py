"""The settings that every algorithm here shares: checking them, repairs and starting points."""

from typing import Any

import numpy as np
from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair, Repair
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination
from pymoo.termination import get_termination
from pymoo.util.display.single import SingleObjectiveOutput

from pymoo_oa import checks
from pymoo_oa.algorithms.display import ResumableDisplay
from pymoo_oa.algorithms.points import Points, output_widths, unevaluated
from pymoo_oa.space import Space
from pymoo_oa.termination import Stagnation, evaluation_limit

_PYMOO_KEYWORDS = (
    *("termination", "output", "display", "callback", "archive", "return_least_infeasible"),
    *("save_history", "verbose", "seed", "evaluator"),
)


class Configured(Algorithm):
    display: Any
    start_time: float | None
    _own_keywords: tuple[str, ...] = ()  # a subclass's, for the hint after a misspelt one

    def __init__(self, sampling: Any = None, repair: Repair | None = None, **kwargs: Any) -> None:
        known = (*self._own_keywords, "sampling", "repair", *_PYMOO_KEYWORDS)
        checks.known_keywords(type(self).__name__, kwargs, known)
        super().__init__(**({"output": SingleObjectiveOutput()} | kwargs))
        if repair is not None:
            checks.instance("repair", repair, Repair)
        self.sampling, self.repair = _checked_sampling(sampling), repair

    def _n_starting_points(self) -> int:
        raise NotImplementedError

    def _patience(self) -> int:
        """How many evaluations without progress end a run that was given no termination."""
        return max(2000, 500 * self._space.n_var)

    @property
    def termination(self) -> Any:
        return self.__dict__["termination"]

    @termination.setter
    def termination(self, value: Any) -> None:
        if isinstance(value, str | tuple):
            value = get_termination(*((value,) if isinstance(value, str) else value))
        if value is not None and not isinstance(value, Termination):
            raise TypeError(
                f"termination must be, say, EvaluationBudget(n) or ('n_gen', n), not {value!r}"
            )
        self.__dict__["termination"] = value

    def setup(
        self, problem: Any, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> "Configured":
        name = type(self).__name__
        checks.known_keywords(f"The run of {name}", kwargs, (*_PYMOO_KEYWORDS, "progress", "pf"))
        if isinstance(self, AdaptiveConstraintHandling):
            raise TypeError(
                f"{name} does not count evaluations, so no budget would end. Use the plain "
                "algorithm, which puts feasible points first, or ConstraintsAsPenalty"
            )
        if self.start_time is not None:
            raise RuntimeError(f"this {name} has already started; set up a new one")
        if problem.n_obj != 1:
            raise ValueError(
                f"{name} minimises one objective, but the problem has n_obj={problem.n_obj}; "
                "for several use NSGA2(crossover=InteractionCrossover())"
            )
        self._space = Space(problem)
        given = {key: value for key, value in kwargs.items() if value is not None}
        self.termination = given.pop("termination", self.termination)
        if self.termination is None:
            self.termination = Stagnation(self._patience())
        if evaluation_limit(self.termination) < 1:
            raise ValueError("termination must allow at least 1 evaluation")
        needs_display = given.get("display", self.display) is None
        super().setup(problem, **given)
        if needs_display:
            self.display = ResumableDisplay(self.output, verbose or self.verbose, progress)
        return self

    def _repaired(self, X: np.ndarray, repair: Repair | None = None) -> np.ndarray:
        """`X` in bounds, whole where it must be, and through the user's repairs."""
        X = self._space.snap(X)
        if repair is not None:
            X = self._through(repair, X)
        return X if self.repair is None else self._through(self.repair, X)

    def _through(self, repair: Repair, X: np.ndarray) -> np.ndarray:
        if type(repair) is NoRepair or not len(X):
            return X
        pop = self._population_of(X)
        repaired = repair(self.problem, pop, algorithm=self, random_state=self.random_state).get(
            "X"
        )
        X = self._checked_points("repair", repaired, len(X))
        if repaired.dtype.kind not in "iu" or self._space.integer:
            return self._space.snap(X)
        whole = Space(self.problem, integer=True)
        if not self.is_initialized:  # then every point of the run is whole
            self._space = whole
        return whole.snap(X)

    def _population_of(self, X: np.ndarray) -> Population:
        return unevaluated(self._space.typed(X), [self.n_iter] * len(X))

    def _checked_points(self, source: str, X: Any, n_points: int) -> np.ndarray:
        shape = (n_points, self._space.n_var)
        if np.shape(X) != shape:
            raise ValueError(
                f"{source} must give points of shape {shape}, a column for each of the problem's "
                f"variables, not {np.shape(X)}"
            )
        X = np.asarray(X, dtype=float)
        if np.isnan(X).any():
            raise ValueError(f"{source} gave a point with NaN in it")
        return X

    def _starting_points(self) -> tuple[Points, np.ndarray]:
        """Those that came with their values, and those to evaluate: random ones, if too few."""
        given, size = self.sampling, self._n_starting_points()
        if isinstance(given, Sampling):
            given = given(self.problem, size, algorithm=self, random_state=self.random_state)
        members = list(given) if isinstance(given, Population) else []
        X = np.empty((0, self._space.n_var))
        if given is not None and len(given):
            X = self._checked_points("sampling", given.get("X") if members else given, len(given))
        X = np.vstack([X, self._space.sample(max(0, size - len(X)), self.random_state)])
        repaired = self._repaired(X)
        is_known = (repaired == X).all(axis=1)  # a value does not outlive a repair
        is_known[len(members) :] = False
        is_known[: len(members)] &= np.array(list(map(self._has_values, members)), dtype=bool)
        known = [members[row] for row in np.flatnonzero(is_known)]
        return Points.from_population(known, self.problem, generation=1), repaired[~is_known]

    def _has_values(self, member: Individual) -> bool:
        widths = output_widths(self.problem).items()
        return all(
            member.get(name) is not None and np.size(member.get(name)) == width
            for name, width in widths
            if width
        )


def _checked_sampling(sampling: Any) -> Any:
    if sampling is None or isinstance(sampling, Sampling | Population):
        return sampling
    if isinstance(sampling, type):
        checks.instance("sampling", sampling, Sampling)
    members = np.ravel(sampling) if isinstance(sampling, Individual) else sampling
    if (
        isinstance(members, list | np.ndarray)
        and len(members)
        and isinstance(members[0], Individual)
    ):
        return Population.create(*members)
    try:
        X = np.array(sampling, dtype=float)
    except (TypeError, ValueError):
        X = np.empty(())
    if X.ndim not in (1, 2):
        raise TypeError("sampling must be a Sampling, a Population or an array of points")
    return np.atleast_2d(X) if X.size else None
