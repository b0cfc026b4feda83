"""Optimisers from other libraries, which own their loop.

Each starts at random. One that returns before the budget is spent is started again.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from pymoo_oa.experiments.study.counting import CountedProblem, inequalities

INFEASIBLE = 1e30  # above any feasible value
FAILED = 1e100  # above any infeasible one, with room for sums and squares


class _Objective:
    """A problem as those libraries want it: plain arrays, no fixed variables and no NaN.

    Variables without effect are added to make up `least`.
    """

    def __init__(self, problem: CountedProblem, least: int = 1) -> None:
        self._problem = problem
        self._free = np.flatnonzero(problem.xl < problem.xu)
        added = (0, max(0, least - len(self._free)))
        self.xl = np.pad(problem.xl[self._free], added)
        self.xu = np.pad(problem.xu[self._free], added, constant_values=1)
        self.whole = np.pad(problem.tally.variables.whole[self._free], added)
        self.bounds = list(zip(self.xl.tolist(), self.xu.tolist(), strict=True))
        self._recent = lru_cache(5000 + 20 * len(self.xl))(self._evaluate_one)

    def evaluate(self, points: Any) -> dict[str, np.ndarray]:
        return self._outputs(self._in_full(points))

    def feasible_first(self, points: Any) -> list[float]:
        """Deb's rules as one number: the value if feasible, and else the violation above it."""
        out = self.evaluate(points)
        f, g = out["F"], inequalities(out)
        if g is not None:
            violation = np.maximum(g, 0).sum(axis=1)
            f = np.where(violation > 0, INFEASIBLE * (1 + violation), f)
        return f.tolist()

    def at(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """A library asks for a point's value and its constraints apart. That is one evaluation."""
        return self._recent(self._problem.tally.variables.rounded(self._in_full([x])).tobytes())

    def value(self, x: np.ndarray) -> float:
        return float(self.at(x)["F"][0])

    def constraints(self, x: np.ndarray) -> np.ndarray:
        g = inequalities(self.at(x))
        assert g is not None
        return g[0]

    def _in_full(self, points: Any) -> np.ndarray:
        x = np.tile(self._problem.xl, (len(points), 1))
        x[:, self._free] = np.asarray(points)[:, : len(self._free)]
        return x

    def _evaluate_one(self, x: bytes) -> dict[str, np.ndarray]:
        return self._outputs(np.frombuffer(x)[None].copy())

    def _outputs(self, x: np.ndarray) -> dict[str, np.ndarray]:
        out = self._problem.do(x)
        limits = {name: np.fmin(out[name], INFEASIBLE).clip(-INFEASIBLE) for name in "GH"}
        return {"F": np.where(np.isfinite(f := out["F"][:, 0]), f, FAILED), **limits}


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


@contextmanager
def _cma_quietly() -> Iterator[Any]:
    """The Lagrangian would make a folder for its logs, even when told to keep none."""
    import cma

    module, logger = cma.constraints_handler, cma.constraints_handler._Logger
    module._Logger = cma.logger.LoggerDummy
    try:
        with _quietly():
            yield cma
    finally:
        module._Logger = logger


def _cma_starts(
    problem: CountedProblem, objective: _Objective, seed: int
) -> Iterator[tuple[np.ndarray, float, dict[str, Any]]]:
    """The arguments for each start of pycma, which doubles the population each time (IPOP)."""
    rng = np.random.default_rng(seed)
    options = {
        "bounds": [objective.xl, objective.xu],
        "CMA_stds": objective.xu - objective.xl,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
        "signals_filename": "",
    }
    if objective.whole.any():
        options["integer_variables"] = np.flatnonzero(objective.whole).tolist()
    if problem.has_constraints():
        options["tolstagnation"] = 0  # as in cma.fmin_con2: a Lagrangian need not fall
    while True:
        # pycma advises a first step of about a quarter of the range.
        yield rng.uniform(objective.xl, objective.xu), 0.25, options


def pycma(problem: CountedProblem, seed: int) -> None:
    """pycma's CMA-ES, and under constraints its augmented Lagrangian."""
    objective = _Objective(problem, least=2)
    with _cma_quietly() as cma:
        for start, step, options in _cma_starts(problem, objective, seed):
            search = cma.CMAEvolutionStrategy(start, step, options)
            lagrangian = _Lagrangian(objective) if problem.has_constraints() else None
            while not search.stop():
                points = search.ask()
                if lagrangian is None:
                    search.tell(points, objective.feasible_first(points))
                else:
                    search.tell(points, lagrangian.values(points))
                    lagrangian.update(search)
            options["popsize"] = 2 * search.popsize


def lq_cma_es(problem: CountedProblem, seed: int) -> None:
    """pycma's CMA-ES that ranks its samples by a quadratic model, and evaluates only some."""
    objective = _Objective(problem, least=2)
    with _cma_quietly() as cma:
        for start, step, options in _cma_starts(problem, objective, seed):
            lagrangian = _Lagrangian(objective) if problem.has_constraints() else None
            values = objective.feasible_first if lagrangian is None else lagrangian.values
            _, search = cma.fmin_lq_surr2(
                lambda x, values=values: values([x])[0],
                *(start, step, options),
                callback=lagrangian and lagrangian.update,
            )
            options["popsize"] = 2 * search.popsize


class _Lagrangian:
    """The fitness of `cma.fmin_con2`, with each point of a generation evaluated once."""

    def __init__(self, objective: _Objective) -> None:
        import cma

        self._objective = objective
        self._seen: dict[bytes, tuple[float, list[float]]] = {}
        self._fitness = cma.ConstrainedFitnessAL(
            lambda x: self._look_up(x)[0], lambda x: self._look_up(x)[1], logging=0, archives=()
        )

    def values(self, points: list[np.ndarray]) -> list[float]:
        self._evaluate(points)
        return [self._fitness(x) for x in points]

    def update(self, search: Any) -> None:
        self._fitness.update(search)
        self._seen.clear()

    def _evaluate(self, points: list[np.ndarray]) -> None:
        out = self._objective.evaluate(points)
        g = inequalities(out)
        assert g is not None
        for x, value, row in zip(points, out["F"].tolist(), g.tolist(), strict=True):
            self._seen[x.tobytes()] = value, row

    def _look_up(self, x: np.ndarray) -> tuple[float, list[float]]:
        if x.tobytes() not in self._seen:
            self._evaluate([x])
        return self._seen[x.tobytes()]


def scipy_de(problem: CountedProblem, seed: int) -> None:
    """SciPy's differential evolution with its defaults, which end in a local search."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    objective = _Objective(problem)
    constraints = NonlinearConstraint(objective.constraints, -np.inf, 0)
    with _quietly():
        differential_evolution(
            objective.value,
            objective.bounds,
            constraints=constraints if problem.has_constraints() else (),
            integrality=objective.whole,
            seed=np.random.default_rng(seed),
        )


def cobyqa(problem: CountedProblem, seed: int) -> None:
    """SciPy's trust-region search on quadratic models, with the first step that pycma takes."""
    _local_search("COBYQA", problem, seed, initial_tr_radius=0.25, final_tr_radius=1e-9)


def slsqp(problem: CountedProblem, seed: int) -> None:
    """SciPy's sequential quadratic programming, with slopes from forward differences."""
    _local_search("SLSQP", problem, seed, ftol=1e-12, maxiter=1000)


def _local_search(method: str, problem: CountedProblem, seed: int, **options: float) -> None:
    """In the unit box, with tolerances that let it reach the smallest error target."""
    from scipy.optimize import minimize

    objective = _Objective(problem)

    def output(name: str, factor: float) -> Callable[[np.ndarray], np.ndarray]:
        def at(shares: np.ndarray) -> np.ndarray:
            x = objective.xl + np.nan_to_num(shares) * (objective.xu - objective.xl)
            return factor * objective.at(x.clip(objective.xl, objective.xu))[name][0]

        return at

    start = np.random.default_rng(seed).random(len(objective.xl))
    kinds = [("ineq", "G", problem.n_ieq_constr), ("eq", "H", problem.n_eq_constr)]
    limits = [{"type": kind, "fun": output(name, -1)} for kind, name, count in kinds if count]
    # SLSQP's first step is as long as the slope, so it fails on values far from this size.
    scale = 10 / (abs(float(output("F", 1)(start))) or 1)
    with _quietly():
        minimize(
            output("F", scale),
            start,
            method=method,
            bounds=[(0, 1)] * len(start),
            constraints=limits,
            options=options,
        )


def minion(name: str, problem: CountedProblem, seed: int, **options: float) -> None:
    """One of minionpy's algorithms. They plan for the budget, and know nothing of constraints."""
    import minionpy

    objective = _Objective(problem)

    def values(points: list[list[float]]) -> list[float]:
        # No exception is sent through the C++ loop, which stops by itself at the budget.
        return objective.feasible_first(points) if problem.tally.left else [FAILED] * len(points)

    settings = {"maxevals": problem.tally.left, "seed": seed, "options": options or None}
    getattr(minionpy, name)(values, objective.bounds, **settings).optimize()
