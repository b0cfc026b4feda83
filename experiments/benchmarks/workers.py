"""Benchmarks of `optimize`: how busy it keeps workers, what that gains, and its journal's cost."""

import heapq
import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa import IGEA, EvaluationBudget, optimize
from pymoo_oa.experiments.benchmarks import killed
from pymoo_oa.experiments.benchmarks.small import RELATIVE_TARGETS
from pymoo_oa.experiments.benchmarks.speed import Ratio
from pymoo_oa.experiments.study import scores
from pymoo_oa.jobs.record import folder, standing
from pymoo_oa.jobs.record.journal import History, Journal, Outcome
from pymoo_oa.jobs.running.bench import Bench
from pymoo_oa.jobs.running.runner import Runner
from pymoo_oa.jobs.running.worker import Evaluation, Request
from pymoo_oa.jobs.spec.description import Description
from pymoo_oa.problems import get_problem
from pymoo_oa.system.pools import Pool, Task

N_VAR, N_EVALS, SIGMA = 8, 400, 0.5  # run times are log-normal, with a median of 1 s
N_WORKERS, TIME_SHARE = 8, 1 / 3
SHORT_JOURNAL = 500

Case = tuple[Problem, int, int]  # with its budget and a seed


def figures(_: int) -> Iterator[Ratio]:
    yield busy(8, 0.9)
    yield busy(32, 0.8)
    yield journal_scaling()
    yield killed.seeds_near_the_best()
    designs = [get_problem(name) for name in ("coil-spring", "bracket")]
    yield gain("designs", [(each, 300, seed) for each in designs for seed in range(1, 6)])
    for n_var in (5, 10):
        functions = [get_problem(f"bbob-f{k}", n_var=n_var) for k in range(1, 25)]
        yield gain(f"BBOB in {n_var}", [(each, 50 * n_var, 1) for each in functions])


class Slow(Problem):
    """Rosenbrock's function, after a sleep that depends on nothing but the point."""

    def __init__(self) -> None:
        super().__init__(n_var=N_VAR, xl=-2, xu=2)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        time.sleep(np.random.default_rng(x.view(np.uint32).ravel()).lognormal(0, SIGMA))
        out["F"] = (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def busy(n_workers: int, target: float) -> Ratio:
    """Measure the share of the time that workers are busy, from the call to its return."""
    with tempfile.TemporaryDirectory() as out:
        started, budget = time.monotonic(), EvaluationBudget(N_EVALS)
        optimize(Slow(), IGEA(), budget, workers=n_workers, out=out, seed=1, progress=False)
        seconds = time.monotonic() - started
        worked = sum(run.outcome.seconds for run in folder.history_in(Path(out)).runs)
    share = worked / (n_workers * seconds)
    return Ratio(f"{n_workers} workers: share busy", share, target, True, f"{seconds:.0f} s")


def journal_scaling() -> Ratio:
    """Measure how the CPU time of a journal grows. Waits for the disk would hide any growth."""
    description = Description.of_problem(Slow())

    def seconds(n_runs: int) -> float:
        X = np.random.default_rng(1).random((n_runs, N_VAR))
        with tempfile.TemporaryDirectory() as out:
            started = time.process_time()
            with folder.opened(Path(out), description, n_runs) as journal:
                for x in X:
                    journal.end(journal.start(description.design(x)), Outcome("ok", {"F": x.sum()}))
            optimize(Slow(), IGEA(), EvaluationBudget(n_runs), out=out, progress=False)
            return time.process_time() - started

    seconds(10)  # for the imports
    before, long, after = (seconds(times * SHORT_JOURNAL) for times in (1, 10, 1))
    what = "journal: time to write and reopen, 10 × runs"
    return Ratio(what, 2 * long / (before + after), 15, False, f"{long:.1f} s")


class Simulated(Pool):
    """Workers on a simulated clock, on which the algorithm itself takes no time."""

    def __init__(self, task: Task, size: int, seed: int, deadline: float) -> None:
        self._task, self.size, self._deadline = task, size, deadline
        self._rng = np.random.default_rng(seed)
        self._ends: list[tuple[float, Any, Outcome]] = []
        self.now = 0.0

    @property
    def busy(self) -> int:
        return len(self._ends)

    def start(self, key: Any, request: Request) -> None:
        end = self.now + self._rng.lognormal(0, SIGMA)
        heapq.heappush(self._ends, (end, key, self._task(request)))

    def wait(self, seconds: float) -> dict[Any, Outcome]:
        if not seconds or not self._ends:
            return {}
        self.now, run, outcome = heapq.heappop(self._ends)
        if self.now > self._deadline:
            raise TimeoutError
        return {run: outcome}


def simulated(case: Case, n_workers: int, deadline: float = math.inf) -> tuple[float, float]:
    """Run a job on a simulated clock, and return its best feasible value and the time taken."""
    (problem, budget, seed), description = case, Description.of_problem(case[0])
    algorithm = IGEA(noisy=False).setup(problem, termination=EvaluationBudget(budget), seed=seed)
    pool = Simulated(Evaluation(problem, description), n_workers, seed, deadline)
    journal = Journal(History(description))
    runner = Runner(
        algorithm, Bench(journal, pool), lambda run: description.judged(run.outcome.outputs)
    )
    with suppress(TimeoutError):
        runner.run()
    violation, value = min(standing.rank(description, run) for run in journal.history.runs)
    return math.inf if violation else value, pool.now


def gain(title: str, cases: Sequence[Case]) -> Ratio:
    """Compare the targets that 8 workers reach in a third of the time with those of one worker."""
    reached = []
    for problem, budget, seed in cases:
        alone, seconds = simulated((problem, budget, seed), 1)
        larger = int(budget * N_WORKERS * TIME_SHARE)
        together, _ = simulated((problem, larger, seed), N_WORKERS, TIME_SHARE * seconds)
        optimum = float(np.min(problem.pareto_front()))
        targets = scores.TARGETS if title.startswith("BBOB") else abs(optimum) * RELATIVE_TARGETS
        reached.append([np.mean(value - optimum <= targets) for value in (alone, together)])
    serial, parallel = np.mean(reached, axis=0)
    what, detail = f"{title}: 8 workers in a third of the time", f"{parallel:.3f} to {serial:.3f}"
    return Ratio(what, parallel / serial, 1, True, detail)
