"""Evaluating a crossover's trials inside one of pymoo's own algorithms."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_oa.core import ranking
from pymoo_oa.core.space import kind_of

_NO_OBJECTIVE = (
    "the problem has no objective of its own. For ask and tell use OCEA, MCEA or ICEA, "
    "which hand out their trials"
)
_WAYS_TO_EVALUATE = ("_evaluate", "_evaluate_vectorized", "_evaluate_elementwise", "do", "evaluate")


class Host:
    """The pymoo algorithm that called a crossover. One that cannot count trials is refused."""

    def __init__(self, crossover: Crossover, problem: Any, algorithm: Any) -> None:
        self.crossover, self.problem, self.algorithm = crossover, problem, algorithm
        if getattr(algorithm, "evaluator", None) is None:
            self._refuse(
                "it was given no algorithm= whose evaluator could count them, as happens in "
                "MOEAD. Use GA, NSGA2, NSGA3 or SMSEMOA"
            )
        # Mixed-variable mating passes a stand-in for the problem, so look at the real one.
        real = getattr(algorithm, "problem", None) or problem
        if getattr(real, "vars", None) is not None or kind_of(real) is bool:
            raise TypeError(
                f"{type(crossover).__name__} takes mixed variables (vars=) and vtype=bool only "
                "inside OCEA, MCEA and ICEA"
            )
        self.integer = kind_of(real) is int
        if all(_is_stock(problem, method) for method in _WAYS_TO_EVALUATE):
            self._refuse(_NO_OBJECTIVE)

    def population(self, X: np.ndarray) -> Population:
        X = X.reshape(-1, X.shape[-1])
        return Population.new(X=np.rint(X).astype(int) if self.integer else X)

    def evaluate(
        self, trials: np.ndarray, parent: Individual, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Repair and evaluate the trials, and return them with their scores."""
        pop = self.population(trials)
        mating = getattr(self.algorithm, "mating", self.algorithm)
        for repair in (self.crossover.repair, getattr(mating, "repair", None)):
            if repair is not None:
                pop = repair.do(self.problem, pop, algorithm=self.algorithm, random_state=rng)
        X, F, G, H = self._counted(pop).get("X", "F", "G", "H")
        if np.isposinf(F).all() and self._sets_no_objective(parent):
            self._refuse(_NO_OBJECTIVE)

        shape = trials.shape[:2]
        violation = ranking.violations(G, H).reshape(shape)
        if self.problem.n_obj == 1:
            value = ranking.usable_values(F.reshape(shape), violation)
        else:
            value = ranking.dominator_counts(F.reshape(*shape, -1), violation)
        return X.reshape(trials.shape), ranking.mating_scores(value, violation)

    def _counted(self, pop: Population, **options: Any) -> Population:
        evaluator = self.algorithm.evaluator
        before = evaluator.n_eval
        evaluator.eval(self.problem, pop, algorithm=self.algorithm, **options)
        if evaluator.n_eval == before:
            self._refuse(
                "the algorithm's evaluator does not count them, as happens under "
                "AdaptiveEpsilonConstraintHandling. Use the plain algorithm or ConstraintsAsPenalty"
            )
        return pop

    def _sets_no_objective(self, parent: Individual) -> bool:
        """Tell whether the problem computes no F at all, rather than failing at these points.

        pymoo fills in infinity for both, but only when it is asked for F.
        """
        if not (np.size(parent.F) and np.isfinite(parent.F).all()):
            return False
        again = self._counted(Population.new(X=[parent.X]), evaluate_values_of=["G", "H"])
        return "F" not in again[0].evaluated

    def _refuse(self, reason: str) -> None:
        raise ValueError(f"{type(self.crossover).__name__} cannot evaluate its trials: {reason}")


def _is_stock(problem: Any, method: str) -> bool:
    return getattr(getattr(problem, method), "__func__", None) is getattr(Problem, method)
