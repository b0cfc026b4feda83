"""Eight real-world problems of CEC 2011, from the optional package `minionpy`."""

from typing import Any

import numpy as np

from pymoo_oa.problems.design import LOWEST_ENERGIES
from pymoo_oa.problems.optional import NativeProblem, require

NUMBERS = (1, 2, 6, 8, 11, 14, 17, 18)
BEST_KNOWN = {1: 0.0, 2: LOWEST_ENERGIES[10], 8: 220.0}
WAVE = (1, 5, -1.5, 4.8, 2, 4.9)  # the one that problem 1 is to match


class CEC2011(NativeProblem):
    """A problem by its number. Those that have constraints hold them as penalties."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._native = self._build()
        low, high = np.array(self._native.lb), np.array(self._native.ub)
        super().__init__(n_var=len(low), n_obj=1, xl=low, xu=high, vtype=float)

    def name(self) -> str:
        return f"cec2011-{self._number}"

    def _build(self) -> Any:
        return require("minionpy", self.name()).CEC2011Functions(self._number)

    def _function(self, x: np.ndarray) -> list[float]:
        return self._native(x.tolist())

    def _calc_pareto_front(self) -> np.ndarray | None:
        return np.array([[BEST_KNOWN[self._number]]]) if self._number in BEST_KNOWN else None

    def _calc_pareto_set(self) -> np.ndarray | None:
        return np.array([WAVE]) if self._number == 1 else None


class FMSound(CEC2011):
    """Fit the 6 parameters of a frequency-modulated sound wave. The minimum is 0."""

    _number = 1

    def __init__(self) -> None:
        super().__init__(self._number)

    def name(self) -> str:
        return "fm-sound"


class PowerDispatch(CEC2011):
    """Share a demand among 13 generators with valve-point costs. No minimum is given."""

    _number = 14

    def __init__(self) -> None:
        super().__init__(self._number)

    def name(self) -> str:
        return "power-dispatch"
