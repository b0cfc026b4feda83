"""Calling the problem: without a `Population` where nobody could tell, and losing no value."""

from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_oa.core.composite import Composite
from pymoo_oa.core.formula import formula_of
from pymoo_oa.core.points import Points, padded


def is_plain(evaluator: Evaluator) -> bool:
    return _is_stock(evaluator) and not evaluator.callback


def evaluate_arrays(algorithm: Any, X: np.ndarray, done: list[dict[str, np.ndarray]]) -> None:
    """Add the outputs to `done` as they come, so that an exception leaves them there."""
    problem, wanted = algorithm.problem, algorithm.evaluator.evaluate_values_of
    if wanted == ["F", "G", "H"] and not problem.n_constr and _is_unwrapped(problem):
        wanted = ["F"]  # empty constraints cost time, but ConstraintsAsPenalty needs them
    options = {"return_values_of": wanted, "return_as_dictionary": True, "algorithm": algorithm}
    typed = algorithm._space.typed(X)
    for part in typed[:, None] if _goes_one_by_one(problem) else [typed]:
        done.append(problem.evaluate(part, **options))


def as_points(algorithm: Any, X: np.ndarray, done: list[dict[str, np.ndarray]]) -> Points:
    """Return the first points of `X`, for which `done` has the outputs."""
    out = done[0] if done else {}
    if len(done) > 1:
        alike = (
            n for n in out if all(n in each and each[n].shape == out[n].shape for each in done)
        )
        out = {name: np.concatenate([each[name] for each in done]) for name in alike}
        if formula_of(algorithm.problem):
            out |= {name: padded([each[name] for each in done]) for name in "GY" if name in done[0]}
    return Points.from_outputs(X[: len(out.get("F", ()))], out, algorithm.problem, algorithm.n_iter)


def evaluate_population(algorithm: Any, pop: Population) -> None:
    """Through the user's own evaluator, whose callback sees the batch as a whole."""
    evaluator, problem = algorithm.evaluator, algorithm.problem
    if _is_stock(evaluator) and evaluator.skip_already_evaluated and _goes_one_by_one(problem):
        silent = Evaluator(evaluate_values_of=evaluator.evaluate_values_of)
        for member in (member for member in pop if not member.evaluated):
            silent.eval(problem, member, algorithm=algorithm)
            evaluator.n_eval += 1
    evaluator.eval(problem, pop, algorithm=algorithm)


def _goes_one_by_one(problem: Any) -> bool:
    """Tell whether we replace pymoo's elementwise loop, which an exception makes lose values."""
    runner, loop = getattr(problem, "elementwise_runner", None), Problem._evaluate_elementwise
    if isinstance(formula_of(problem), Composite):
        return type(runner) is LoopedElementwiseEvaluation
    is_looped = problem.elementwise and type(runner) is LoopedElementwiseEvaluation
    return is_looped and getattr(problem._evaluate_elementwise, "__func__", None) is loop


def _is_stock(evaluator: Evaluator) -> bool:
    return type(evaluator) is Evaluator and "eval" not in vars(evaluator)


def _is_unwrapped(problem: Any) -> bool:
    kind: Any = type(problem)
    return issubclass(kind, Problem) and (kind.do, kind.evaluate) == (Problem.do, Problem.evaluate)
