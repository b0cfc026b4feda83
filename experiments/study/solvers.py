"""Finding an algorithm by its name, and letting it spend a problem's budget."""

import inspect
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
import scipy
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from pymoo_oa import EvaluationBudget
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.core import checks
from pymoo_oa.experiments.study.counting import BudgetSpent, CountedProblem, Tally
from pymoo_oa.experiments.study.names import Name, blamed_on, import_object, instantiate, nearest
from pymoo_oa.experiments.study.peers import PEERS, Peer
from pymoo_oa.operators import InteractionCrossover, MainEffectCrossover, OrthogonalCrossover

PYMOO = ("GA", "DE", "PSO", "ES", "CMAES", "ISRES", "MixedVariableGA")
STOCK_GA_WITH = {
    "GA-OC": OrthogonalCrossover,
    "GA-MC": MainEffectCrossover,
    "GA-IC": InteractionCrossover,
}
_PYMOO_SPELLINGS = {"nsga2": "nsgaii", "nsga3": "nsgaiii"}


def known_algorithms() -> list[str]:
    return [*ALGORITHMS, *PYMOO, *STOCK_GA_WITH, *PEERS]


def algorithm_name(name: Name) -> Name:
    """Return the spelling under which a study stores an algorithm. Hyphens and case are free."""
    if name.is_import:
        return name
    known, wanted = known_algorithms(), re.sub("[-_/]", "", name.base.lower())
    for spelling in known:
        if spelling.lower().replace("-", "") == _PYMOO_SPELLINGS.get(wanted, wanted):
            return replace(name, base=spelling)
    raise ValueError(f"unknown algorithm {name.base!r}; {nearest(name.base, known)}")


def resolve_algorithm(name: str, *, directory: str = ".") -> Algorithm | Peer:
    """Build an algorithm from its name. Whatever is wrong with the name raises `ValueError`."""
    parsed = algorithm_name(Name.parse(name))
    with blamed_on(parsed):
        if parsed.is_import:
            return instantiate(import_object(parsed.base, directory), Algorithm, parsed.options)
        if parsed.base not in PEERS:
            return _build(parsed.base, dict(parsed.options))
        if parsed.base == "COBYQA" and np.lib.NumpyVersion(scipy.__version__) < "1.14.0":
            raise ImportError("this peer needs SciPy 1.14; run: pip install --upgrade scipy")
        return PEERS[parsed.base].ready(parsed.options)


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
    """Refuse a misspelt option, which pymoo would ignore."""
    known = {
        parameter.name
        for parent in kind.__mro__[:-1]
        for parameter in inspect.signature(parent).parameters.values()
        if parameter.default is not parameter.empty
    }
    checks.known_keywords(kind.__name__, options, sorted(known))


def spend(
    algorithm: Algorithm | Peer,
    problem: Problem,
    tally: Tally,
    seed: int,
    start: np.ndarray | None = None,
) -> int:
    """Run an algorithm until the tally's budget is spent, and return how often it was restarted.

    A peer that searches from one point begins at `start`, if that is given, and later at random.
    """
    counted, n_starts = CountedProblem(problem, tally, _takes_dicts(algorithm), start), 0
    with threadpool_limits(1):  # sums in BLAS depend on the number of threads
        while (left := tally.left) and not tally.has_seen_every_point:
            with suppress(BudgetSpent):
                if isinstance(algorithm, Peer):
                    algorithm(counted, _seed_of_start(seed, n_starts))
                else:
                    budget = EvaluationBudget(left)
                    minimize(counted, algorithm, budget, seed=_seed_of_start(seed, n_starts))
            if tally.left == left:
                raise RuntimeError("the algorithm stopped without evaluating the problem")
            n_starts += 1
    return n_starts - 1


def _seed_of_start(seed: int, start: int) -> int:
    """Derive a seed for a restart. The first start takes the run's own, as `minimize` would."""
    return seed if start == 0 else int(np.random.default_rng([seed, start]).integers(1, 2**31))


def _takes_dicts(algorithm: Algorithm | Peer) -> bool | None:
    """Say whether an algorithm's points are dicts or numbers; None if it follows the problem."""
    sampling = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
    if isinstance(sampling, MixedVariableSampling):
        return True
    modules = [kind.__module__ for kind in type(algorithm).__mro__]
    is_pymoos = any(re.match(r"pymoo\.algorithms\.[sm]oo\.(?!.*optuna)", name) for name in modules)
    return False if is_pymoos or isinstance(algorithm, Peer) else None
