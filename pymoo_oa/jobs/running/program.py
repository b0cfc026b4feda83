"""An outside program as a problem, and one run of it, in a folder of its own."""

import math
import os
import shutil
import stat
import subprocess
import sys
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pymoo_oa.jobs.record.outcomes import Outcome
from pymoo_oa.jobs.running.inputs import Recipe, digest_of
from pymoo_oa.jobs.running.outputs import (
    FINISHED,
    SHORTENED,
    STDERR,
    STDOUT,
    UNWRITTEN,
    Readout,
    Rereader,
    failing_line,
    printed_in,
)
from pymoo_oa.jobs.running.printed import last_lines
from pymoo_oa.jobs.running.worker import LONGEST_DETAIL, Request
from pymoo_oa.jobs.spec.description import Description, Design, JobError, JobWarning
from pymoo_oa.jobs.spec.jobproblem import JobProblem
from pymoo_oa.system import trees
from pymoo_oa.system.executors import dask_client, pool_on
from pymoo_oa.system.files import write_atomically
from pymoo_oa.system.pools import Lost, Pool

MOST_KEPT = 10_000_000  # bytes of a run's output; of more, the two ends are kept
POLL, GRACE, SHARING_SECONDS = 0.2, 10, 5  # seconds
_TOKEN = ".running"


class Program(JobProblem):
    """A job whose designs are evaluated by an outside program."""

    def __init__(self, description: Description, recipe: Recipe) -> None:
        super().__init__(description)
        self.recipe = recipe

    def fingerprints(self) -> dict[str, str]:
        """Return a digest of each program, and of each file that a command names."""
        found = {}
        for word, path in self.recipe.used_files().items():
            with suppress(OSError):
                found[word] = digest_of(path)
        return found

    def rereading(self, before: Description, folder: Path) -> Rereader:
        """Return the function that scores anew the runs which an earlier description made."""
        return Rereader(self.description, before, folder)

    @contextmanager
    def pool(
        self, folder: Path, executor: Any, workers: int | None, timeout: float | None
    ) -> Iterator[Pool]:
        """Yield the workers. Wherever a run is, it ends itself once this context has ended."""
        token, is_alone = uuid.uuid4().hex, executor is None and (workers or 1) == 1
        task = Launch(self.description, self.recipe, folder.absolute(), timeout, token, is_alone)
        write_atomically(folder / _TOKEN, token)
        with ThreadPoolExecutor(workers or 1) as threads:
            try:
                if client := dask_client(executor):
                    _check_cluster(client, task)
                yield pool_on(executor or threads, task, workers)
            finally:
                (folder / _TOKEN).unlink(missing_ok=True)


def _check_cluster(client: Any, task: "Launch") -> None:
    try:
        complaints = client.run(task.complaint)
        threads = client.run(os.getenv, "OMP_NUM_THREADS")
    except Exception as error:
        raise JobError(
            f"the workers cannot take a run ({error}); install pymoo-oa there"
        ) from error
    for address, complaint in complaints.items():
        if complaint:
            raise JobError(f"the worker {address} {complaint}")
    words = (word.plain for step in task.recipe.steps for word in step)
    if "1" in threads.values() and not any("OMP_NUM_THREADS=" in word for word in words):
        warnings.warn(
            "Dask's workers have OMP_NUM_THREADS=1, so the program may use one core only; "
            'to choose, start the command with "env", "OMP_NUM_THREADS=4"',
            JobWarning,
            stacklevel=2,
        )


