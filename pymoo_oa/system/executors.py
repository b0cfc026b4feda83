"""Pools on a user's executor: any `concurrent.futures.Executor`, a pool of processes, or Dask's."""

import os
import signal
import tempfile
import time
import uuid
import warnings
from collections.abc import Hashable
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any

from joblib import wrap_non_picklable_objects

from pymoo_oa.system.pools import Lost, Pool, Task

GLANCE_SECONDS = 0.05  # between two looks at whether a timed call has started
RECOUNT_SECONDS = 2  # of a cluster's workers
LEAST_PATIENCE, PATIENCE = 30, 10  # seconds and timeouts, when late calls hold every worker


def pool_on(executor: Any, task: Task, size: int | None, timeout: float | None = None) -> Pool:
    """Return the pool that suits an executor. Without a `size`, it uses all of its workers."""
    kind = OnProcessPool if isinstance(executor, futures.ProcessPoolExecutor) else OnExecutor
    return (OnDask if dask_client(executor) else kind)(executor, task, size, timeout)


def dask_client(executor: Any) -> Any:
    """Return the client behind a Dask executor, or None for any other."""
    is_dask = any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)
    return executor._client if is_dask else None


@dataclass
class _Call:
    key: Hashable
    argument: Any
    ticket: str = field(default_factory=lambda: uuid.uuid4().hex)
    submitted: float = field(default_factory=time.monotonic)
    since: float | None = None  # when it was found to have started
    had_company: bool = False  # whether any other call was in flight beside it


class OnExecutor(Pool):
    """An executor cannot stop a call, so a late one is abandoned, and holds its worker meanwhile.

    A call's clock runs from when it starts, however long it has waited in the executor's queue.
    """

    def __init__(self, executor: Any, task: Task, size: int | None, timeout: float | None) -> None:
        self._executor, self._task = executor, wrap_non_picklable_objects(task)
        self._given, self._timeout = size, timeout or inf
        most = getattr(executor, "_max_workers", None)
        self.size = min(filter(None, [size, most]), default=os.cpu_count() or 1)
        self._calls: dict[futures.Future[Any], _Call] = {}
        self._late: set[futures.Future[Any]] = set()
        self._last_progress = time.monotonic()
        self._reports_starts = isinstance(executor, futures.ThreadPoolExecutor)

    @property
    def busy(self) -> int:
        return len(self._calls)

    @property
    def free(self) -> int:
        return self.size - self.busy - len(self._late)

    def start(self, key: Hashable, argument: Any) -> None:
        call = _Call(key, argument, had_company=bool(self._calls))
        for other in self._calls.values():
            other.had_company = True
        try:
            self._calls[self._submit(call)] = call
        except futures.BrokenExecutor as error:
            self.trouble = f"the executor can take no more runs ({error})"

    def wait(self, seconds: float) -> dict[Any, Any]:
        if self._timeout < inf and self._calls:
            seconds = min(seconds, GLANCE_SECONDS)
        futures.wait([*self._calls, *self._late], seconds, futures.FIRST_COMPLETED)
        self._late = {future for future in self._late if not future.done()}
        results, is_any_running = {}, False
        for future, call in list(self._calls.items()):
            if future.done():
                results[call.key] = self._result(future, call)
            elif (age := self._age(future, call)) is not None and age >= self._timeout:
                results[call.key] = Lost.late(self._timeout, "abandoned")
                self._late.add(future)
            else:
                is_any_running |= age is not None
                continue
            del self._calls[future]
        self._check_progress(bool(results) or is_any_running)
        return {key: result for key, result in results.items() if result is not None}

    def close(self) -> None:
        for future in (*self._calls, *self._late):
            future.cancel()

    def _submit(self, call: _Call) -> "futures.Future[Any]":
        return self._executor.submit(self._task, call.argument)  # type: ignore[no-any-return]

    def _age(self, future: "futures.Future[Any]", call: _Call) -> float | None:
        """Return for how long a call has been running, or None if it is waiting for a worker."""
        if call.since is None and self._has_started(future, call):
            call.since, self._reports_starts = time.monotonic(), True
        # Some executors never say that a call has started.
        since = call.since if self._reports_starts else call.submitted
        return None if since is None else time.monotonic() - since

    def _has_started(self, future: "futures.Future[Any]", call: _Call) -> bool:
        return future.running()

    def _result(self, future: "futures.Future[Any]", call: _Call) -> Any:
        """Return what a finished call gave, or None if nothing is to be said of it."""
        if future.cancelled():
            return ConnectionError("the executor has gone, or has cancelled the runs")
        if isinstance(error := future.exception(), futures.BrokenExecutor):
            self.trouble = "a worker died, and this executor cannot replace it"
            return self._blame(call)
        return error or future.result()

    def _blame(self, call: _Call) -> Lost | None:
        """Return a failure if this is the call that broke the executor."""
        return None if call.had_company else Lost("its worker died")

    def _check_progress(self, has_progress: bool) -> None:
        if has_progress or not self._late or (self.free > 0 and not self._calls):
            self._last_progress = time.monotonic()
        elif time.monotonic() - self._last_progress > max(LEAST_PATIENCE, PATIENCE * self._timeout):
            self.trouble = "late runs hold all of the executor's workers"
            self.close()
            self._calls.clear()


