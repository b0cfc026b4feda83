"""Where runs take place: in processes that can be ended, or on an executor."""

import multiprocessing
import os
import sys
import threading
import time
import uuid
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import connection
from pathlib import Path
from typing import Any

import numpy as np
from joblib import wrap_non_picklable_objects
from joblib.externals.loky.backend import get_context
from threadpoolctl import threadpool_info

from pymoo_oa.jobs.record.journal import Outcome
from pymoo_oa.jobs.spec.description import Design, JobError
from pymoo_oa.system import trees
from pymoo_oa.system.files import LOCK
from pymoo_oa.system.workers import follow, why_unsendable

PARTING_SECONDS = 0.5
RECOUNT_SECONDS = 2  # of a cluster's workers
LEAST_PATIENCE, PATIENCE = 30, 10  # seconds and timeouts, when late runs hold every worker


@dataclass
class Request:
    id: int
    design: Design
    x: np.ndarray  # in the algorithm's numbers
    is_whole: bool  # whether a repair has made whole numbers of all the variables
    case: str = ""
    folder: str = ""  # for a program's files, from the job's folder


Task = Callable[[Request], Outcome]


def late(seconds: float, what: str = "ended") -> Outcome:
    return Outcome("timeout", seconds=seconds, cause=f"{what} after the timeout of {seconds:g} s")


class Pool:
    trouble = ""  # why no further run can start

    @property
    def free(self) -> int:
        """How many runs could start at once."""
        raise NotImplementedError

    def start(self, request: Request) -> None:
        raise NotImplementedError

    def wait(self, seconds: float) -> dict[int, Outcome]:
        """The runs that have ended, by id, as soon as there is one."""
        raise NotImplementedError

    def close(self) -> None:
        """Give up the runs in flight."""


@dataclass
class _Worker:
    process: Any
    pipe: Any
    run: int | None = None
    since: float | None = None  # when it took up the run; starting a process is not timed


class Processes(Pool):
    """A process for each worker. One that is late or dead is ended, with its tree, and replaced."""

    def __init__(self, task: Task, size: int, timeout: float | None) -> None:
        self._size, self._timeout = size, timeout or np.inf
        self._workers: list[_Worker] = []
        self._context: Any = get_context("loky")
        self._task = wrap_non_picklable_objects(task)
        if sys.platform == "linux" and (_is_safe_to_fork() or why_unsendable(task)):
            self._context, self._task = multiprocessing.get_context("fork"), task
        else:
            check_sendable(task)

    @property
    def free(self) -> int:
        return self._size - sum(worker.run is not None for worker in self._workers)

    def start(self, request: Request) -> None:
        for worker in [w for w in self._workers if w.run is None and not w.process.is_alive()]:
            self._end(worker)
        worker = next((each for each in self._workers if each.run is None), None) or self._new()
        worker.run, worker.since = request.id, None
        worker.pipe.send(request)

    def wait(self, seconds: float) -> dict[int, Outcome]:
        busy = {worker.run: worker for worker in self._workers if worker.run is not None}
        deadlines = [each.since + self._timeout for each in busy.values() if each.since is not None]
        seconds = min([seconds, *(deadline - time.monotonic() for deadline in deadlines)])
        connection.wait([worker.pipe for worker in busy.values()], max(seconds, 0))
        outcomes = {run: self._outcome(worker) for run, worker in busy.items()}
        return {run: outcome for run, outcome in outcomes.items() if outcome is not None}

    def close(self) -> None:
        idle = [worker for worker in self._workers if worker.run is None]
        try:
            for worker in idle:  # they end themselves side by side, which is quicker
                with suppress(OSError):
                    worker.pipe.send(None)
            for worker in idle:
                worker.process.join(PARTING_SECONDS)
        finally:
            for worker in list(self._workers):
                self._end(worker)

    def _new(self) -> _Worker:
        ours, theirs = self._context.Pipe()
        process = self._context.Process(target=_serve, args=(self._task, theirs, os.getpid()))
        process.start()
        theirs.close()
        self._workers.append(_Worker(process, ours))
        return self._workers[-1]

    def _outcome(self, worker: _Worker) -> Outcome | None:
        is_alive = worker.process.is_alive()  # its children may keep the pipe open
        try:
            while worker.pipe.poll():
                if isinstance(message := worker.pipe.recv(), Outcome):
                    worker.run = None
                    return message
                worker.since = message
        except (EOFError, OSError):
            worker.process.join(1)
            is_alive = False
        seconds = 0 if worker.since is None else time.monotonic() - worker.since
        if is_alive and seconds < self._timeout:
            return None
        self._end(worker)
        if is_alive:
            return late(self._timeout)
        cause = f"its process died: {trees.exit_cause(worker.process.exitcode)}"
        return Outcome("failed", seconds=round(seconds, 3), cause=cause)

    def _end(self, worker: _Worker) -> None:
        if worker.process.is_alive():
            trees.end_descendants(worker.process.pid)
            trees.end_group(worker.process.pid)
            worker.process.terminate()
        else:
            trees.end_group(worker.process.pid)
        worker.process.join()
        worker.pipe.close()
        self._workers.remove(worker)


