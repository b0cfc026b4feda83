"""Where runs take place: in this process, on this machine's cores, or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from functools import cache, partial
from typing import Any

from joblib import Parallel, delayed, wrap_non_picklable_objects

from pymoo_oa.experiments.study.run import Failure, Job, Run, execute
from pymoo_oa.experiments.study.settings import StudyError

Outcomes = Generator[Run | Failure, None, None]

CONNECT_SECONDS = 10
_DIED = "its worker process died: it crashed, was killed or ran out of memory"


def check_sendable(jobs: Sequence[Job]) -> None:
    entrants = {id(each): each for job in jobs for each in (job.problem, job.algorithm)}
    for entrant in entrants.values():
        try:
            pickle.dumps(wrap_non_picklable_objects(entrant))
        except Exception as error:
            raise StudyError(
                f"{entrant.label} cannot be sent to a worker ({error}); "
                "give a function that builds it, or use jobs=1"
            ) from error


def run_locally(jobs: Sequence[Job], n_workers: int) -> Outcomes:
    """Yield each outcome as soon as it is there. A run that kills its worker fails alone."""
    if n_workers == 1:
        yield from map(_execute_here, jobs)
        return
    waiting = {job.key: job for job in jobs}
    while waiting:
        try:
            with closing(_in_processes(list(waiting.values()), n_workers)) as outcomes:
                for outcome in outcomes:
                    del waiting[outcome.key]
                    yield outcome
        except BrokenExecutor:
            # Jobs start in order, so the culprit is among the first that did not finish.
            for key in list(waiting)[:n_workers]:
                yield _alone(waiting.pop(key), n_workers)


def _execute_here(job: Job) -> Run | Failure:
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


def _alone(job: Job, n_workers: int) -> Run | Failure:
    try:
        (outcome,) = _in_processes([job], n_workers)
    except BrokenExecutor:
        return Failure(*job.key, _DIED, "")
    return outcome


def _in_processes(jobs: Sequence[Job], n_workers: int) -> Outcomes:
    pool = Parallel(n_workers, backend="loky", return_as="generator_unordered", batch_size=1)
    outcomes = pool(delayed(_execute_for)(os.getpid(), job) for job in jobs)
    try:
        for outcome in outcomes:  # noqa: UP028, as `yield from` would close it with a warning
            yield outcome
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that tasks were cancelled, which is what we want
            outcomes.close()


def _execute_for(parent: int, job: Job) -> Run | Failure:
    if os.getpid() != parent:  # joblib falls back on this process where it may start no others
        _follow(parent)
    return execute(job)


@cache
def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it: after `kill -9` nobody else stops a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise StudyError("a scheduler needs Dask; run: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet; the runs wait for one", stacklevel=1)
        yield client


def run_on_cluster(jobs: Sequence[Job], client: Any) -> Outcomes:
    """Outcomes travel back to this process, so the workers need no shared disk."""
    from distributed import as_completed

    futures = {
        client.submit(partial(execute, job), pure=False, priority=-place): job
        for place, job in enumerate(jobs)
    }
    for future in as_completed(futures, loop=client.loop):
        job = futures.pop(future)
        if future.status == "cancelled":
            raise ConnectionError("the Dask scheduler has gone, or has cancelled the runs")
        try:
            outcome = future.result()
        except Exception as error:  # not the run's own, which `execute` catches
            outcome = Failure.from_error(job, error)
        future.release()
        yield outcome
