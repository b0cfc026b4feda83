"""Two real-world problems of CEC 2011, from the optional package `minionpy`."""

from typing import Any, ClassVar

import numpy as np

from pymoo_oa.problems.optional import NativeProblem, require


class CEC2011(NativeProblem):
    _number: ClassVar[int]

    def __init__(self) -> None:
        self._native = self._build()
        low, high = np.array(self._native.lb), np.array(self._native.ub)
        super().__init__(n_var=len(low), n_obj=1, xl=low, xu=high, vtype=float)

    def _build(self) -> Any:
        return require("minionpy", self.name()).CEC2011Functions(self._number)

    def _function(self, x: np.ndarray) -> list[float]:
        return self._native(x.tolist())


class FMSound(CEC2011):
    """Fit the 6 parameters of a frequency-modulated sound wave. The minimum is 0."""

    _number = 1

    def name(self) -> str:
        return "fm-sound"

    def _calc_pareto_front(self) -> np.ndarray:
        return np.zeros((1, 1))

    def _calc_pareto_set(self) -> np.ndarray:
        return np.array([[1, 5, -1.5, 4.8, 2, 4.9]])  # the wave that is to be matched


class PowerDispatch(CEC2011):
    """Share a demand among 13 generators with valve-point costs. No minimum is given."""

    _number = 14

    def name(self) -> str:
        return "power-dispatch"
