"""What pymoo and its users see of a run. Each `Population` is built only when it is read."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_oa.core.points import Points
from pymoo_oa.core.space import Space
from pymoo_oa.numerics.digits import MARKER_SIZE, are_round


class Views:
    def __init__(self) -> None:
        self.shown: dict[str, tuple[Points, Population]] = {}
        self.evaluated: list[Points] = []  # the batches of the last generation

    def of(self, name: str, points: Points, problem: Any, space: Space) -> Population:
        if name not in self.shown or self.shown[name][0] is not points:
            self.shown[name] = (points, points.population(problem, space))
        return self.shown[name][1]

    def joined(self) -> Points | None:
        if len(self.evaluated) > 1:
            self.evaluated = [Points.join(self.evaluated)]
        return self.evaluated[0] if self.evaluated else None


def read_only(name: str, meaning: str, points: Callable[[Any], Points | None]) -> Any:
    """Return a property that shows some points. It may be set only to None, as pymoo does."""

    def refuse(_: Any, value: Any) -> None:
        if value is not None:
            raise AttributeError(f"{name} is {meaning} and cannot be set")

    return property(lambda self: self._view(name, points(self)), refuse, doc=meaning)


def judge_result(result: Result, answer: Points | None, n_eval: int) -> None:
    """Set `success`, and a message that says why not."""
    result.success = answer is not None and answer.key()[:2] == (False, 0)
    if result.opt is not None and result.opt[0].get("Y") is not None:
        result.Y = result.opt.get("Y") if np.ndim(result.F) > 1 else result.opt[0].get("Y")
    if answer is None:
        result.message = "no point has been evaluated yet"
    elif answer.value[0] == np.inf:
        result.opt = result.X = result.F = result.CV = result.G = result.H = None
        result.message = (
            f"no usable value in {n_eval} evaluations: the objective or a constraint was "
            "NaN or infinite at every point"
        )
        warnings.warn(result.message, RuntimeWarning, stacklevel=3)
    elif result.success and (markers := _markers_in(answer)).size:
        result.message = (
            f"the best point has an output of {markers[0]:g}; if that means that the run gave no "
            "result, return NaN in its place"
        )
        warnings.warn(result.message, RuntimeWarning, stacklevel=3)
    elif not result.success:
        result.message = (
            f"no feasible point in {n_eval} evaluations; return_least_infeasible=True "
            f"returns the nearest, whose violation is {answer.violation[0]:g}"
        )


def _markers_in(points: Points) -> np.ndarray:
    """Return the objectives and raw outputs that look like a simulator's 1e20 for "no result"."""
    values = points.F if points.measured is None else np.hstack([points.F, points.measured])
    return values[are_round(values, MARKER_SIZE)]
