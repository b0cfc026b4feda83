"""The record of a job: a line of JSON for each event. docs/journal.md gives the format."""

import json
import os
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pymoo_oa.jobs.record.corners import Spread
from pymoo_oa.jobs.record.outcomes import UNSCORED, Corner, key_of
from pymoo_oa.jobs.record.outcomes import Outcome as Outcome
from pymoo_oa.jobs.record.outcomes import Run as Run
from pymoo_oa.jobs.spec.description import Description, Design, JobError

FORMAT = 2  # it only adds events and keys to format 1
NAME = "journal.jsonl"
MOST_ATTEMPTS = 3  # a design that keeps being lost may be what brings the machine down

# Takes what the program got, its case, the stored outcome, and the run's folder within the job's.
Rereading = Callable[[Design, str, Outcome, str], Outcome]


@dataclass
class History:
    """The state of a job, which is built by taking in the events of its journal in turn."""

    description: Description
    runs: list[Run] = field(default_factory=list)  # in the order in which they ended
    earlier: list[Run] = field(default_factory=list)
    unfinished: dict[int, Design] = field(default_factory=dict)
    corners: dict[int, dict[Corner, Outcome]] = field(default_factory=dict)  # those run, by id
    last_id: int = 0
    settings: dict[str, Any] = field(default_factory=dict)  # of the last start of the job
    _attempts: Counter[Hashable] = field(default_factory=Counter)  # starts that had no result
    _ended: dict[int, Run] = field(default_factory=dict)

    def lost(self) -> dict[int, Design]:
        """Return the designs that a stop or an outage left without a result, each with its id."""
        latest = {key_of(design): number for number, design in self.unfinished.items()}
        for run in self.runs:
            latest.pop(key_of(run.design), None)
        kept = (number for key, number in latest.items() if self._attempts[key] < MOST_ATTEMPTS)
        return {number: self.unfinished[number] for number in kept}

    def revision(self, description: Description, reread: Rereading) -> dict[str, Any]:
        """Return the entries of a `revised` event, which scores every run for a new description.

        It is one event, so a job that is killed meanwhile keeps either all the old or all the new.
        """
        designs = self.unfinished | {run.id or 0: run.design for run in self.runs}

        def anew(number: int, corner: Corner, outcome: Outcome) -> Outcome:
            if not description.can_place(designs[number]):
                status = UNSCORED if outcome.status == "ok" else outcome.status
                return replace(outcome, status=status, cause=outcome.cause or "its choice is gone")
            given = corner.applied_to(designs[number], description)
            return reread(given, corner.case, outcome, corner.folder(number, description))

        corners = {
            number: {at: anew(number, at, each) for at, each in found.items()}
            for number, found in self.corners.items()
        }
        runs = []
        for run in self.runs:
            found = corners.get(number := run.id or 0)
            outcome = found and Spread(description, found).outcome()
            runs.append(Run(number, run.design, outcome or anew(number, Corner(), run.outcome)))
        listed = [
            {"id": number, **at._asdict(), **each.to_json()}
            for number, found in corners.items()
            for at, each in found.items()
        ]
        return description.to_json() | {"runs": [run.to_json() for run in runs], "corners": listed}

    def take(self, event: dict[str, Any]) -> None:
        """Bring the history up to date with one event. One of an unknown kind is passed over."""
        kind = event["event"]
        if kind in ("start", "end"):
            self.description.numbers(event["design"])
            self.last_id = max(self.last_id, event["id"])
        if kind == "start":
            self._start(event["id"], event["design"])
        elif kind == "corner":
            self._corner(event)
            self._attempts.pop(key_of(self.unfinished[event["id"]]), None)
        elif kind == "end":
            self._end(self._run(event))
        elif kind == "outage":
            self.unfinished |= {number: self._withdraw(number).design for number in event["ids"]}
        elif kind == "revised":
            self._revise(event)
        elif kind == "earlier":
            self.earlier = [self._run(each) for each in event["runs"]]
        elif kind == "settings":
            self.settings = event

    def _start(self, number: int, design: Design) -> None:
        self.unfinished[number] = design
        self._attempts[key_of(design)] += 1
        if corners := self.corners.get(number):  # a design that is taken up again keeps what worked
            self.corners[number] = {at: each for at, each in corners.items() if each.status == "ok"}

    def _corner(self, stored: Mapping[str, Any]) -> None:
        corner = Corner(stored["case"], tuple(stored["signs"]))
        self.corners.setdefault(stored["id"], {})[corner] = Outcome.from_json(stored)

    def _end(self, run: Run) -> None:
        assert run.id is not None
        if run.id in self._ended:
            self._withdraw(run.id)
        self.runs.append(run)
        self._ended[run.id] = run
        self.unfinished.pop(run.id, None)
        self._attempts.pop(key_of(run.design), None)

    def _withdraw(self, number: int) -> Run:
        run = self._ended.pop(number)
        self.runs[:] = [each for each in self.runs if each is not run]
        return run

    def _revise(self, event: Mapping[str, Any]) -> None:
        self.description = Description.from_json(event)
        for each in event["corners"]:
            self._corner(each)
        self.runs[:] = map(self._run, event["runs"])
        self.earlier, self._ended = [], {run.id or 0: run for run in self.runs}

    def _run(self, stored: Mapping[str, Any]) -> Run:
        number, outcome = stored["id"], Outcome.from_json(stored)
        needed = (each.name for each in self.description.outputs if each.is_judged)
        if outcome.status == "ok" and not outcome.outputs.keys() >= set(needed):
            raise ValueError("its status does not fit its outputs")
        return Run(number, stored["design"], outcome, dict(self.corners.get(number, {})))


def read(path: Path) -> tuple[History | None, int]:
    """Return a journal's history, and how many bytes hold it. A torn last line is left out."""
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
    if (version := header["format"]) not in range(1, FORMAT + 1):
        raise JobError(
            f"{path} has format {version}, and this release reads {FORMAT}; upgrade pymoo-oa"
        )
    return History(Description.from_json(header))


class Journal:
    """A history that grows. Each event is on the disk before the call returns."""

    def __init__(self, history: History, path: Path | None = None, size: int = 0) -> None:
        """Go on after the first `size` bytes of the file. Without a `path`, nothing is stored."""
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

    def start(self, design: Design, number: int | None = None) -> int:
        """Record that a design is being run, and return its id. It may take up an id again."""
        number = number or self.history.last_id + 1
        self.record("start", id=number, design=design)
        return number

    def corner(self, number: int, corner: Corner, outcome: Outcome) -> None:
        """Record one of the several runs that a design takes with cases or tolerances."""
        self.record("corner", id=number, **corner._asdict(), **outcome.to_json())

    def end(self, number: int, outcome: Outcome) -> Run:
        """Record a design's result, which takes the place of any earlier one under its id."""
        self.record("end", **Run(number, self.history.unfinished[number], outcome).to_json())
        return self.history.runs[-1]

    def record(self, kind: str, **entries: Any) -> None:
        """Append an event to the file, and then take it into the history."""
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
