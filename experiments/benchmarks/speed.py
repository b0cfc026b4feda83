"""Speed and memory, each as a ratio to a peer measured in the same run."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.pool import ThreadPool
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.optimize import minimize
from pymoo.parallelization.starmap import StarmapParallelization

from pymoo_oa import ICEA, IGEA, MCEA, OCEA, SEA1, SEA2, EvaluationBudget
from pymoo_oa.problems import F1, get_problem

PAPER = (SEA1, SEA2, OCEA, MCEA, ICEA)
N_THREADS = 8
SLEEP = 0.01


class Ratio(NamedTuple):
    """One measured figure, with the target that it must reach or must not exceed."""

    what: str
    measured: float
    target: float
    at_least: bool
    detail: str

    @property
    def holds(self) -> bool:
        return self.measured >= self.target if self.at_least else self.measured <= self.target


def against_ga(n_evals: int) -> Iterator[Ratio]:
    """Time the paper's algorithms against pymoo's `GA()`, on f1 with 30 variables."""
    before = [cpu_seconds(F1(), kind, n_evals) for kind in PAPER]
    ga = cpu_seconds(F1(), GA, n_evals)
    for kind, first in zip(PAPER, before, strict=True):
        seconds = (first + cpu_seconds(F1(), kind, n_evals)) / 2  # evens out a machine's drift
        detail = f"{seconds:.2f} s against {ga:.1f} s"
        yield Ratio(f"{kind.__name__}: times faster than GA", ga / seconds, 12, True, detail)


def scaling(n_evals: int) -> Iterator[Ratio]:
    """Measure what ten times the evaluations cost, and ten times the variables."""
    for kind in PAPER:
        before = cpu_seconds(F1(), kind, n_evals)
        longer = cpu_seconds(F1(), kind, 10 * n_evals)
        base = (before + cpu_seconds(F1(), kind, n_evals)) / 2
        wider = cpu_seconds(F1(n_var=300), kind, n_evals)
        # Tracing is slow, so memory is measured on a tenth of the budget and the whole.
        small, large = (peak_bytes(F1(), kind, n) for n in (max(n_evals // 10, 1), n_evals))
        name = kind.__name__
        yield Ratio(f"{name}: time, 10 × evaluations", longer / base, 11, False, f"{longer:.1f} s")
        yield Ratio(f"{name}: time, 10 × variables", wider / base, 10, False, f"{wider:.1f} s")
        # The allowance is for the largest batch of trials, which a longer run is bound to beat.
        detail = f"{large / 1e3:.0f} kB"
        yield Ratio(f"{name}: memory, 10 × evaluations", large / small, 1.1, False, detail)


def igea_against_ga(n_evals: int) -> Iterator[Ratio]:
    """Time an evaluation in IGEA and in `GA()`, whose steady pace needs only a short run."""
    for name in ("f1-shifted", "f5-shifted", "f6-shifted"):
        fewer = max(n_evals // 10, 1)
        ga = 1e6 * cpu_seconds(get_problem(name), GA, fewer) / fewer
        ours = 1e6 * cpu_seconds(get_problem(name), IGEA, n_evals) / n_evals
        detail = f"{ours:.0f} µs against {ga:.0f} µs"
        yield Ratio(f"IGEA: times faster than GA on {name}", ga / ours, 4, True, detail)


def threads(n_evals: int) -> Iterator[Ratio]:
    """Measure how much faster 8 threads are than one, if each evaluation sleeps."""
    n_evals = min(n_evals, 1000)
    with ThreadPool(N_THREADS) as pool:
        runner, usual = StarmapParallelization(pool.starmap), (30, SLEEP, n_evals)
        kinds: dict[str, Any] = {kind.__name__: kind for kind in PAPER}
        kinds["IGEA, no models"] = partial(IGEA, batch_size=N_THREADS, models=False)
        for name, kind in (kinds | {"IGEA": IGEA}).items():
            # The models take milliseconds for a point, so they are for slower evaluations.
            n_var, pause, budget = (5, 20 * SLEEP, n_evals // 8) if kind is IGEA else usual
            problems = _Sleeper(n_var, pause), _Sleeper(n_var, pause, elementwise_runner=runner)
            serial, parallel = (_wall_seconds(each, kind, max(budget, 1)) for each in problems)
            what = f"{name}: times faster on {N_THREADS} threads"
            detail = f"{parallel:.2f} s against {serial:.1f} s"
            yield Ratio(what, serial / parallel, 6, True, detail)


class _Sleeper(ElementwiseProblem):
    def __init__(self, n_var: int, pause: float, **kwargs: Any) -> None:
        super().__init__(n_var=n_var, xl=-1, xu=1, **kwargs)
        self.pause = pause

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        time.sleep(self.pause)
        out["F"] = x @ x


def _seconds(clock: Callable[[], float], problem: Problem, kind: Any, n_evals: int) -> float:
    start = clock()
    minimize(problem, kind(), EvaluationBudget(n_evals), seed=1)
    return max(clock() - start, 1e-9)


cpu_seconds = partial(_seconds, time.process_time)
_wall_seconds = partial(_seconds, time.perf_counter)


def peak_bytes(problem: Problem, kind: Any, n_evals: int) -> int:
    tracemalloc.start()
    try:
        cpu_seconds(problem, kind, n_evals)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
