"""Keeping a run's finished work when Ctrl-C or an exception interrupts it."""

import signal
import threading
from collections.abc import Callable
from traceback import walk_tb
from typing import Any

from pymoo.core.algorithm import Algorithm


def running_algorithm(error: BaseException) -> Algorithm:
    """Return the algorithm whose run `error` interrupted, even if `minimize` worked on a copy.

    It has kept every finished batch, and `run()` goes on with the unfinished one.
    """
    for frame, _ in walk_tb(error.__traceback__):
        owner = frame.f_locals.get("self")
        if frame.f_code.co_name in ("run", "next") and isinstance(owner, Algorithm):
            return owner
    raise ValueError(f"{error!r} was not raised while an algorithm was running")


class HeldInterrupt:
    """Holds a first Ctrl-C back until the block ends, so that no update is left half made."""

    def __init__(self) -> None:
        self._holding = True
        self._pending = False

    def __enter__(self) -> "HeldInterrupt":
        self._installed = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._installed:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        if self._installed:
            replaced = signal.signal(signal.SIGINT, signal.default_int_handler)
            if replaced != self._handle and replaced is not None:
                signal.signal(signal.SIGINT, replaced)  # the user's code set its own meanwhile
        if self._pending and kind is None:
            raise KeyboardInterrupt

    def let_through(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call a user's code, which may be slow and may be interrupted."""
        self._holding = False
        try:
            if self._pending:
                raise KeyboardInterrupt
            return function(*args)
        finally:
            self._holding = True

    def _handle(self, *_: Any) -> None:
        if self._pending or not self._holding:
            raise KeyboardInterrupt
        self._pending = True
