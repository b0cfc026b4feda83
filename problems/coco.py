"""COCO's suites `bbob-mixint`, `bbob-constrained` and `bbob-biobj`, from `coco-experiment`."""

import io
import os
import subprocess
import sys
import tempfile
from functools import cache
from typing import Any, ClassVar

import numpy as np
from pymoo.core.variable import Integer, Real

from pymoo_oa.core import checks
from pymoo_oa.problems.mixed import columns
from pymoo_oa.problems.optional import NativeProblem, require

N_CONSTRAINED = 54
N_BIOBJECTIVE = 55

_PRINT_BEST_POINTS = """
import pathlib, sys, cocoex
for problem in cocoex.Suite(*sys.argv[1:]):
    problem._best_parameter("print")
    print(pathlib.Path("._bbob_problem_best_parameter.txt").read_text())
"""
_PRINT_IDEALS_AND_VOLUMES = """
import pathlib, re, sys, cocoex, numpy
cocoex.log_level("error")
observer = cocoex.Observer("bbob-biobj", "")
for problem in cocoex.Suite(*sys.argv[1:]):
    for function, instance in re.findall(r"f(\\d+)_i(\\d+)", problem.name):
        which = f"{sys.argv[3]} function_indices: {int(function)}"
        part = cocoex.Suite("bbob", f"instances: {int(instance)}", which).get_problem(0)
        part._best_parameter("print")
        print(part(numpy.loadtxt("._bbob_problem_best_parameter.txt")), end=" ")
    problem.observe_with(observer)(problem.initial_solution)
    pattern = f"*_f{problem.id_function:02}_*_hyp.dat"
    problem.free()
    print(re.search(r"reference value = (.*)", next(pathlib.Path().rglob(pattern)).read_text())[1])
"""


@cache
def _asked(script: str, suite: str, n_var: int, instance: int) -> np.ndarray:
    """Return what a script prints of each function's optimum, as a row for each function.

    COCO tells an optimum only through files in the working folder, which all threads share. So
    another process asks, in a folder of its own.
    """
    command = [sys.executable, "-c", script]
    command += [suite, f"instances: {instance}", f"dimensions: {n_var}"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with tempfile.TemporaryDirectory() as folder:
        asked = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if asked.returncode:
        raise RuntimeError(f"COCO did not tell the optima of {suite}: {asked.stderr.strip()}")
    return np.loadtxt(io.StringIO(asked.stdout))


class COCO(NativeProblem):
    """One function of a COCO suite, at one size and in one of its instances."""

    _suite: ClassVar[str]
    _sizes: ClassVar[tuple[int, ...]]

    def _choose(self, function: int, n_var: int, instance: int) -> None:
        """Check the request before COCO sees it, since COCO ends the whole process on a bad one."""
        self.function, self.n_var = function, checks.whole_number("n_var", n_var, minimum=1)
        if n_var not in self._sizes:
            raise ValueError(f"n_var must be one of {', '.join(map(str, self._sizes))}")
        self.instance = checks.whole_number("instance", instance, minimum=1)
        checks.number_between("instance", instance, 1, 100_000)
        self._native = self._build()

    def name(self) -> str:
        return f"{self._suite}-f{self.function}"

    def _build(self) -> Any:
        which = f"dimensions: {self.n_var} function_indices: {self.function}"
        cocoex = require("cocoex", self.name())
        return cocoex.Suite(self._suite, f"instances: {self.instance}", which).get_problem(0)

    def _function(self, x: np.ndarray) -> list[float]:
        return [self._native(row) for row in np.ascontiguousarray(x)]

    def _told(self, script: str) -> np.ndarray:
        return _asked(script, self._suite, self.n_var, self.instance)[self.function - 1].copy()

    def _best_point(self) -> np.ndarray:
        return self._told(_PRINT_BEST_POINTS)

    def _calc_pareto_front(self) -> np.ndarray | None:
        return np.array([[self._native(self._best_point())]])


class MixedInteger(COCO):
    """Function 1 … 24 of `bbob-mixint`. Four variables in five are whole, with 2 to 16 values."""

    _suite, _sizes = "bbob-mixint", (5, 10, 20, 40, 80, 160)

    def __init__(self, function: int, *, n_var: int = 10, instance: int = 1) -> None:
        self._choose(function, n_var, instance)
        bounds = zip(self._native.lower_bounds, self._native.upper_bounds, strict=True)
        variables = {
            f"x{i}": Integer(bounds=(int(low), int(high)))
            if i < self._native.number_of_integer_variables
            else Real(bounds=(float(low), float(high)))
            for i, (low, high) in enumerate(bounds)
        }
        super().__init__(vars=variables, n_obj=1)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(columns(x, *self.vars).T, out)


class Constrained(COCO):
    """Function 1 … 54 of `bbob-constrained` on ±5: nine objectives, six sets of limits each."""

    _suite, _sizes = "bbob-constrained", (2, 3, 5, 10, 20, 40)

    def __init__(self, function: int, *, n_var: int = 10, instance: int = 1) -> None:
        self._choose(function, n_var, instance)
        n_limits = self._native.number_of_constraints
        super().__init__(n_var=n_var, n_obj=1, n_ieq_constr=n_limits, xl=-5, xu=5, vtype=float)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(x, out)
        rows = np.ascontiguousarray(x, dtype=float)
        out["G"] = np.array([self._native.constraint(row).copy() for row in rows])

    def _calc_pareto_set(self) -> np.ndarray:
        return self._best_point()[None]


class BiObjective(COCO):
    """Function 1 … 55 of `bbob-biobj` on ±5: two functions of BBOB, as two objectives."""

    _suite, _sizes = "bbob-biobj", (2, 3, 5, 10, 20, 40)

    def __init__(self, function: int, *, n_var: int = 10, instance: int = 1) -> None:
        checks.number_between("instance", instance, 1, 15)  # COCO has best volumes for these
        self._choose(function, n_var, instance)
        super().__init__(n_var=n_var, n_obj=2, xl=-5, xu=5, vtype=float)

    def _function(self, x: np.ndarray) -> list[Any]:
        return [self._native(row).copy() for row in np.ascontiguousarray(x)]

    def _calc_pareto_front(self) -> None:
        return None

    def ideal_point(self) -> np.ndarray:
        return self._told(_PRINT_IDEALS_AND_VOLUMES)[:2]

    def nadir_point(self) -> np.ndarray:
        return np.array(self._native.largest_fvalues_of_interest)

    def best_volume(self) -> float:
        """Return COCO's best known hypervolume, as a share of the box from ideal to nadir."""
        return float(self._told(_PRINT_IDEALS_AND_VOLUMES)[2])
