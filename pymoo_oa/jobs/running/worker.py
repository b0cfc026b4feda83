"""One run, as it is asked of a worker, and how a worker makes it for a pymoo problem."""

import copy
import gc
import math
import os
import random
import time
import traceback
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation

from pymoo_oa.core.composite import Composite
from pymoo_oa.core.formula import formula_of
from pymoo_oa.core.space import Space
from pymoo_oa.jobs.record.outcomes import Outcome
from pymoo_oa.jobs.spec.description import Description, Design

LONGEST_CAUSE, LONGEST_DETAIL = 200, 2000  # characters
DEEPEST, MOST_PARTS = 8, 200  # of the search for a problem's random generators


@dataclass
class Request:
    """What a worker needs for one run."""

    id: int
    design: Design
    x: np.ndarray  # in the algorithm's numbers
    is_whole: bool  # whether a repair has made whole numbers of all the variables
    case: str = ""
    folder: str = ""  # for a program's files, from the job's folder


class Evaluation:
    """Runs a pymoo problem in a worker. Of a `Composite` it runs only the costly function."""

    def __init__(self, problem: Any, description: Description) -> None:
        runner = getattr(problem, "elementwise_runner", None)
        if problem.elementwise and type(runner) is not LoopedElementwiseEvaluation:
            problem = copy.copy(problem)  # its pool would not work in another process
            problem.elementwise_runner = LoopedElementwiseEvaluation()
        self._problem, self._names = problem, [each.name for each in description.outputs]
        self._original = os.getpid(), id(problem)

    def __call__(self, request: Request) -> Outcome:
        started = time.monotonic()
        if self._original != (os.getpid(), id(self._problem)):
            _reseed(self._problem, request.id)
        try:
            outcome = self._outcome(request)
        except (Exception, SystemExit) as error:
            detail = traceback.format_exc()[-LONGEST_DETAIL:]
            outcome = Outcome("failed", cause=cause_of(error), detail=detail)
        outcome.seconds = round(time.monotonic() - started, 3)
        return outcome

    def _outcome(self, request: Request) -> Outcome:
        problem = self._problem
        point = Space(problem, request.is_whole, numpy_scalars=True).typed(request.x[None])
        if isinstance(problem, Composite):
            if not len(y := problem.measure(point[0])):
                return Outcome("failed", cause="the costly function gave None or only NaN")
            return Outcome("ok", raw={"Y": y.tolist()})
        out = problem.evaluate(point, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        outcome = outcome_of(self._names, out)
        if formula_of(problem) and "Y" in out:
            outcome.raw["Y"] = np.ravel(out["Y"]).tolist()
        return outcome


def outcome_of(names: list[str], out: dict[str, np.ndarray]) -> Outcome:
    """Give names to one point's F, G and H. A value that is not finite makes it a failure."""
    row = np.concatenate([np.ravel(out[name]) for name in "FGH"]).astype(float)
    values = dict(zip(names, row.tolist(), strict=True))
    finite = {name: value for name, value in values.items() if math.isfinite(value)}
    causes = [f"{name} is {value}" for name, value in values.items() if name not in finite]
    return Outcome("failed" if causes else "ok", finite, cause=", ".join(causes[:3]))


def cause_of(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:LONGEST_CAUSE]


def _reseed(problem: Any, number: int) -> None:
    """Give a run its own random numbers. Each copy of a problem would draw the same ones."""
    for each in _generators([problem, getattr(type(problem), "_evaluate", None), np.random.seed]):
        if isinstance(each, random.Random):
            each.seed(f"{each.random()} {number}")
        else:
            each.state = type(each)([each.random_raw(), number]).state


def _generators(roots: list[Any]) -> list[Any]:
    """Find the random generators in these objects, and in the globals that their functions use."""
    seen: dict[int, Any] = {}
    for _ in range(DEEPEST):
        new = {id(each): each for each in roots if id(each) not in seen}
        seen |= new
        roots = [part for each in new.values() for part in _parts(each)[:MOST_PARTS]]
    return [
        each for each in seen.values() if isinstance(each, random.Random | np.random.BitGenerator)
    ]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, FunctionType):
        used = map(value.__globals__.get, value.__code__.co_names)
        return [value.__closure__, value.__defaults__, *used]
    if isinstance(value, type):
        return list(vars(value).values())
    return [] if isinstance(value, ModuleType) else gc.get_referents(value)
