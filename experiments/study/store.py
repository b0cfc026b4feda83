"""A study's folder: its settings, and one file for each run. See docs/study-format.md."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, TypeVar

from pymoo_oa.experiments.study.run import Failure, StudyRun
from pymoo_oa.experiments.study.settings import Settings, StudyError
from pymoo_oa.system.files import locked, write_atomically

FORMAT = 2  # a study in which each problem has one objective is still written as format 1

Record = TypeVar("Record", StudyRun, Failure)


def file_name(label: str) -> str:
    """Return a name for a label's files that is safe on any system, and that no other label has."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", label)[:60]
    if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d|", readable):
        readable += "_"  # Windows reserves these whatever follows a dot
    return label if readable == label else f"{readable}.{_digits(label)}"


def _digits(label: str) -> str:
    return hashlib.sha256(label.encode(errors="replace")).hexdigest()[:8]


def _subfolder(parent: Path, label: str) -> Path:
    """Return a label's folder. Older studies hold a reserved name without its underscore."""
    name = file_name(label)
    if name.startswith(f"{label}_.") and os.path.isdir(
        bare := parent / f"{label}.{_digits(label)}"
    ):
        return bare
    return parent / name


class Store:
    """Reads and writes the files in a study's folder."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._settings = self.folder / "study.json"

    def exists(self) -> bool:
        return self._settings.exists()

    def create(self) -> None:
        """Make the folder, unless it holds files that a report could overwrite."""
        if self.folder.is_file():
            raise StudyError(f"{self.folder} is a file; choose a folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        ours = ("runs", "runs.csv", "report.md", "tables", "figures")
        taken = [name for name in ours if (self.folder / name).exists()]
        if taken and not self.exists():
            raise StudyError(f"{self.folder} has {taken[0]} but no study.json; use another folder")

    @contextmanager
    def locked(self) -> Iterator[None]:
        with locked(self.folder, StudyError):
            for leftover in list(self.folder.glob("runs/*/*/.*.partial")):
                leftover.unlink()
            yield

    def read_settings(self) -> Settings:
        if not self.exists():
            raise StudyError(f"{self.folder} holds no study: it has no study.json")
        try:
            stored = json.loads(self._settings.read_bytes())
            if (version := stored.pop("format")) in range(1, FORMAT + 1):
                return Settings.from_json(stored)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise StudyError(f"{self._settings} is damaged: {error!r}") from error
        raise StudyError(
            f"{self.folder} has format {version}, and this release reads {FORMAT}; upgrade pymoo-oa"
        )

    def write_settings(self, settings: Settings) -> None:
        stored = {"format": FORMAT, **asdict(settings)}
        if not settings.revisions:
            del stored["revisions"]
        if all(entry.n_obj == 1 for entry in settings.problems.values()):
            stored["format"] = 1
            for entry in stored["problems"].values():
                del entry["n_obj"], entry["yardstick"]
        write_atomically(self._settings, json.dumps(stored, indent=1) + "\n")

    def save(self, record: StudyRun | Failure) -> None:
        stored = {
            each.name: value
            for each in fields(record)
            if (value := getattr(record, each.name)) is not None or each.default is not None
        }
        text = json.dumps(stored, separators=(",", ":"), allow_nan=False)
        write_atomically(self._path(type(record), *record.key), text + "\n")
        if isinstance(record, StudyRun):
            self._path(Failure, *record.key).unlink(missing_ok=True)

    def load(self, kind: type[Record], problem: str, algorithm: str, seed: int) -> Record | None:
        """Return a stored run, or None if it is missing or damaged, so that it is done again."""
        try:
            stored: dict[str, Any] = json.loads(
                self._path(kind, problem, algorithm, seed).read_bytes()
            )
            record = kind(
                **{each.name: stored[each.name] for each in fields(kind) if each.name in stored}
            )
        except (FileNotFoundError, ValueError, TypeError, KeyError):
            return None
        return record if record.key == (problem, algorithm, seed) else None

    def load_all(self, kind: type[Record], settings: Settings) -> list[Record]:
        records = (self.load(kind, *key) for key in settings.planned())
        return [record for record in records if record is not None]

    def runs_of(self, algorithm: str) -> Path:
        return _subfolder(self.folder / "runs", algorithm)

    def _path(self, kind: type, problem: str, algorithm: str, seed: int) -> Path:
        name = f"{seed}.json" if kind is StudyRun else f"{seed}.failed.json"
        return _subfolder(self.runs_of(algorithm), problem) / name
