"""Ending a process together with all that it has started.

As a script, `python trees.py PROGRAM ARGUMENTS...` guards a program. It runs it, and ends the whole
tree when the program exits or its own standard input closes, as it does however its parent dies.
A program that is still running gets SIGTERM first, and time to tidy up.
It imports little, since it starts once for every run.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import SimpleQueue

CANNOT_START = 127  # as in a shell
PAUSE = 5  # seconds between SIGTERM and SIGKILL, in which a script may cancel its queued job
_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h


def adopt_orphans() -> None:
    """Keep descendants in this process's tree even if they detach themselves, on Linux."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def end_descendants(pid: int | None = None) -> None:
    """Kill all that a process has started, again and again, since they may be starting others."""
    import psutil

    ended: set[psutil.Process] = set()
    with suppress(psutil.Error):
        while found := set(psutil.Process(pid).children(recursive=True)) - ended:
            for process in found:
                with suppress(psutil.Error):
                    process.kill()
            ended |= found


def end_descendants_gently(pid: int | None = None) -> None:
    """Ask all that a process has started to end, and kill whatever is left after a pause."""
    import psutil

    def living() -> list[psutil.Process]:
        found = []
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                found += [process] * (process.status() != psutil.STATUS_ZOMBIE)
        return found

    with suppress(psutil.Error):
        for process in living():  # parents first, or a script would go on when its child ends
            with suppress(psutil.Error):
                process.terminate()
        deadline = time.monotonic() + PAUSE
        while living() and time.monotonic() < deadline:
            time.sleep(0.05)
    end_descendants(pid)


def end_tree(pid: int) -> None:
    """Kill a process, once its descendants have been ended gently."""
    import psutil

    with suppress(psutil.Error):
        (process := psutil.Process(pid)).suspend()  # so that it starts no others
        try:
            end_descendants_gently(pid)
        finally:
            process.kill()


def end_group(leader: int) -> None:
    """Kill the process group of a leader, which may itself have ended."""
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def exit_cause(status: int) -> str:
    """Put an exit status into words. One below 0 is a signal."""
    if status >= 0:
        return f"exit status {status}"
    names = {each.value: each.name for each in signal.Signals}
    return f"killed by {names.get(-status, f'signal {-status}')}"


def has_children() -> bool:
    """Tell quickly whether any descendant may be left. Only Linux knows, by `adopt_orphans`."""
    if sys.platform != "linux":
        return True
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def guard(command: list[str]) -> int:
    """Run a program until it exits or is no longer wanted, and return its exit status."""
    adopt_orphans()
    try:
        program = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return CANNOT_START

    events: SimpleQueue[object] = SimpleQueue()
    signal.signal(signal.SIGTERM, lambda *_: events.put(None))
    threading.Thread(target=lambda: events.put(os.read(0, 1)), daemon=True).start()
    threading.Thread(target=lambda: events.put(program.wait()), daemon=True).start()
    if not isinstance(events.get(), int):
        end_descendants_gently()
    end_group(program.pid)
    status = program.wait()
    if has_children():
        end_descendants()
    return status


if __name__ == "__main__":
    code = guard(sys.argv[1:])
    sys.stderr.flush()
    if code < 0:  # die as the program did, but leave no core file
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code if code < 2**31 else code - 2**32)  # Windows has unsigned ones
