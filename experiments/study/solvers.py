"""Algorithms by name, each as a function that spends a problem's budget."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import scipy
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_oa import EvaluationBudget
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.core import checks
from pymoo_oa.experiments.study import peers
from pymoo_oa.experiments.study.counting import CountedProblem, Tally
from pymoo_oa.experiments.study.names import Name, blamed_on, import_object, instantiate, nearest
from pymoo_oa.operators import InteractionCrossover, MainEffectCrossover, OrthogonalCrossover
from pymoo_oa.problems.optional import require

Solver = Callable[[CountedProblem, int], None]

PYMOO = ("GA", "DE", "PSO", "ES", "CMAES", "ISRES", "MixedVariableGA")
STOCK_GA_WITH = {
    "GA-OC": OrthogonalCrossover,
    "GA-MC": MainEffectCrossover,
    "GA-IC": InteractionCrossover,
}
PEERS: dict[str, tuple[str, Solver]] = {
    "pycma": ("cma", peers.pycma),
    "lq-CMA-ES": ("cma", peers.lq_cma_es),
    "COBYQA": ("scipy.optimize", peers.cobyqa),
    "SLSQP": ("scipy.optimize", peers.slsqp),
    "SciPy-DE": ("scipy.optimize", peers.scipy_de),
    "jSO": ("minionpy", partial(peers.minion, "jSO", x_tol=-1.0)),  # or it stops at 1e-8
    "ARRDE": ("minionpy", partial(peers.minion, "ARRDE")),
    "RCMAES": ("minionpy", partial(peers.minion, "RCMAES")),
}


def known_algorithms() -> list[str]:
    return [*ALGORITHMS, *PYMOO, *STOCK_GA_WITH, *PEERS]


def algorithm_name(name: Name) -> Name:
    """The spelling under which a study stores an algorithm."""
    if name.is_import:
        return name
    known = known_algorithms()
    for spelling in known:
        if spelling.lower() == name.base.lower():
            return replace(name, base=spelling)
    raise ValueError(f"unknown algorithm {name.base!r}; {nearest(name.base, known)}")


def resolve_algorithm(name: str, *, directory: str = ".") -> Algorithm | Solver:
    """Build an algorithm from its name. Whatever is wrong with the name raises `ValueError`."""
    parsed = algorithm_name(Name.parse(name))
    with blamed_on(parsed):
        if parsed.is_import:
            return instantiate(import_object(parsed.base, directory), Algorithm, parsed.options)
        if parsed.base not in PEERS:
            return _build(parsed.base, dict(parsed.options))
        if parsed.options:
            raise TypeError("a peer runs with its own defaults, and takes no options")
        library, solver = PEERS[parsed.base]
        if library == "minionpy":
            require(library, "this peer")
        if parsed.base == "COBYQA" and np.lib.NumpyVersion(scipy.__version__) < "1.14.0":
            raise ImportError("this peer needs SciPy 1.14; run: pip install --upgrade scipy")
        import_module(library)  # now, so that no run's time includes it
        return solver


def _build(base: str, options: dict[str, Any]) -> Algorithm:
    if base in STOCK_GA_WITH or (base == "ICEA" and "overlap" in options):
        crossover = STOCK_GA_WITH.get(base, InteractionCrossover)
        settings = {key: options.pop(key) for key in ("prob", "overlap") if key in options}
        options["crossover"] = crossover(**settings)
        base = "GA" if base in STOCK_GA_WITH else base
    if base not in PYMOO:
        return ALGORITHMS[base](**options)
    module = "core.mixed" if base == "MixedVariableGA" else f"algorithms.soo.nonconvex.{base}"
    kind = getattr(import_module(f"pymoo.{module.lower()}"), base)
    _check_keywords(kind, options)
    return kind(**options)


def _check_keywords(kind: type, options: Mapping[str, Any]) -> None:
    """pymoo would ignore a misspelt option."""
    known = {
        parameter.name
        for parent in kind.__mro__[:-1]
        for parameter in inspect.signature(parent).parameters.values()
        if parameter.default is not parameter.empty
    }
    checks.known_keywords(kind.__name__, options, sorted(known))


def counted_for(algorithm: Algorithm | Solver, problem: Problem, tally: Tally) -> CountedProblem:
    """`problem` in a form that `algorithm` can take. Ours and users' own take it as it is."""
    sampling = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
    if isinstance(sampling, MixedVariableSampling):
        return CountedProblem(problem, tally, dicts=True)
    modules = [kind.__module__ for kind in type(algorithm).__mro__]
    is_pymoos = any(
        name.startswith("pymoo.algorithms.soo.") and not name.endswith("optuna") for name in modules
    )
    needs_numbers = is_pymoos or not isinstance(algorithm, Algorithm)
    return CountedProblem(problem, tally, dicts=False if needs_numbers else None)


def solve(algorithm: Algorithm | Solver, problem: CountedProblem, seed: int) -> None:
    """Run `algorithm` once, on what is left of the budget."""
    if isinstance(algorithm, Algorithm):
        minimize(problem, algorithm, EvaluationBudget(problem.tally.left), seed=seed)
    else:
        algorithm(problem, seed)