def _is_safe_to_fork() -> bool:
    """A fork starts at once and needs no pickling, but other threads and OpenMP may hang it."""
    others = (each for each in threading.enumerate() if type(each).__name__ != "TMonitor")  # tqdm's
    uses_openmp = any(library["user_api"] == "openmp" for library in threadpool_info())
    return sum(1 for _ in others) == 1 and not uses_openmp


def _serve(task: Task, pipe: Any, parent: int) -> None:
    if os.name == "posix":
        os.setsid()
    trees.adopt_orphans()
    follow(parent, trees.end_descendants)
    for handle in Path("/proc/self/fd").glob("*"):  # a fork must not keep the folder locked
        with suppress(OSError):
            if handle.readlink().name == LOCK:
                os.dup2(os.open(os.devnull, os.O_RDONLY), int(handle.name))
    np.random.seed()  # noqa: NPY002, or forks would all draw the same noise
    with suppress(EOFError, OSError):
        while request := pipe.recv():
            pipe.send(time.monotonic())
            outcome = task(request)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            pipe.send(outcome)
    if trees.has_children():
        trees.end_descendants()
    os._exit(0)  # without waiting for any thread that the problem left


def check_sendable(task: Task) -> None:
    if error := why_unsendable(task):
        raise JobError(
            f"the problem cannot be sent to a worker ({error}); "
            "open such things inside _evaluate, or use executor=ThreadPoolExecutor(n)"
        )


def dask_client(executor: Any) -> Any:
    is_dask = any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)
    return executor._client if is_dask else None


class OnExecutor(Pool):
    """An executor cannot stop a task, so a late one is abandoned, and holds its worker meanwhile.

    No more tasks are submitted than it has workers, so none waits while its time runs.
    """

    def __init__(self, task: Task, executor: Any, size: int | None, timeout: float | None) -> None:
        self._executor, self._given, self._timeout = executor, size, timeout or np.inf
        self._client = dask_client(executor)
        if self._client or isinstance(executor, futures.ProcessPoolExecutor):
            check_sendable(task)
        self._task = wrap_non_picklable_objects(task)
        self._size = size or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._running: dict[futures.Future[Outcome], int] = {}
        self._late: set[futures.Future[Outcome]] = set()
        self._since: dict[int, float] = {}
        self._counted, self._last_busy = -np.inf, time.monotonic()
        self._topic = f"pymoo-oa-{uuid.uuid4().hex}"
        if self._client:
            self._client.subscribe_topic(self._topic, self._note_start)

    @property
    def free(self) -> int:
        if self._client and not self._given and time.monotonic() > self._counted + RECOUNT_SECONDS:
            self._size = max(sum(self._client.nthreads().values()), 1)
            self._counted = time.monotonic()
        self._late = {future for future in self._late if not future.done()}
        return self._size - len(self._running) - len(self._late)

    def start(self, request: Request) -> None:
        if self._client:
            future = self._executor.submit(_announced, self._task, request, self._topic)
        else:
            self._since[request.id] = time.monotonic()
            future = self._executor.submit(self._task, request)
        self._running[future] = request.id

    def wait(self, seconds: float) -> dict[int, Outcome]:
        seconds = min(
            [seconds, *(self._timeout - self._age(run) for run in self._running.values())]
        )
        futures.wait([*self._running, *self._late], max(seconds, 0), futures.FIRST_COMPLETED)
        if self._running or self.free > 0:
            self._last_busy = time.monotonic()
        elif time.monotonic() - self._last_busy > max(LEAST_PATIENCE, PATIENCE * self._timeout):
            self.trouble = "late runs hold all of the executor's workers"
        outcomes, errors = {}, []
        for future, run in list(self._running.items()):
            if future.done():
                try:
                    outcomes[run] = self._outcome(future)
                except BaseException as error:
                    errors.append(error)
                    continue
            elif self._age(run) >= self._timeout:
                outcomes[run] = late(self._timeout, "abandoned")
                self._late.add(future)
            else:
                continue
            del self._running[future]
        if errors and not outcomes:  # or else at the next call, so that these are kept
            raise errors[0]
        return outcomes

    def close(self) -> None:
        for future in (*self._running, *self._late):
            future.cancel()
        if self._client:
            with suppress(Exception):  # the scheduler may be gone
                self._client.unsubscribe_topic(self._topic)

    def _outcome(self, future: "futures.Future[Outcome]") -> Outcome:
        """A task catches the problem's errors, so any other is the executor's."""
        if future.cancelled():
            raise ConnectionError("the executor has gone, or has cancelled the runs")
        if type(future.exception()).__name__ == "KilledWorker":
            return Outcome("failed", cause="each Dask worker that took it died")
        return future.result()

    def _age(self, run: int) -> float:
        now = time.monotonic()
        return now - self._since.get(run, now)

    def _note_start(self, event: tuple[float, int]) -> None:
        self._since[event[1]] = time.monotonic()


def _announced(task: Task, request: Request, topic: str) -> Outcome:
    """On Dask a task may wait, or start anew when its worker dies. Its time runs from here."""
    from distributed import get_worker

    get_worker().log_event(topic, request.id)
    return task(request)
