"""A problem in the plain form that other libraries' optimisers take."""

from functools import lru_cache
from typing import Any

import numpy as np

from pymoo_oa.experiments.study.counting import CountedProblem, inequalities

INFEASIBLE = 1e30  # above any feasible value
FAILED = 1e100  # above any infeasible one, with room for sums and squares


class PlainProblem:
    """A problem as functions of plain arrays, with no fixed variables and no NaN.

    `start` is where a search begins, in the unit box: the run's given start, or a random point.
    For a library that needs at least `least` variables, some without effect are added.
    """

    def __init__(self, problem: CountedProblem, seed: int, least: int = 1) -> None:
        self._problem = problem
        self._free = np.flatnonzero(problem.xl < problem.xu)
        added = (0, max(0, least - len(self._free)))
        self.xl = np.pad(problem.xl[self._free], added)
        self.xu = np.pad(problem.xu[self._free], added, constant_values=1)
        self.whole = np.pad(problem.tally.variables.whole[self._free], added)
        self.bounds = list(zip(self.xl.tolist(), self.xu.tolist(), strict=True))
        self._recent = lru_cache(5000 + 20 * len(self.xl))(self._evaluate_one)
        rng = np.random.default_rng(seed)
        self.start = rng.random(len(self.xl))
        if problem.start is not None and not problem.tally.n_eval:
            self.start = (np.pad(problem.start[self._free], added) - self.xl) / (self.xu - self.xl)
        while not problem.knows_its_constraints:  # a Composite counts them in a run that works
            if self.at(self.point(self.start))["F"][0, 0] == FAILED:
                self.start = rng.random(len(self.xl))
                self._recent.cache_clear()

    def point(self, shares: np.ndarray) -> np.ndarray:
        """Map a point of the unit box to the problem's bounds."""
        return self.inside(self.xl + np.nan_to_num(shares) * (self.xu - self.xl))

    def inside(self, x: np.ndarray) -> np.ndarray:
        return np.nan_to_num(x).clip(self.xl, self.xu)

    def evaluate(self, points: Any) -> dict[str, np.ndarray]:
        """Evaluate rows of points, and return `F`, `G` and `H` with a row for each."""
        return self._outputs(self._in_full(points))

    def feasible_first(self, points: Any) -> list[float]:
        """Rank points by Deb's rules in one number: the value if feasible, else the violation."""
        out = self.evaluate(points)
        f, g = out["F"][:, 0], inequalities(out)
        if g is not None:
            violation = np.maximum(g, 0).sum(axis=1)
            f = np.where(violation > 0, INFEASIBLE * (1 + violation), f)
        return f.tolist()

    def at(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Evaluate a point once, although a library asks for its value and constraints apart."""
        return self._recent(self._problem.tally.variables.rounded(self._in_full([x])).tobytes())

    def value(self, x: np.ndarray) -> float:
        return float(self.at(x)["F"][0, 0])

    def constraints(self, x: np.ndarray) -> np.ndarray:
        """Return all constraints at a point as values that must be at most 0."""
        g = inequalities(self.at(x))
        return np.empty(0) if g is None else g[0]

    def terms(self, x: np.ndarray) -> np.ndarray:
        """Return what the objective combines at a point: its residuals, or its cases."""
        terms = self._problem._terms(self._in_full([x]), self.at(x)["Y"])
        return _finite(terms[0])

    def _in_full(self, points: Any) -> np.ndarray:
        x = np.tile(self._problem.xl, (len(points), 1))
        x[:, self._free] = np.asarray(points)[:, : len(self._free)]
        return x

    def _evaluate_one(self, x: bytes) -> dict[str, np.ndarray]:
        return self._outputs(np.frombuffer(x)[None].copy())

    def _outputs(self, x: np.ndarray) -> dict[str, np.ndarray]:
        out = self._problem.do(x)
        F = np.where(np.isfinite(out["F"]).all(axis=1, keepdims=True), out["F"], FAILED)
        return out | {"F": F, "G": _finite(out["G"]), "H": _finite(out["H"])}


def _finite(values: np.ndarray) -> np.ndarray:
    return np.fmin(values, INFEASIBLE).clip(-INFEASIBLE)
