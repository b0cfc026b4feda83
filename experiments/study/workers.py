"""Where runs take place: in this process, on this machine's cores, or on a Dask cluster."""

import os
import pickle
import re
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from joblib import Parallel, delayed, wrap_non_picklable_objects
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
from pymoo_oa.system.workers import follow

Outcomes = Generator[StudyRun | Failure, None, None]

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
    waiting = {job.key: job for job in jobs}
    while waiting:
        try:
            with closing(_in_processes(list(waiting.values()), parcels, n_workers)) as outcomes:
                for outcome in outcomes:
                    del waiting[outcome.key]
                    yield outcome
        except BrokenExecutor:
            # Jobs start in order, so the culprit is among the first that did not finish.
            for key in list(waiting)[:n_workers]:
                yield _alone(waiting.pop(key), parcels, n_workers)


def _execute_here(job: PlannedRun) -> StudyRun | Failure:
    """pymoo's CMAES swallows Ctrl-C and stops, which would pass for a run with one more restart."""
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


def _alone(job: PlannedRun, parcels: Parcels, n_workers: int) -> StudyRun | Failure:
    try:
        (outcome,) = _in_processes([job], parcels, n_workers)
    except BrokenExecutor:
        return Failure(*job.key, _DIED, "")
    return outcome


def _in_processes(jobs: Sequence[PlannedRun], parcels: Parcels, n_workers: int) -> Outcomes:
    pool = Parallel(n_workers, backend="loky", return_as="generator_unordered", batch_size=1)
    outcomes = pool(
        delayed(_execute_for)(os.getpid(), os.getcwd(), parcels.task(job)) for job in jobs
    )
    try:
        for outcome in outcomes:  # noqa: UP028, as `yield from` would close it with a warning
            yield outcome
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that tasks were cancelled, which is what we want
            outcomes.close()


def _execute_for(
    parent: int, folder: str, task: Callable[[], StudyRun | Failure]
) -> StudyRun | Failure:
    if os.getpid() != parent:  # joblib falls back on this process where it may start no others
        follow(parent)
        os.chdir(folder)  # joblib keeps its workers from one study to the next
    return task()


def run_on_cluster(jobs: Sequence[PlannedRun], parcels: Parcels, client: Any) -> Outcomes:
    """Outcomes travel back to this process, so the workers need no shared disk."""
    from distributed import KilledWorker, as_completed

    futures = {
        client.submit(parcels.task(job), pure=False, priority=-place): job
        for place, job in enumerate(jobs)
    }
    suspects = []
    for future in as_completed(futures, loop=client.loop):
        job = futures.pop(future)
        if future.status == "cancelled":
            raise ConnectionError("the Dask scheduler has gone, or has cancelled the runs")
        try:
            yield future.result()
        except KilledWorker:  # Dask blames each run that was waiting at the worker
            suspects.append(job)
        except Exception as error:  # not the run's own, which `execute` catches
            yield Failure.from_error(job, error)
        future.release()
    if len(jobs) == 1:
        yield from (Failure(*job.key, _DIED, "") for job in suspects)
    else:
        for job in suspects:
            yield from run_on_cluster([job], parcels, client)
