"""An outside program as a problem, and one run of it, in a folder of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pymoo_oa.jobs.record.journal import Outcome
from pymoo_oa.jobs.running.evaluation import LONGEST_DETAIL
from pymoo_oa.jobs.running.outputs import last_lines, read_outputs
from pymoo_oa.jobs.running.pools import OnExecutor, Pool, Request, dask_client, late
from pymoo_oa.jobs.spec.description import (
    Description,
    JobError,
    Output,
    as_text,
)
from pymoo_oa.jobs.spec.problem import JobProblem
from pymoo_oa.system import trees
from pymoo_oa.system.files import write_atomically

INPUTS, STDOUT, STDERR = "inputs.json", "stdout.txt", "stderr.txt"
PLACEHOLDER = re.compile(r"\{([^{}\n]+)\}")
MOST_KEPT = 10_000_000  # bytes of a run's output; of more, the two ends are kept
POLL, GRACE, SHARING_SECONDS = 0.2, 10, 5  # seconds
_TOKEN = ".running"


def filled(text: str, values: Mapping[str, str]) -> str:
    """In one pass, so that a value is never filled in itself. Other braces stay."""
    return PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), text)


@dataclass
class Template:
    name: str  # in a run's folder
    text: str
    encoding: str
    mode: int


class Program(JobProblem):
    """A job whose designs are evaluated by an outside program."""

    def __init__(
        self, description: Description, command: list[str], templates: list[Template]
    ) -> None:
        super().__init__(description)
        self.command, self.templates = command, templates

    @contextmanager
    def pool(
        self, folder: Path, executor: Any, workers: int | None, timeout: float | None
    ) -> Iterator[Pool]:
        """Wherever it is, a run ends itself once the folder's token is no longer this one."""
        outputs, token = self.description.outputs, uuid.uuid4().hex
        task = Launch(self.command, self.templates, outputs, folder.absolute(), timeout, token)
        write_atomically(folder / _TOKEN, token)
        with ThreadPoolExecutor(workers or 1) as threads:
            try:
                if client := dask_client(executor):
                    _check_cluster(client, task)
                yield OnExecutor(task, executor or threads, workers, timeout=None)
            finally:
                (folder / _TOKEN).unlink(missing_ok=True)


def _check_cluster(client: Any, task: "Launch") -> None:
    try:
        complaints = client.run(task.complaint)
    except Exception as error:
        raise JobError(
            f"the workers cannot take a run ({error}); install pymoo-oa there"
        ) from error
    for address, complaint in complaints.items():
        if complaint:
            raise JobError(f"the worker {address} {complaint}")


@dataclass
class Launch:
    command: list[str]
    templates: list[Template]
    outputs: list[Output]
    folder: Path
    timeout: float | None
    token: str

    def complaint(self) -> str:
        """What keeps this machine from running the program."""
        deadline = time.monotonic() + SHARING_SECONDS  # a network's folder may lag
        while not self._is_wanted():
            if time.monotonic() > deadline:
                return f"does not see {self.folder}; choose a folder that all machines share"
            time.sleep(POLL)
        program, copied = self.command[0], [Path(each.name) for each in self.templates]
        if PLACEHOLDER.search(program) or Path(program) in copied or shutil.which(program):
            return ""
        return f"does not find {program}; install it there, or keep the job in a shared folder"

    def __call__(self, request: Request) -> Outcome:
        if complaint := self.complaint():
            raise JobError(f"a worker {complaint}")
        values = {name: as_text(value) for name, value in request.design.items()}
        place = self._prepared(request, values)
        started = time.monotonic()
        status = self._run([filled(word, values) for word in self.command], place)
        seconds = round(time.monotonic() - started, 3)
        outcome = late(self.timeout or 0) if status is None else self._outcome(status, place)
        outcome.seconds = seconds
        if outcome.status != "ok":
            _check_room(place)
            ends = (last_lines(place / name, LONGEST_DETAIL) for name in (STDERR, STDOUT))
            with suppress(FileNotFoundError):
                outcome.detail = next(filter(None, ends), "")
        for name in (STDOUT, STDERR):
            with suppress(OSError):
                _shorten(place / name)
        return outcome

    def _is_wanted(self) -> bool:
        try:
            return (self.folder / _TOKEN).read_text() == self.token
        except OSError as error:
            return not isinstance(error, FileNotFoundError | NotADirectoryError | PermissionError)

    def _prepared(self, request: Request, values: dict[str, str]) -> Path:
        place = self.folder / "runs" / str(request.id)
        if place.exists():  # Dask starts a task anew when its worker dies
            place.rename(place.with_name(f"{request.id}-lost-{uuid.uuid4().hex[:6]}"))
        place.mkdir(parents=True)
        (place / INPUTS).write_text(json.dumps(request.design, indent=1) + "\n")
        for template in self.templates:
            path, text = place / template.name, filled(template.text, values)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode(template.encoding, "surrogateescape"))
            path.chmod(template.mode)
        return place

    def _run(self, command: list[str], place: Path) -> int | None:
        """The exit status, or None if it was late."""
        with (place / STDOUT).open("wb") as out, (place / STDERR).open("wb") as errors:
            guard = subprocess.Popen(
                [sys.executable, trees.__file__, *command],
                cwd=place,
                env=os.environ | {"PWD": str(place)},
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=errors,
                start_new_session=True,
            )
        deadline = time.monotonic() + (self.timeout or float("inf"))
        try:
            while (left := deadline - time.monotonic()) > 0:
                with suppress(subprocess.TimeoutExpired):
                    return guard.wait(min(POLL, left))
                if not self._is_wanted():
                    raise JobError(f"{self.folder / _TOKEN} is gone, so the runs have stopped")
            return None
        finally:
            assert guard.stdin is not None
            guard.stdin.close()
            try:
                guard.wait(GRACE)
            except subprocess.TimeoutExpired:
                trees.end_descendants(guard.pid)
                guard.kill()

    def _outcome(self, status: int, place: Path) -> Outcome:
        if status:
            return Outcome("failed", cause=trees.exit_cause(status))
        found: dict[str, float] = {}
        causes: list[str] = []
        for file in dict.fromkeys(each.file for each in self.outputs):
            names = [each.name for each in self.outputs if each.file == file]
            try:
                values, complaints = read_outputs(place / (file or STDOUT), names)
            except OSError as error:
                values, complaints = {}, [f"cannot read {file or STDOUT}: {error.strerror}"]
            found, causes = found | values, causes + complaints
        return Outcome("failed" if causes else "ok", found, cause="; ".join(causes))


def _check_room(place: Path) -> None:
    """Raise on a full disk, for which the design is not to blame."""
    probe = place.parent / f".{place.name}.probe"
    write_atomically(probe, os.urandom(2**14))
    probe.unlink()


def _shorten(path: Path) -> None:
    if (size := path.stat().st_size) > MOST_KEPT:
        with path.open("rb+") as file:
            file.seek(size - MOST_KEPT // 10)
            tail = file.read(MOST_KEPT // 10)
            file.seek(MOST_KEPT // 10)
            file.write(f"\n[{size - 2 * len(tail):,} bytes left out]\n".encode() + tail)
            file.truncate()