class OnProcessPool(OnExecutor):
    """Each call signs in with its process id, since the futures of this executor say too little.

    They are "running" while still in its queue, and all of them fail when one worker dies.
    """

    def __init__(self, executor: Any, task: Task, size: int | None, timeout: float | None) -> None:
        super().__init__(executor, task, size, timeout)
        self._folder, self._reports_starts = tempfile.TemporaryDirectory(), True
        self._processes = getattr(executor, "_processes", None)  # by id; it fills as they start

    def close(self) -> None:
        super().close()
        with suppress(OSError):
            self._folder.cleanup()

    def _submit(self, call: _Call) -> "futures.Future[Any]":
        return self._executor.submit(_signed_in, self._task, call.argument, self._sheet(call))  # type: ignore[no-any-return]

    def _sheet(self, call: _Call) -> Path:
        return Path(self._folder.name, call.ticket)

    def _has_started(self, future: "futures.Future[Any]", call: _Call) -> bool:
        return self._sheet(call).exists()

    def _blame(self, call: _Call) -> Lost | None:
        """The executor ends the other workers by SIGTERM, so any other status marks the culprit."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            process = self._processes[int(self._sheet(call).read_text())]  # type: ignore[index]
            deadline = time.monotonic() + 1
            while process.exitcode is None and time.monotonic() < deadline:
                time.sleep(GLANCE_SECONDS)
            if process.exitcode not in (None, -signal.SIGTERM):
                return Lost.died(process.exitcode, time.monotonic() - call.submitted)
        return super()._blame(call)


def _signed_in(task: Task, argument: Any, sheet: Path) -> Any:
    sheet.write_text(str(os.getpid()))
    result = task(argument)
    sheet.unlink(missing_ok=True)
    return result


class OnDask(OnExecutor):
    """Dask starts a call anew when its worker leaves, and blames all of a worker's calls if it
    keeps dying. So calls announce each start, and those blamed are tried again, each alone.
    """

    def __init__(self, executor: Any, task: Task, size: int | None, timeout: float | None) -> None:
        super().__init__(executor, task, size, timeout)
        self._client, self._topic = dask_client(executor), f"pymoo-oa-{uuid.uuid4().hex}"
        self._starts: dict[str, tuple[float, str]] = {}  # by ticket: the time, and the worker
        self._suspects: list[_Call] = []
        self._counted, self._is_trying = -inf, False
        self._staffed = inf  # when the cluster last had a worker, until a warning says it has none
        self._client.subscribe_topic(self._topic, self._note_start)

    @property
    def busy(self) -> int:
        return super().busy + len(self._suspects)

    @property
    def free(self) -> int:
        if not self._given and time.monotonic() > self._counted + RECOUNT_SECONDS:
            n_threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            self.size, self._staffed = n_threads or 1, self._counted if n_threads else self._staffed
            if self._counted > self._staffed + LEAST_PATIENCE:
                self._staffed = inf
                warnings.warn("Dask has no workers left; the runs wait for one", stacklevel=1)
        return 0 if self._is_trying or self._suspects else super().free

    def wait(self, seconds: float) -> dict[Any, Any]:
        results = super().wait(seconds)
        if not self._calls:
            self._is_trying = bool(self._suspects)
            if self._suspects:
                suspect = self._suspects.pop(0)
                self.start(suspect.key, suspect.argument)
        return results

    def close(self) -> None:
        super().close()
        self._suspects.clear()
        with suppress(Exception):  # the scheduler may be gone
            self._client.unsubscribe_topic(self._topic)

    def _submit(self, call: _Call) -> "futures.Future[Any]":
        arguments = self._task, call.argument, self._topic, call.ticket
        return self._executor.submit(_announced, *arguments)  # type: ignore[no-any-return]

    def _note_start(self, event: tuple[float, tuple[str, str]]) -> None:
        ticket, worker = event[1]
        self._starts[ticket] = time.monotonic(), worker

    def _age(self, future: "futures.Future[Any]", call: _Call) -> float | None:
        if (start := self._starts.get(call.ticket)) is None:
            return None
        age = time.monotonic() - start[0]
        if age >= self._timeout and start[1] not in self._client.nthreads():  # its worker has left
            if self._starts[call.ticket] is start:
                del self._starts[call.ticket]
            return None
        return age

    def _result(self, future: "futures.Future[Any]", call: _Call) -> Any:
        self._starts.pop(call.ticket, None)
        if type(result := super()._result(future, call)).__name__ != "KilledWorker":
            return result
        if not call.had_company:
            return Lost("each Dask worker that took it died")
        self._suspects.append(call)
        return None


def _announced(task: Task, argument: Any, topic: str, ticket: str) -> Any:
    from distributed import get_worker

    get_worker().log_event(topic, (ticket, get_worker().address))
    return task(argument)
