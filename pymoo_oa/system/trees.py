"""Ending a process together with all that it has started.

As a script, `python trees.py PROGRAM ARGUMENTS...` guards a program. It runs it, and ends the whole
tree when the program exits or its own standard input closes, as it does however its parent dies.
It imports little, since it starts once for every run.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

CANNOT_START = 127  # as in a shell
_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h


def adopt_orphans() -> None:
    """Keep descendants in this process's tree even if they detach themselves, on Linux."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def end_descendants(pid: int | None = None) -> None:
    """Again and again, since they may be starting others meanwhile."""
    import psutil

    ended: set[psutil.Process] = set()
    with suppress(psutil.Error):
        while found := set(psutil.Process(pid).children(recursive=True)) - ended:
            for process in found:
                with suppress(psutil.Error):
                    process.kill()
            ended |= found


def end_group(leader: int) -> None:
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def exit_cause(status: int) -> str:
    """In words. A status below 0 is a signal."""
    if status >= 0:
        return f"exit status {status}"
    names = {each.value: each.name for each in signal.Signals}
    return f"killed by {names.get(-status, f'signal {-status}')}"


def has_children() -> bool:
    """Only Linux can tell, after `adopt_orphans`. It is far quicker than a look at the tree."""
    if sys.platform != "linux":
        return True
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def guard(command: list[str]) -> int:
    adopt_orphans()
    try:
        program = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return CANNOT_START

    def end(*_: object) -> None:
        end_descendants()
        end_group(program.pid)

    def watch() -> None:
        os.read(0, 1)
        end()

    signal.signal(signal.SIGTERM, end)
    threading.Thread(target=watch, daemon=True).start()
    status = program.wait()
    end_group(program.pid)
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
