"""Optimisers from other libraries, which own their loop.

Each keeps its library's defaults, starts at random, and runs until the problem ends it.
"""

import warnings
from typing import Any

import numpy as np

from pymoo_oa.experiments.study.counting import CountedProblem, inequalities

INFEASIBLE = 1e30  # above any feasible value
FAILED = 1e100  # above any infeasible one, with room for sums and squares


class _Objective:
    """A problem as those libraries want it: plain arrays, no fixed variables and no NaN."""

    def __init__(self, problem: CountedProblem) -> None:
        self._problem = problem
        self._free = problem.xl < problem.xu
        self.xl, self.xu = problem.xl[self._free], problem.xu[self._free]
        self.bounds = list(zip(self.xl.tolist(), self.xu.tolist(), strict=True))
        self._values: dict[bytes, float] = {}

    def evaluate(self, points: Any) -> tuple[np.ndarray, np.ndarray | None]:
        x = np.array(points, dtype=float)
        if x.shape[1] < len(self._free):
            x, free = np.tile(self._problem.xl, (len(x), 1)), x
            x[:, self._free] = free
        out = self._problem.do(x)
        f, g = out["F"][:, 0], inequalities(out)
        return np.where(np.isfinite(f), f, FAILED), g if g is None else np.fmin(g, INFEASIBLE)

    def feasible_first(self, points: Any) -> list[float]:
        """Deb's rules as one number: the value if feasible, and else the violation above it."""
        f, g = self.evaluate(points)
        if g is not None:
            violation = np.maximum(g, 0).sum(axis=1)
            f = np.where(violation > 0, INFEASIBLE * (1 + violation), f)
        return f.tolist()

    # A library asks for a point's constraints and for its value apart. That is one evaluation.
    def constraints(self, x: np.ndarray) -> np.ndarray:
        f, g = self.evaluate([x])
        assert g is not None
        if (g <= 0).all():
            self._values[x.tobytes()] = f[0]
        return g[0]

    def value(self, x: np.ndarray) -> float:
        known = self._values.pop(x.tobytes(), None)
        return self.evaluate([x])[0][0] if known is None else known


def pycma(problem: CountedProblem, seed: int) -> None:
    """pycma, restarted with twice the population (IPOP), and its augmented Lagrangian."""
    import cma

    objective, rng = _Objective(problem), np.random.default_rng(seed)
    options = {
        "bounds": [objective.xl, objective.xu],
        "CMA_stds": objective.xu - objective.xl,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
        "signals_filename": "",
    }
    if problem.has_constraints():
        options["tolstagnation"] = 0  # as in cma.fmin_con2: a Lagrangian need not fall
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        while True:
            # pycma advises a first step of about a quarter of the range.
            search = cma.CMAEvolutionStrategy(
                rng.uniform(objective.xl, objective.xu), 0.25, options
            )
            step = _LagrangianStep(objective) if problem.has_constraints() else None
            while not search.stop():
                points = search.ask()
                if step is None:
                    search.tell(points, objective.feasible_first(points))
                else:
                    step(search, points)
            options["popsize"] = 2 * search.popsize


class _LagrangianStep:
    """One generation of `cma.fmin_con2`, with each point evaluated once."""

    def __init__(self, objective: _Objective) -> None:
        import cma

        self._objective = objective
        self._seen: dict[bytes, tuple[float, list[float]]] = {}
        self._fitness = cma.ConstrainedFitnessAL(
            lambda x: self._look_up(x)[0], lambda x: self._look_up(x)[1], logging=0, archives=()
        )

    def __call__(self, search: Any, points: list[np.ndarray]) -> None:
        self._seen.clear()
        self._evaluate(points)
        search.tell(points, [self._fitness(x) for x in points])
        self._fitness.update(search)

    def _evaluate(self, points: list[np.ndarray]) -> None:
        f, g = self._objective.evaluate(points)
        assert g is not None
        for x, value, row in zip(points, f.tolist(), g.tolist(), strict=True):
            self._seen[x.tobytes()] = value, row

    def _look_up(self, x: np.ndarray) -> tuple[float, list[float]]:
        if x.tobytes() not in self._seen:
            self._evaluate([x])
        return self._seen[x.tobytes()]


def scipy_de(problem: CountedProblem, seed: int) -> None:
    """SciPy's differential evolution, with its own rules for constraints and no early stop."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    objective = _Objective(problem)
    constraints = NonlinearConstraint(objective.constraints, -np.inf, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        differential_evolution(
            objective.value,
            objective.bounds,
            constraints=constraints if problem.has_constraints() else (),
            maxiter=problem.tally.left,
            tol=0,
            seed=np.random.default_rng(seed),
        )


def minion(name: str, problem: CountedProblem, seed: int) -> None:
    """One of minionpy's algorithms. They plan for the budget, and know nothing of constraints."""
    import minionpy

    objective = _Objective(problem)

    def values(points: list[list[float]]) -> list[float]:
        # No exception is sent through the C++ loop, which stops by itself at the budget.
        return objective.feasible_first(points) if problem.tally.left else [FAILED] * len(points)

    optimiser = getattr(minionpy, name)
    optimiser(values, objective.bounds, maxevals=problem.tally.left, seed=seed).optimize()
