"""Where runs take place: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import pickle
import re
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from joblib import wrap_non_picklable_objects
from pymoo.core.problem import LoopedElementwiseEvaluation

from pymoo_oa.experiments.study.modules import OwnModules
from pymoo_oa.experiments.study.names import Name, look_in, problems_in
from pymoo_oa.experiments.study.run import (
    ONE_RUN_AT_A_TIME,
    Entrant,
    Failure,
    PlannedRun,
    StudyRun,
    execute,
)
from pymoo_oa.experiments.study.settings import StudyError
from pymoo_oa.system.executors import pool_on
from pymoo_oa.system.pools import Lost, Pool, Processes

Outcomes = Generator[StudyRun | Failure, None, None]

TICK = 0.5  # seconds
MOST_SUBMITTED = 1000  # runs on a cluster at once; an adaptive one grows by those that wait
_DIED = "its worker process died: it crashed, was killed or ran out of memory"


class Parcels:
    """The jobs' problems and algorithms as bytes, which a worker opens once its modules are new."""

    def __init__(self, jobs: Sequence[PlannedRun]) -> None:
        entrants = {id(each): each for job in jobs for each in (job.problem, job.algorithm)}
        self._packed = {key: _packed(entrant) for key, entrant in entrants.items()}
        self._modules = OwnModules.here({_package_of(each.source) for each in entrants.values()})

    def task(self, job: PlannedRun) -> Callable[[], StudyRun | Failure]:
        problem, algorithm = (
            replace(each, source=self._packed[id(each)]) for each in (job.problem, job.algorithm)
        )
        return partial(
            _open_and_execute, replace(job, problem=problem, algorithm=algorithm), self._modules
        )


def _package_of(source: Any) -> str:
    if isinstance(source, str):
        return re.split("[.:]", source)[0] if Name.parse(source).is_import else ""
    return (getattr(source, "__module__", None) or "").partition(".")[0]


def _packed(entrant: Entrant) -> bytes:
    try:
        return pickle.dumps(wrap_non_picklable_objects([entrant.source], keep_wrapper=False))
    except Exception as error:
        raise StudyError(
            f"{entrant.label} cannot be sent to a worker ({error}); "
            "give a function that builds it, or use jobs=1"
        ) from error


def _opened(entrant: Entrant) -> Entrant:
    (source,) = pickle.loads(entrant.source)
    for problem in problems_in(source):
        runner = getattr(problem, "elementwise_runner", None)
        if runner is None or type(runner).__module__.startswith("pymoo.parallelization"):
            # Its pool could not travel. The values are the same without, and the cores are in use.
            problem.elementwise_runner = LoopedElementwiseEvaluation()
    return replace(entrant, source=source)


def _open_and_execute(job: PlannedRun, modules: OwnModules) -> StudyRun | Failure:
    with ONE_RUN_AT_A_TIME:
        try:
            modules.refresh()
            look_in(job.problem.directory)
            problem, algorithm = _opened(job.problem), _opened(job.algorithm)
        except Exception as error:
            return Failure.from_error(job, error)
        return execute(replace(job, problem=problem, algorithm=algorithm), modules.check)


def run_here(jobs: Sequence[PlannedRun]) -> Outcomes:
    yield from map(_execute_here, jobs)


def run_locally(jobs: Sequence[PlannedRun], parcels: Parcels, n_workers: int) -> Outcomes:
    """Yield each outcome as soon as it is there. A run that kills its worker fails alone."""
    if multiprocessing.current_process().daemon:  # it may start no others
        return run_here(jobs)
    return _run_in(Processes(_called, n_workers), jobs, parcels)


def run_on_cluster(jobs: Sequence[PlannedRun], parcels: Parcels, client: Any) -> Outcomes:
    """Yield the outcomes from a Dask cluster, whose workers need no shared disk."""
    return _run_in(pool_on(client.get_executor(), _called, MOST_SUBMITTED), jobs, parcels)


def _run_in(pool: Pool, jobs: Sequence[PlannedRun], parcels: Parcels) -> Outcomes:
    waiting = deque(enumerate(jobs))
    with closing(pool):
        while waiting or pool.busy:
            while waiting and pool.free > 0:
                place, queued = waiting.popleft()
                pool.start(place, parcels.task(queued))
            for place, result in pool.wait(TICK).items():
                job: PlannedRun = jobs[place]
                if isinstance(result, ConnectionError):
                    raise result
                if isinstance(result, Exception):  # not the run's own, which `execute` catches
                    result = Failure.from_error(job, result)
                yield Failure(*job.key, _DIED, "") if isinstance(result, Lost) else result


def _called(task: Callable[[], StudyRun | Failure]) -> StudyRun | Failure:
    return task()


def _execute_here(job: PlannedRun) -> StudyRun | Failure:
    """Run a job, and pass on a Ctrl-C even if the algorithm swallows it, as pymoo's CMAES does."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return execute(job)
    interrupted = threading.Event()

    def interrupt(*_: Any) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        outcome = execute(job)
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return outcome
