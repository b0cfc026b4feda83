"""Worker processes, on this machine or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from joblib import wrap_non_picklable_objects

CONNECT_SECONDS = 10


def why_unsendable(value: Any) -> Exception | None:
    """Return the error that keeps a value from being sent to another process, if there is one."""
    try:
        pickle.dumps(wrap_non_picklable_objects(value))
    except Exception as error:
        return error
    return None


def follow(parent: int, last_act: Callable[[], object]) -> None:
    """Leave Ctrl-C to the parent, and end with it: after `kill -9` nobody else stops a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        last_act()
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def termination_put_off() -> Iterator[list[int]]:
    """Only note a SIGTERM or a SIGHUP, so that the block can tidy up, and obey it afterwards."""
    received: list[int] = []
    is_main_thread = threading.current_thread() is threading.main_thread()
    known = (each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP"))
    fatal = [each for each in known if is_main_thread and signal.getsignal(each) == signal.SIG_DFL]
    owner = os.getpid()

    def obey(number: int) -> None:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    def note(number: int, _: Any) -> None:
        if received or os.getpid() != owner:  # a second signal, or one for a fork of this process
            obey(number)
        received.append(number)

    for each in fatal:
        signal.signal(each, note)
    try:
        yield received
    finally:
        for each in fatal:
            signal.signal(each, signal.SIG_DFL)
        if received:
            obey(received[0])


@contextmanager
def cluster(address: str, refusal: type[Exception]) -> Iterator[Any]:
    """Connect to the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise refusal("a scheduler needs Dask; run: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise refusal(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet; the runs wait for one", stacklevel=1)
        yield client
