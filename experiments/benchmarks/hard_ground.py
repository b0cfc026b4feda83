"""Benchmarks of IGEA on many variables with curved limits, and on a switch between two designs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Real
from pymoo.optimize import minimize
from scipy.optimize import minimize_scalar

from pymoo_oa import IGEA, EvaluationBudget
from pymoo_oa.experiments.benchmarks.small import SLACK
from pymoo_oa.experiments.benchmarks.speed import Ratio
from pymoo_oa.experiments.study.counting import Tally
from pymoo_oa.experiments.study.solvers import resolve_algorithm, spend
from pymoo_oa.problems.structures import Cantilever, Truss72

SEEDS = (1, 2, 3)
PEERS = ("SLSQP", "SLSQP-1", "SLSQP-plain")


class Discs(Problem):
    """A weighted sum, with each block of four variables within 0.2 of the centre of the box."""

    def __init__(self, n_var: int = 124) -> None:
        super().__init__(n_var=n_var, n_ieq_constr=n_var // 4, xl=0, xu=1)
        self.weights = np.linspace(1, 10, n_var)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = x @ self.weights
        out["G"] = ((x - 0.5) ** 2).reshape(len(x), -1, 4).sum(axis=2) - 0.04

    def _calc_pareto_front(self) -> np.ndarray:
        lengths = np.linalg.norm(self.weights.reshape(-1, 4), axis=1)
        return np.array([[self.weights.sum() / 2 - 0.2 * lengths.sum()]])


class Switch(ElementwiseProblem):
    """A choice of two reactors, each with a size that must be 0 unless it is chosen."""

    def __init__(self) -> None:
        variables = {"y": Binary(), "a": Real(bounds=(0, 10)), "b": Real(bounds=(0, 10))}
        super().__init__(vars=variables, n_ieq_constr=2)

    @staticmethod
    def cost(y: float, a: float, b: float) -> float:
        converted = 0.9 * y * (1 - np.exp(-a / 2)) + 0.8 * (1 - y) * (1 - np.exp(-0.4 * b))
        return float(7 * a + 6 * b + 2 * y + 50 / (0.01 + converted))

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        y, a, b = float(x["y"]), x["a"], x["b"]
        out["F"], out["G"] = self.cost(y, a, b), [a - 10 * y, b - 10 * (1 - y)]

    def _calc_pareto_front(self) -> np.ndarray:
        sides = (lambda a: self.cost(1, a, 0), lambda b: self.cost(0, 0, b))
        return np.array([[min(minimize_scalar(side, bounds=(0, 10)).fun for side in sides)]])


def curved_limits(_: int) -> Iterator[Ratio]:
    """Measure how far IGEA's worst seed ends above the best, from a feasible start.

    On the discs it must be within 0.1%, and on the structures below SLSQP's best feasible point.
    """
    cases: dict[str, tuple[Problem, np.ndarray, int]] = {
        "the discs": (Discs(), np.full(124, 0.5), 500),
        "the 72-bar truss": (Truss72(grouped=False), np.full(72, 2.0), 8 * 72),
        "the cantilever": (Cantilever(100), np.repeat([5.0, 60.0], 100), 8 * 200),
    }
    for name, (problem, start, budget) in cases.items():
        ours = max(_excess(IGEA(x0=start), problem, start, budget, seed, 0) for seed in SEEDS)
        theirs = min(_excess(resolve_algorithm(p), problem, start, budget, 1, SLACK) for p in PEERS)
        target = 0.1 if isinstance(problem, Discs) else float(f"{theirs:.3g}")
        detail = f"{ours:.2g}% against SLSQP's {theirs:.3g}%, after {budget:,} evaluations"
        yield Ratio(f"{name}, {problem.n_var} variables: % above", ours, target, False, detail)


def switch(_: int) -> Iterator[Ratio]:
    """Count the seeds in which IGEA ends within 1e-4 of the best, after 200 evaluations."""
    results = [minimize(Switch(), IGEA(), EvaluationBudget(200), seed=s) for s in range(1, 21)]
    errors = [
        np.inf if each.F is None else each.f - Switch().pareto_front().min() for each in results
    ]
    n_near = sum(error <= 1e-4 for error in errors)
    yield Ratio("the switch: seeds of 20 within 1e-4", n_near, 19, True, f"worst {max(errors):.1g}")


def _excess(
    algorithm: Any, problem: Problem, start: np.ndarray, budget: int, seed: int, slack: float
) -> float:
    """Return by what percentage the best feasible point of a run is above the best known."""
    tally = Tally(problem, budget, slack=slack)
    spend(algorithm, problem, tally, seed, start)
    return float(100 * (tally.best / problem.pareto_front().min() - 1))
