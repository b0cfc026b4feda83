"""One run of a pymoo problem, in a worker."""

import copy
import math
import time
import traceback
from typing import Any

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation

from pymoo_oa.core.points import output_widths
from pymoo_oa.core.space import Space
from pymoo_oa.jobs.record.journal import Outcome
from pymoo_oa.jobs.running.pools import Request
from pymoo_oa.jobs.spec.description import Description

LONGEST_CAUSE, LONGEST_DETAIL = 200, 2000  # characters


class Evaluation:
    def __init__(self, problem: Any, description: Description) -> None:
        runner = getattr(problem, "elementwise_runner", None)
        if problem.elementwise and type(runner) is not LoopedElementwiseEvaluation:
            problem = copy.copy(problem)  # its pool would not work in another process
            problem.elementwise_runner = LoopedElementwiseEvaluation()
        self._problem, self._names = problem, [each.name for each in description.outputs]

    def __call__(self, request: Request) -> Outcome:
        started = time.monotonic()
        try:
            values = dict(zip(self._names, self._values(request), strict=True))
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:LONGEST_CAUSE]
            outcome = Outcome(
                "failed", cause=cause, detail=traceback.format_exc()[-LONGEST_DETAIL:]
            )
        else:
            finite = {name: value for name, value in values.items() if math.isfinite(value)}
            causes = [f"{name} is {value}" for name, value in values.items() if name not in finite]
            outcome = Outcome("failed" if causes else "ok", finite, cause=", ".join(causes[:3]))
        outcome.seconds = round(time.monotonic() - started, 3)
        return outcome

    def _values(self, request: Request) -> list[float]:
        problem, widths = self._problem, output_widths(self._problem)
        point = Space(problem, request.is_whole, numpy_scalars=True).typed(request.x[None])
        out = problem.evaluate(point, return_values_of=list(widths), return_as_dictionary=True)
        parts = [np.ravel(out[name]) for name, width in widths.items() if width]
        return np.concatenate(parts).astype(float).tolist()
