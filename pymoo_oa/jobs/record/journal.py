"""The record of a job: a line of JSON for each event. docs/jobs.md gives the format."""

import json
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pymoo_oa.jobs.spec.description import Description, Design, JobError

FORMAT = 1
NAME = "journal.jsonl"
STATUSES = ("ok", "failed", "timeout")
MOST_ATTEMPTS = 3  # a design that keeps being lost may be what brings the machine down


@dataclass
class Outcome:
    status: str
    outputs: dict[str, float] = field(default_factory=dict)  # those that are finite
    seconds: float = 0.0
    cause: str = ""  # of a failure, on one line
    detail: str = ""  # the end of its error output


@dataclass
class Run:
    id: int | None  # None for one that was made before the job
    design: Design
    outcome: Outcome

    @property
    def is_ok(self) -> bool:
        return self.outcome.status == "ok"

    def to_json(self) -> dict[str, Any]:
        given = {key: value for key, value in vars(self.outcome).items() if value != ""}
        return {"id": self.id, "design": self.design, **given}


@dataclass
class History:
    """What a journal says."""

    description: Description
    runs: list[Run] = field(default_factory=list)  # in the order in which they ended
    earlier: list[Run] = field(default_factory=list)
    unfinished: dict[int, Design] = field(default_factory=dict)
    last_id: int = 0
    settings: dict[str, Any] = field(default_factory=dict)  # of the last start of the job

    def lost(self) -> list[Design]:
        """The designs that were in flight when the job stopped, and have not been run since."""
        numbers = self.description.numbers
        designs = {numbers(design): design for design in self.unfinished.values()}
        attempts = Counter(map(numbers, self.unfinished.values()))
        for run in self.runs:
            designs.pop(numbers(run.design), None)
        return [design for key, design in designs.items() if attempts[key] < MOST_ATTEMPTS]

    def take(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        if kind == "start":
            self.description.numbers(event["design"])
            self.unfinished[event["id"]] = event["design"]
            self.last_id = max(self.last_id, event["id"])
        elif kind == "end":
            self.runs.append(self._run(event))
            self.unfinished.pop(event["id"], None)
            self.last_id = max(self.last_id, event["id"])
        elif kind == "earlier":
            self.earlier = [self._run(each) for each in event["runs"]]
        elif kind == "settings":
            self.settings = event

    def _run(self, stored: dict[str, Any]) -> Run:
        self.description.numbers(stored["design"])
        outputs = {name: float(value) for name, value in stored["outputs"].items()}
        texts = stored.get("cause", ""), stored.get("detail", "")
        outcome = Outcome(stored["status"], outputs, float(stored["seconds"]), *texts)
        missing = [each.name for each in self.description.outputs if each.name not in outputs]
        if outcome.status not in STATUSES or (outcome.status == "ok" and missing):
            raise ValueError("its status does not fit its outputs")
        return Run(stored["id"], stored["design"], outcome)


def read(path: Path) -> tuple[History | None, int]:
    """The history, and how many bytes hold it. A torn last line is left out."""
    history, size = None, 0
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            try:
                event = json.loads(line) if line.strip() else None
                if event is not None and history is not None:
                    history.take(event)
                elif event is not None:
                    history = _from_header(event, path)
            except JobError:
                raise
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
                if not line.endswith(b"\n") or (history is not None and not file.read().strip()):
                    break
                fix = "delete that line" if history else "use another folder"
                raise JobError(f"{path}, line {number}, is damaged ({error}); {fix}") from None
            size += len(line)
    return history, size


def _from_header(header: dict[str, Any], path: Path) -> History:
    if (version := header["format"]) != FORMAT:
        raise JobError(
            f"{path} has format {version}, and this release reads {FORMAT}; upgrade pymoo-oa"
        )
    return History(Description.from_json(header))


class Journal:
    """A history that grows. Each event is on the disk before the call returns."""

    def __init__(self, history: History, path: Path | None = None, size: int = 0) -> None:
        """`size` is from `read`. Without a `path` nothing is stored."""
        self.history, self._path = history, path
        if path is None:
            return
        with path.open("ab+") as file:
            file.truncate(size)
            file.seek(max(size - 1, 0))
            last = file.read(1)
        if not size:
            self._append(_line({"format": FORMAT, **history.description.to_json()}))
        elif last != b"\n":
            self._append(b"\n")

    def start(self, design: Design) -> int:
        """The run's id. A design that is run again gets a new one, and so a new folder."""
        self.record("start", id=self.history.last_id + 1, design=design)
        return self.history.last_id

    def end(self, number: int, outcome: Outcome) -> Run:
        self.record("end", **Run(number, self.history.unfinished[number], outcome).to_json())
        return self.history.runs[-1]

    def record(self, kind: str, **entries: Any) -> None:
        event = {"event": kind, **entries}
        if self._path is not None:
            self._append(_line(event))
        self.history.take(event)

    def _append(self, data: bytes) -> None:
        assert self._path is not None
        try:
            # Not O_CREAT: a journal that was deleted must not come back without its header.
            flags = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
            with open(os.open(self._path, flags), "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from error


def _line(event: dict[str, Any]) -> bytes:
    return json.dumps(event, allow_nan=False).encode() + b"\n"
