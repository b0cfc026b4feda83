"""Pools of workers that call one task on many arguments, and survive its crashes and hangs."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from multiprocessing import connection
from pathlib import Path
from typing import Any

from joblib import wrap_non_picklable_objects
from joblib.externals.loky.backend import get_context
from threadpoolctl import threadpool_info

from pymoo_oa.system import trees
from pymoo_oa.system.files import LOCK
from pymoo_oa.system.workers import follow, why_unsendable

PARTING_SECONDS = 0.5  # for an idle worker to end itself

Task = Callable[[Any], Any]


@dataclass
class Lost:
    """Stands for the result of a call that was late, or whose worker died."""

    cause: str
    seconds: float = 0.0
    is_late: bool = False

    @classmethod
    def late(cls, timeout: float, what: str = "ended") -> "Lost":
        return cls(f"{what} after the timeout of {timeout:g} s", timeout, is_late=True)

    @classmethod
    def died(cls, status: int, seconds: float) -> "Lost":
        return cls(f"its process died: {trees.exit_cause(status)}", round(seconds, 3))


class Pool:
    """Workers that each make one call at a time. The caller names each call by a key."""

    size: int
    trouble = ""  # why no further call can start

    @property
    def busy(self) -> int:
        """The number of calls whose results are still to come."""
        raise NotImplementedError

    @property
    def free(self) -> int:
        """The number of calls that could start at once."""
        return self.size - self.busy

    def start(self, key: Hashable, argument: Any) -> None:
        raise NotImplementedError

    def wait(self, seconds: float) -> dict[Any, Any]:
        """Return the results that are there, by key, as soon as there is one.

        In the place of a result may stand a `Lost`, or the error that an executor raised.
        """
        raise NotImplementedError

    def close(self) -> None:
        """Give up the calls in flight."""


@dataclass
class _Worker:
    process: Any
    pipe: Any
    key: Hashable | None = None
    since: float | None = None  # when it took up the call; starting a process is not timed


class Processes(Pool):
    """A process for each worker. One that is late or dead is ended, with its tree, and replaced."""

    def __init__(self, task: Task, size: int, timeout: float | None = None) -> None:
        self.size, self._timeout = size, timeout or inf
        self._workers: list[_Worker] = []
        self._context: Any = get_context("loky")
        self._task = wrap_non_picklable_objects(task)
        if sys.platform == "linux" and (_is_safe_to_fork() or why_unsendable(task)):
            self._context, self._task = multiprocessing.get_context("fork"), task

    @property
    def busy(self) -> int:
        return sum(worker.key is not None for worker in self._workers)

    def start(self, key: Hashable, argument: Any) -> None:
        for worker in [w for w in self._workers if w.key is None and not w.process.is_alive()]:
            self._end(worker)
        worker = next((each for each in self._workers if each.key is None), None) or self._new()
        worker.key, worker.since = key, None
        with suppress(BrokenPipeError):  # `wait` will find it dead
            worker.pipe.send(argument)

    def wait(self, seconds: float) -> dict[Any, Any]:
        busy = {worker.key: worker for worker in self._workers if worker.key is not None}
        deadlines = [each.since + self._timeout for each in busy.values() if each.since is not None]
        seconds = min([seconds, *(deadline - time.monotonic() for deadline in deadlines)])
        connection.wait([worker.pipe for worker in busy.values()], max(seconds, 0))
        results = {key: self._result(worker) for key, worker in busy.items()}
        return {key: result for key, result in results.items() if result is not None}

    def close(self) -> None:
        idle = [worker for worker in self._workers if worker.key is None]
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

    def _result(self, worker: _Worker) -> Any:
        is_alive = worker.process.is_alive()  # its children may keep the pipe open
        try:
            while worker.pipe.poll():
                if worker.since is not None:
                    result, worker.key = worker.pipe.recv(), None
                    return result
                worker.since = worker.pipe.recv()
        except (EOFError, OSError):
            worker.process.join(1)
            is_alive = False
        seconds = 0 if worker.since is None else time.monotonic() - worker.since
        if is_alive and seconds < self._timeout:
            return None
        self._end(worker)
        return Lost.late(self._timeout) if is_alive else Lost.died(worker.process.exitcode, seconds)

    def _end(self, worker: _Worker) -> None:
        if worker.process.is_alive():
            trees.end_tree(worker.process.pid)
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
    """Be a worker: for each argument, send back the time at the start, and then the result."""
    if os.name == "posix":
        os.setsid()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    trees.adopt_orphans()
    follow(parent, trees.end_descendants_gently)
    for handle in Path("/proc/self/fd").glob("*"):  # a fork must not keep the folder locked
        with suppress(OSError):
            if handle.readlink().name == LOCK:
                os.dup2(os.open(os.devnull, os.O_RDONLY), int(handle.name))
    with suppress(EOFError, OSError):
        while (argument := pipe.recv()) is not None:
            pipe.send(time.monotonic())
            result = task(argument)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            pipe.send(result)
    if trees.has_children():
        trees.end_descendants()
    os._exit(0)  # without waiting for any thread that the task left
