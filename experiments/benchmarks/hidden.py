"""A benchmark of limits that only say yes or no: six of pymoo's g-problems, in three ways."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from scipy import optimize

from pymoo_oa.experiments.benchmarks.small import Suite

WAYS = {
    "fails": "a run that breaks a hidden limit fails",
    "flags": "each hidden limit is a flag, 0 or 1",
    "huge": "flags, and all other outputs are then 1e20",
}


class Hidden(Problem):
    """A g-problem in which every other constraint, from the first, is hidden in one of `WAYS`.

    Its start is the feasible point nearest to a random one, which the `instance` chooses.
    """

    def __init__(self, number: int, way: str, instance: int) -> None:
        self.open, self.way = get_problem(f"g{number}"), way
        count = self.open.n_ieq_constr
        self.flag_constraints = range(0) if way == "fails" else range(0, count, 2)
        box = {"n_var": self.open.n_var, "xl": self.open.xl, "xu": self.open.xu}
        super().__init__(n_ieq_constr=count // 2 if way == "fails" else count, **box)
        self._start = self._feasible_point(np.random.default_rng(instance))

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        F, G = self.open.evaluate(x, return_values_of=["F", "G"])
        flags = G[:, ::2] > 0
        if self.way != "flags":
            F[flags.any(axis=1)] = G[flags.any(axis=1)] = np.nan if self.way == "fails" else 1e20
        G[:, ::2] = flags
        out["F"], out["G"] = F, G[:, 1::2] if self.way == "fails" else G

    def _calc_pareto_front(self) -> np.ndarray:
        return self.open.pareto_front()

    def _feasible_point(self, rng: np.random.Generator) -> np.ndarray:
        def limits(u: np.ndarray) -> np.ndarray:
            return self.open.evaluate(self.xl + u * (self.xu - self.xl), return_values_of=["G"])

        size = np.median(abs(limits(rng.random((200, self.n_var)))), axis=0)
        margin = 1e-3 if self.n_var > 2 else 1e-5  # g6's feasible region is a thin sliver
        inside = {"type": "ineq", "fun": lambda u: -limits(u) / size - margin}
        while True:
            aim = rng.random(self.n_var)
            options = {"args": (aim,), "bounds": [(0, 1)] * self.n_var, "constraints": inside}
            u = optimize.minimize(lambda u, aim: ((u - aim) ** 2).sum(), aim, **options).x
            if (limits(u) < 0).all():
                return self.xl + u * (self.xu - self.xl)


class HiddenSuite(Suite):
    """A suite in which each run has a start of its own."""

    has_instances = True


SUITES: dict[str, Suite] = {
    way: HiddenSuite(
        way,
        title,
        {f"{__name__}:Hidden:number={number}:way={way}": 400 for number in (1, 4, 6, 7, 9, 10)},
        "NOMAD",
        (0.55, 0),
        is_continuous=False,
    )
    for way, title in WAYS.items()
}
