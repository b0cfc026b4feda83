"""Shifted and rotated forms of the benchmarks."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core import checks
from pymoo_oa.problems.benchmarks import Benchmark

MARGIN = 0.1  # a shifted optimum keeps this share of the range from each bound


class Transformed(Problem):
    """One of f1–f9 with its optimum moved, its axes rotated about the optimum, or both.

    The box and the minimum value stay as they are. One `seed` gives one shift and one rotation,
    whichever of them are switched on.
    """

    def __init__(
        self, problem: Benchmark, shift: bool = True, rotate: bool = False, seed: int = 1
    ) -> None:
        # Other functions may be undefined, or lower than their minimum, outside their box.
        if not isinstance(problem, Benchmark):
            raise TypeError(f"problem must be an instance of F1 … F9, not {type(problem).__name__}")
        for name, switch in (("shift", shift), ("rotate", rotate)):
            if not isinstance(switch, bool | np.bool_):
                raise TypeError(f"{name} must be True or False; choose an instance with seed=")
        super().__init__(n_var=problem.n_var, n_obj=1, xl=problem.xl, xu=problem.xu, vtype=float)
        self.problem, self.shift, self.rotate = problem, shift, rotate

        # The second word keeps these draws apart from those of a run with the same seed.
        rng = np.random.default_rng([checks.whole_number("seed", seed, minimum=0), 2010])
        moved = self.xl + (self.xu - self.xl) * rng.uniform(MARGIN, 1 - MARGIN, self.n_var)
        self._original_optimum = problem.pareto_set()[0]
        self._optimum = moved if shift else self._original_optimum
        self._rotation = _random_rotation(self.n_var, rng) if rotate else None

    def name(self) -> str:
        return self.problem.name() + "-shifted" * bool(self.shift) + "-rotated" * bool(self.rotate)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        offset = np.ascontiguousarray(x, dtype=float) - self._optimum
        if self._rotation is not None:
            # Unlike `@`, einsum gives a point the same last digits in a batch of any size.
            offset = np.einsum("ij,kj->ik", offset, self._rotation)
        out["F"] = self.problem._function(self._original_optimum + offset)

    def _calc_pareto_front(self) -> np.ndarray:
        return self.problem.pareto_front()

    def _calc_pareto_set(self) -> np.ndarray:
        return self._optimum[None].copy()


def _random_rotation(n_var: int, rng: np.random.Generator) -> np.ndarray:
    # Not SciPy's ortho_group: an instance must not change with the release of a library.
    q, r = np.linalg.qr(rng.standard_normal((n_var, n_var)))
    return q * np.sign(np.diag(r))
