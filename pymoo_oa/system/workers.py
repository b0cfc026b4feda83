"""Worker processes, on this machine or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from joblib import wrap_non_picklable_objects

CONNECT_SECONDS = 10


def why_unsendable(value: Any) -> Exception | None:
    try:
        pickle.dumps(wrap_non_picklable_objects(value))
    except Exception as error:
        return error
    return None


@cache
def follow(parent: int, last_act: Callable[[], object] = lambda: None) -> None:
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
def cluster(address: str, refusal: type[Exception]) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`."""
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