@dataclass
class Launch:
    """Runs a job's program for one design, on whichever machine it is called."""

    description: Description
    recipe: Recipe
    folder: Path
    timeout: float | None
    token: str = ""  # a run ends itself when the folder no longer holds it
    is_alone: bool = True  # whether only one run goes on at a time

    def __post_init__(self) -> None:
        for name, source in self.recipe.files.items():
            if self.folder.resolve().is_relative_to(source.resolve()):
                raise JobError(f"{self.folder} lies in {name}, which each run copies; move it")
        self._stamps = self._shared_files()

    def complaint(self) -> str:
        """Say what keeps this machine from running the program, if anything does."""
        deadline = time.monotonic() + SHARING_SECONDS  # a network's folder may lag
        while not self._is_wanted():
            if time.monotonic() > deadline:
                return f"does not see {self.folder}; choose a folder that all machines share"
            time.sleep(POLL)
        copied = [*self.recipe.files, *(each.name for each in self.recipe.templates)]
        for word in (step[0] for step in self.recipe.steps if not step[0].placeholders):
            program = self.recipe.beside.get(word.plain, word.plain)
            is_outside = os.path.isabs(program) or not os.path.dirname(program)
            if is_outside and program not in copied and not shutil.which(program):
                fix = "install it there, or keep the job in a shared folder"
                return f"does not find {program}; {fix}"
        return ""

    def __call__(self, request: Request) -> Outcome:
        if complaint := self.complaint():
            raise JobError(f"a worker {complaint}")
        place = self.folder / request.folder
        if place.exists():  # Dask starts a task anew when its worker dies
            place.rename(place.with_name(f"{place.name}-lost-{uuid.uuid4().hex[:6]}"))
        return self.run(request.design, request.case, place)[0]

    def run(self, design: Design, case: str, place: Path) -> tuple[Outcome, Readout | None]:
        """Run a design in a new folder. There is a readout if every step has ended well."""
        try:
            values = self._prepared(design, case, place)
        except ValueError as error:
            return Outcome("failed", cause=str(error)), None
        started, readout = time.monotonic(), None
        outcome, printed = self._run_steps(values, place)
        seconds = round(time.monotonic() - started, 3)
        if outcome is None:
            readout = Readout(self.description, place, design, case)
            outcome = readout.outcome()
        outcome.seconds = seconds
        outcome.warnings += self._check_shared_files()
        if outcome.status != "ok":
            _check_room(place)
            ends = (last_lines(place / name, LONGEST_DETAIL) for name in printed)
            with suppress(FileNotFoundError):
                outcome.detail = next(filter(None, ends), "")
        for name in printed_in(place):
            with suppress(OSError):
                _shorten(place / name)
        return outcome, readout

    def _is_wanted(self) -> bool:
        try:
            return not self.token or (self.folder / _TOKEN).read_text() == self.token
        except OSError as error:
            return not isinstance(error, FileNotFoundError | NotADirectoryError | PermissionError)

    def _prepared(self, design: Design, case: str, place: Path) -> dict[str, Any]:
        """Set up a run's folder and return its values, or raise a `ValueError` for a bad one."""
        description = self.description
        values = description.inputs(design, case)
        for name in (each for each in description.derived if not math.isfinite(values[each])):
            raise ValueError(f"{name}: its formula gives {values[name]}")
        self.recipe.prepare(place, values)
        read: list[Any] = [*description.outputs, *description.run_tables]
        for path in (place / each.file for each in read if each.file):
            if path.is_file():  # it may hold an old result
                os.utime(path, (UNWRITTEN, UNWRITTEN))
        return values

    def _run_steps(
        self, values: Mapping[str, Any], place: Path
    ) -> tuple[Outcome | None, list[str]]:
        """Return the outcome if a step fails, and the files to which the last one has printed."""
        steps, deadline = self.recipe.steps, time.monotonic() + (self.timeout or math.inf)
        for count, step in enumerate(steps, start=1):
            is_last = count == len(steps)
            printed = [n if is_last else n.replace(".", f"-{count}.") for n in (STDERR, STDOUT)]
            status = self._run(self.recipe.command(step, values, place), place, printed, deadline)
            if status is None:
                return Outcome.of(Lost.late(self.timeout or 0)), printed
            if is_last and not status:
                with suppress(FileNotFoundError):
                    (place / FINISHED).touch()
            if line := failing_line(place, printed[::-1], self.description.fail_on):
                return Outcome("failed", cause=line), printed
            if status:
                which = f" in step {count}, {step[0].plain}" * (len(steps) > 1)
                return Outcome("failed", cause=trees.exit_cause(status) + which), printed
        return None, printed

    def _run(
        self, command: list[str], place: Path, printed: list[str], deadline: float
    ) -> int | None:
        """Run one command, and return its exit status, or None if it was late."""
        with (place / printed[0]).open("wb") as errors, (place / printed[1]).open("wb") as out:
            guard = subprocess.Popen(
                [sys.executable, trees.__file__, *command],
                cwd=place,
                env=os.environ | {"PWD": str(place)},
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=errors,
                start_new_session=True,
            )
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

    def _shared_files(self) -> dict[str, tuple[int, int]]:
        """Return the time and the size of each file beside the job that all runs use."""
        stamps = {}
        for word, path in (self.recipe.beside | dict(self.recipe.copies())).items():
            with suppress(OSError):
                if stat.S_ISREG((status := os.stat(path)).st_mode):
                    stamps[word] = status.st_mtime_ns, status.st_size
        return stamps

    def _check_shared_files(self) -> list[str]:
        """Warn of each shared file that has changed, or stop if runs may have been mixed up."""
        now = self._shared_files()
        changed = [word for word, stamp in self._stamps.items() if now.get(word) != stamp]
        for word in changed:
            if word not in self.recipe.beside:
                raise JobError(f"{word} has changed while the job ran; start the job again")
            if not self.is_alone and not os.path.isabs(word):
                raise JobError(
                    f"{word}, which all runs share, has changed during one. If the program writes "
                    "it, remove it from the job's folder, so that each run has its own. If you "
                    "edited it, start the job again"
                )
        return [f"{word}, which all runs share, has changed while the job ran" for word in changed]


def _check_room(place: Path) -> None:
    """Raise on a full disk, for which the design is not to blame."""
    probe = place.parent / f".{place.name}.probe"
    write_atomically(probe, os.urandom(2**14))
    probe.unlink()


def _shorten(path: Path) -> None:
    """Keep only the two ends of a long output."""
    if (size := path.stat().st_size) > MOST_KEPT:
        path.with_name(SHORTENED + path.name).touch()
        with path.open("rb+") as file:
            file.seek(size - MOST_KEPT // 10)
            tail = file.read(MOST_KEPT // 10)
            file.seek(MOST_KEPT // 10)
            file.write(f"\n[{size - 2 * len(tail):,} bytes left out]\n".encode() + tail)
            file.truncate()
