"""Benchmarks of IGEA where the objective is a known formula of many outputs.

The fits and worst cases are 26 of Moré and Wild's problems (2009), from the package `optimagic`.
"""

import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy import optimize

from pymoo_oa import IGEA, Composite, EvaluationBudget, LeastSquares, Minimax
from pymoo_oa.experiments.benchmarks.small import Suite
from pymoo_oa.experiments.benchmarks.speed import Ratio
from pymoo_oa.experiments.study.results import Results
from pymoo_oa.problems import CarDoor
from pymoo_oa.problems.optional import require

N_VAR = {
    "linear_full_rank": 9,
    "rosenbrock": 2,
    "helical_valley": 3,
    "powell_singular": 4,
    "freudenstein_roth": 2,
    "bard": 3,
    "kowalik_osborne": 4,
    "meyer": 3,
    "box_3d": 3,
    "jennrich_sampson": 2,
    "brown_dennis": 4,
    "brown_almost_linear": 10,
    "heart_eight": 8,
    "osborne_one": 5,
    "osborne_two": 11,
    "watson_6": 6,
    "watson_9": 9,
    "cube_5": 5,
    "cube_8": 8,
    "chebyquad_6": 6,
    "chebyquad_8": 8,
    "chebyquad_10": 10,
    "bdqrtic_8": 8,
    "bdqrtic_12": 12,
    "mancino_5": 5,
    "mancino_10": 10,
}


def more_wild(name: str, kind: str) -> Problem:
    """Build a problem as a "fit", as the same fit by a "bare" formula, or as a "worst" case."""
    residuals, start, box = _definition(name)
    problem: Any = {
        "fit": lambda: LeastSquares(residuals, **box),
        "bare": lambda: Composite(residuals, lambda X, Y: (Y * Y).sum(axis=1), **box),
        "worst": lambda: Minimax(lambda x: np.r_[(y := residuals(x)), -y], **box),
    }[kind]()
    problem._start, problem._calc_pareto_front = start, lambda: _least(name)[int(kind == "worst")]
    return problem


def _definition(name: str) -> tuple[Callable[..., np.ndarray], np.ndarray, dict[str, Any]]:
    """Return a problem's residuals, its start, and a box in which the start is off centre."""
    known = require("optimagic.benchmarking.more_wild", "this benchmark").MORE_WILD_PROBLEMS
    entry = known.get(name) or known[f"{name}_good_start"]
    start = np.array(entry["start_x"], dtype=float)
    width = np.maximum(abs(start), 0.5)
    quietly = np.errstate(all="ignore")(lambda x: np.asarray(entry["fun"](x), dtype=float))
    return quietly, start, {"xl": start - 2 * width, "xu": start + 3 * width}


@cache
@np.errstate(all="ignore")
def _least(name: str) -> np.ndarray:
    """Find the least sum of squares and the least largest residual, by long runs of SciPy."""
    function, start, box = _definition(name)
    low, span = box["xl"], box["xu"] - box["xl"]

    def residuals(u: np.ndarray) -> np.ndarray:
        return np.fmin(function(low + u * span), 1e30).clip(-1e30)

    def lowered(u: np.ndarray) -> np.ndarray:
        size = abs(residuals(u)).max() or 1.0
        room = {"type": "ineq", "fun": lambda z: z[-1] + np.r_[(y := residuals(z[:-1])), -y] / size}
        options = {"bounds": [(0, 1)] * (len(u) + 1), "constraints": room, "tol": 1e-14}
        z = optimize.minimize(lambda z: z[-1], np.append(u, 1), method="SLSQP", **options).x
        return z[:-1] if abs(residuals(z[:-1])).max() < size else u

    found, tight = [], dict.fromkeys(["xtol", "ftol", "gtol"], 1e-15)
    shifts = 0.2 * np.random.default_rng(0).standard_normal((4, len(start)))
    for u in ((start - low) / span + np.vstack([0 * start, shifts])).clip(0.01, 0.99):
        fit = optimize.least_squares(residuals, u, bounds=(0, 1), max_nfev=400, **tight)
        found.append((2 * fit.cost, abs(residuals(lowered(lowered(fit.x)))).max()))
    return np.min(found, axis=0)[:, None]


class FormulaSuite(Suite):
    """A suite whose 36 targets, from 0.1 to 1e-8, are shares of the error at the common start."""

    def targets(self, results: Results, problem: str) -> np.ndarray:
        (_, at_start, _), *_ = next(iter(results.cells[problem].values()))[0].curve
        return (at_start - (results.optimum(problem) or 0)) * np.logspace(-1, -8, 36)

    def first_budget(self, n_var: int) -> int:
        return n_var + 1


def _suite(kind: str, title: str, peers: str, goal: tuple[float, float]) -> Suite:
    named = f"{{0}}={__name__}:more_wild:name={{0}}:kind={kind}".format
    budgets = {named(name): 20 * (n_var + 1) for name, n_var in N_VAR.items()}
    return FormulaSuite(kind, title, budgets, peers, goal, is_continuous=False)


SUITES = {
    "fit": _suite("fit", "fits, by LeastSquares", "DFO-LS SciPy-LS", (0.96, 0.65)),
    "bare": _suite("bare", "the same fits, by Composite", "SLSQP", (0.90, 0.55)),
    "worst": _suite("worst", "worst cases, by Minimax", "SLSQP-epigraph", (0.92, 0.57)),
}


def car_door(_n_evals: int) -> Iterator[Ratio]:
    """Count the runs, of 100, that come within 1e-8 of the exact λ in 60 evaluations."""
    budget = EvaluationBudget(60, target=(target := CarDoor().pareto_front().item() + 1e-8))
    results = [minimize(CarDoor(), IGEA(), budget, seed=seed) for seed in range(1, 101)]
    n_eval = [result.algorithm.evaluator.n_eval for result in results]
    detail = f"median {np.median(n_eval):.0f} evaluations, at most {max(n_eval)}"
    yield Ratio(
        "car door: runs within 1e-8", sum(r.f <= target for r in results), 100, True, detail
    )


def many_outputs(_n_evals: int) -> Iterator[Ratio]:
    """Time IGEA on a curve with 10 parameters: as one number, and as 200 and 2,000 residuals."""
    box: dict[str, Any] = {"xl": np.zeros(10), "xu": np.ones(10)}

    def misfit(n_points: int) -> Callable[[np.ndarray], np.ndarray]:
        t, rates = np.linspace(0, 1, n_points), np.arange(1, 6)
        return lambda x: x[:5] @ np.sin(np.outer(4 * (rates + x[5:]), t)) - 4 * t * np.cos(9 * t)

    def seconds(problem: Problem) -> float:
        started = time.process_time()
        for seed in (1, 2, 3):
            minimize(problem, IGEA(), EvaluationBudget(100), seed=seed)
        return time.process_time() - started

    few = misfit(200)
    one = seconds(FunctionalProblem(10, lambda x: (few(x) ** 2).sum(), **box))
    some, many = (seconds(LeastSquares(misfit(n), **box)) for n in (200, 2000))
    yield Ratio("time, 200 outputs against one", some / one, 3, False, f"{some / 0.3:.0f} ms each")
    yield Ratio("time, 2,000 outputs against 200", many / some, 10, False, f"{many / 0.3:.0f} ms")
