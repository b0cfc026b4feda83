"""The BBOB functions, from the optional package `ioh`, and sums of them over hidden groups."""

from typing import Any

import numpy as np

from pymoo_oa.core import checks
from pymoo_oa.problems.optional import NativeProblem, require

N_FUNCTIONS = 24
N_GROUPED = 10
GROUP_SIZES = (2, 4, 6, 8, 10)


def _bbob_function(function: int, n_var: int, instance: int, purpose: str) -> Any:
    return require("ioh", purpose).get_problem(function, instance=instance, dimension=n_var)


class BBOB(NativeProblem):
    """Function 1 … 24 of BBOB on ±5. The `instance` sets its shift, rotation and minimum."""

    def __init__(self, function: int, *, n_var: int = 20, instance: int = 1) -> None:
        n_var = checks.whole_number("n_var", n_var, minimum=2)
        super().__init__(n_var=n_var, n_obj=1, xl=-5, xu=5, vtype=float)
        self.function = function
        self.instance = checks.whole_number("instance", instance, minimum=1)
        checks.number_between("instance", instance, 1, 2**31 - 1)
        self._native = self._build()

    def name(self) -> str:
        return f"bbob-f{self.function}"

    def _build(self) -> Any:
        return _bbob_function(self.function, self.n_var, self.instance, self.name())

    def _function(self, x: np.ndarray) -> list[float]:
        return self._native(x.tolist())

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[self._native.optimum.y]])

    def _calc_pareto_set(self) -> np.ndarray:
        return np.array([self._native.optimum.x])


class Grouped(NativeProblem):
    """Problem 0 … 9: the summed errors of five BBOB functions, each on its own variables.

    The 30 variables are shuffled into groups of 2, 4, 6, 8 and 10. The minimum is 0.
    """

    def __init__(self, number: int) -> None:
        super().__init__(n_var=sum(GROUP_SIZES), n_obj=1, xl=-5, xu=5, vtype=float)
        self.number = number
        order = (7 * np.arange(self.n_var) + number) % self.n_var
        self._groups = np.split(order, np.cumsum(GROUP_SIZES)[:-1])
        self._native = self._build()
        self._minima = [part.optimum.y for part in self._native]

    def name(self) -> str:
        return f"grouped-{self.number}"

    def _build(self) -> list[Any]:
        return [
            _bbob_function(6 + (5 * self.number + 7 * group) % 19, size, 1, self.name())
            for group, size in enumerate(GROUP_SIZES)
        ]

    def _function(self, x: np.ndarray) -> Any:
        return sum(
            np.subtract(part(x[:, group].tolist()), minimum)
            for part, group, minimum in zip(self._native, self._groups, self._minima, strict=True)
        )

    def _calc_pareto_front(self) -> np.ndarray:
        return np.zeros((1, 1))

    def _calc_pareto_set(self) -> np.ndarray:
        x = np.empty((1, self.n_var))
        for part, group in zip(self._native, self._groups, strict=True):
            x[0, group] = part.optimum.x
        return x
