"""Folders that one process writes at a time, and files that are never half written."""

import errno
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

LOCK = ".lock"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that, whatever happens, it holds its old content or all of the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path, refusal: type[Exception]) -> Iterator[None]:
    """Keep other processes out of a folder. The system frees the lock even after `kill -9`."""
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except (Timeout, NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, *_NO_LOCKS):
            raise
        if _has_locks(folder):
            raise refusal(f"another process is working in {folder}") from None
        text = f"the file system of {folder} has no locks; see that no other process works there"
        warnings.warn(text, stacklevel=3)
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Try a lock that nobody holds. Some releases of filelock take a missing one for a held one."""
    probe = folder / f"{LOCK}.{os.getpid()}"
    try:
        with suppress(NotImplementedError, OSError), FileLock(probe, timeout=0):
            return True
        return False
    finally:
        probe.unlink(missing_ok=True)
