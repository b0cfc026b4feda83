"""Evaluating a batch without a `Population`, where nobody could tell the difference."""

from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem


def is_plain(evaluator: Evaluator) -> bool:
    return type(evaluator) is Evaluator and not evaluator.callback and "eval" not in vars(evaluator)


def outputs(algorithm: Any, X: np.ndarray) -> dict[str, np.ndarray]:
    problem, wanted = algorithm.problem, algorithm.evaluator.evaluate_values_of
    if wanted == ["F", "G", "H"] and not problem.n_constr and _is_unwrapped(problem):
        wanted = ["F"]  # empty constraints cost time, but ConstraintsAsPenalty needs them
    options = {"return_values_of": wanted, "return_as_dictionary": True, "algorithm": algorithm}
    return problem.evaluate(algorithm._space.typed(X), **options)


def _is_unwrapped(problem: Any) -> bool:
    kind: Any = type(problem)
    return issubclass(kind, Problem) and (kind.do, kind.evaluate) == (Problem.do, Problem.evaluate)
