"""One run: an algorithm, a problem and a seed."""

import random
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_oa import IGEA
from pymoo_oa.core.pareto import thinned
from pymoo_oa.experiments.study import scores
from pymoo_oa.experiments.study.counting import Tally
from pymoo_oa.experiments.study.names import blamed_on, instantiate, resolve_problem
from pymoo_oa.experiments.study.peers import Peer
from pymoo_oa.experiments.study.solvers import resolve_algorithm, spend

ONE_RUN_AT_A_TIME = threading.RLock()  # threads would share the global generators
MOST_DESIGNS = 100  # of a run's front, whose variables are stored


@dataclass(frozen=True)
class Entrant:
    """A problem or an algorithm of a study: its label, and what a worker builds it from."""

    label: str
    source: Any  # a name, an instance, or a function that returns one
    directory: str

    def problem(self) -> Problem:
        if isinstance(self.source, str):
            return resolve_problem(self.source, directory=self.directory)
        with blamed_on(self.label):
            return instantiate(self.source, Problem, {})

    def algorithm(self) -> Algorithm | Peer:
        if isinstance(self.source, str):
            return resolve_algorithm(self.source, directory=self.directory)
        with blamed_on(self.label):
            return instantiate(self.source, Algorithm, {})


@dataclass(frozen=True)
class PlannedRun:
    """A run that a study asks for, with all that a worker needs to do it."""

    problem: Entrant
    algorithm: Entrant
    seed: int
    evals: int
    optimum: float | None
    revision: int = 1
    slack: float = 0.0
    has_start: bool = False  # a benchmark's problem may have a `_start` for IGEA and the peers

    @property
    def key(self) -> tuple[str, str, int]:
        return self.problem.label, self.algorithm.label, self.seed


@dataclass(frozen=True)
class RunKey:
    """What tells one run of a study from the others."""

    problem: str
    algorithm: str
    seed: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.problem, self.algorithm, self.seed


@dataclass(frozen=True)
class StudyRun(RunKey):
    """A finished run, as it is stored. docs/study-format.md explains the fields."""

    n_eval: int
    best: float | None
    x: list[float] | dict[str, Any] | None
    seconds: float
    cpu_seconds: float
    restarts: int
    hits: list[int]
    curve: list[tuple[int, float, float]]
    revision: int = 1
    saw_outputs: bool = False
    front: list[list[float]] | None = None
    designs: list[dict[str, Any]] | None = None
    hypervolume: float | None = None  # these two are worked out when a study is opened
    igd_plus: float | None = None


@dataclass(frozen=True)
class Failure(RunKey):
    """A run that raised an error."""

    error: str
    traceback: str

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.problem}, seed {self.seed}, failed: {self.error}"

    @classmethod
    def from_error(cls, job: PlannedRun, error: BaseException) -> "Failure":
        summary = " ".join(f"{type(error).__name__}: {error}".split())
        return cls(*job.key, summary, "".join(traceback.format_exception(error)))


def execute(job: PlannedRun, check: Callable[[], None] = lambda: None) -> StudyRun | Failure:
    """Do one run. `check` may refuse it, once its problem and algorithm are built."""
    try:
        with ONE_RUN_AT_A_TIME, _seeded_globals(job.seed):
            problem, algorithm = job.problem.problem(), job.algorithm.algorithm()
            check()
            return _run(job, problem, algorithm)
    except (Exception, SystemExit) as error:
        return Failure.from_error(job, error)


def _run(job: PlannedRun, problem: Problem, algorithm: Algorithm | Peer) -> StudyRun:
    wall, cpu = time.perf_counter(), time.process_time()
    tally = Tally(problem, job.evals, job.optimum, job.slack)
    start = getattr(problem, "_start", None) if job.has_start else None
    if start is not None and isinstance(algorithm, IGEA):
        algorithm.sampling = start[None]
    restarts = spend(algorithm, problem, tally, job.seed, start)
    return StudyRun(
        *job.key,
        n_eval=tally.n_eval,
        best=None if tally.x is None else tally.best,
        x=tally.x,
        seconds=round(time.perf_counter() - wall, 5),
        cpu_seconds=round(time.process_time() - cpu, 5),
        restarts=restarts,
        hits=tally.hits,
        curve=tally.curve,
        revision=job.revision,
        saw_outputs=tally.saw_outputs,
        **_front_of(tally, problem) if problem.n_obj > 1 else {},
    )


def _front_of(tally: Tally, problem: Problem) -> dict[str, Any]:
    """Return the points that were on the front at a scored budget, and some designs of the last."""
    n_eval, F, X = tally.feasible
    budgets = scores.budgets(problem.n_var, tally.budget, problem.n_obj)
    fronts = scores.fronts_within(n_eval, F, budgets)
    last = fronts[-1][thinned(F[fronts[-1]], MOST_DESIGNS)]
    last = last[np.lexsort(F[last].T[::-1])]
    return {
        "front": [[int(n_eval[i]), *F[i].tolist()] for i in np.unique(np.concatenate(fronts))],
        "designs": [{"F": F[i].tolist(), "x": tally.variables.stored(X[i])} for i in last],
    }


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators, which pymoo's CMAES and many users' objectives draw from."""
    states = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(states[0])  # noqa: NPY002
        random.setstate(states[1])
