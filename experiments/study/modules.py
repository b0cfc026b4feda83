"""Keeping users' own modules current on a worker, which outlives a study and may hold old ones."""

import hashlib
import importlib
import os
import sys
import sysconfig
import uuid
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

_IMPORT_ID = uuid.uuid4()
_MACHINERY = {"pymoo_oa", "pymoo", "numpy", "scipy", "joblib", "dask", "distributed"}
_NEVER_OWN = {*_MACHINERY, *sys.stdlib_module_names, "__main__", "__mp_main__"}

_first_seen: dict[str, tuple[object, str]] = {}  # for each module, its import and its digest
_studies: list["OwnModules"] = []  # the last that this worker has served


@dataclass(frozen=True)
class OwnModules:
    """The user's modules that a study has imported, with a digest of each one's file.

    They are those that belong to no installed package, or to one of the `packages` that it names.
    """

    packages: frozenset[str]
    digests: dict[str, str]
    process: tuple[uuid.UUID, int]
    study: uuid.UUID

    @classmethod
    def here(cls, packages: Collection[str]) -> "OwnModules":
        digests = {name: _imported_digest(name, file) for name, file in _own_files(packages)}
        return cls(frozenset(packages), digests, _this_process(), uuid.uuid4())

    def refresh(self) -> None:
        """Make a worker forget the user's modules once for each study, so it imports them anew."""
        if self.process == _this_process() or _studies == [self]:
            return
        files = dict(_own_files(self.packages))
        # Compiled code cannot be imported twice. If it has changed, `check` says so.
        compiled = {_package(name) for name, file in files.items() if not file.endswith(".py")}
        for name in files:
            if _package(name) not in compiled:
                del sys.modules[name]
        importlib.invalidate_caches()
        _studies[:] = [self]

    def check(self) -> None:
        """Raise unless this worker has imported the same files as the study's own process."""
        if self.process == _this_process():
            return
        for name, digest in self.digests.items():
            file = getattr(sys.modules.get(name), "__file__", None)
            if file and _imported_digest(name, file) != digest:
                raise ImportError(
                    f"the worker's {name}, from {file}, is not the one that the study's own "
                    "process imported; give both the same file, and restart them"
                )


def _this_process() -> tuple[uuid.UUID, int]:
    return _IMPORT_ID, os.getpid()  # a fork has the same id, and another machine may have the pid


def _package(module: str) -> str:
    return module.partition(".")[0]


def _own_files(packages: Collection[str]) -> Iterator[tuple[str, str]]:
    standard = sysconfig.get_path("stdlib")
    for name, module in list(sys.modules.items()):
        if _package(name) in _NEVER_OWN:
            continue
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str):
            is_installed = file.startswith(standard) or "-packages" in file
            if _package(name) in packages or not is_installed:
                yield name, file


def _imported_digest(name: str, file: str) -> str:
    """Digest a module's file as it was first seen. Only a new import brings an edit in."""
    spec = getattr(sys.modules[name], "__spec__", None)  # each import or reload makes another
    if name not in _first_seen or _first_seen[name][0] is not spec:
        _first_seen[name] = spec, _digest(file)
    return _first_seen[name][1]


def _digest(file: str) -> str:
    try:
        return hashlib.sha256(Path(file).read_bytes().replace(b"\r", b"")).hexdigest()
    except OSError:  # it lies in an archive, or has been removed
        return ""
