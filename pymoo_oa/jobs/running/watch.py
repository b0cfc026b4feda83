"""What shows while a job runs: a progress bar, and evaluations.csv."""

import math
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from pymoo_oa.jobs.record import standing, summary
from pymoo_oa.jobs.record.journal import History, Run

LOG_SECONDS = 30  # between two bars, in a log file
REST = 30  # the table is written anew only after this many times the time that it took


class Watch:
    def __init__(self, history: History, folder: Path | None, budget: float, bar: bool) -> None:
        self._history, self._folder = history, folder
        self._best, self._n_failed = (math.inf, math.inf), 0
        self._due, self._n_written = 0.0, -1
        self._note(history.earlier)
        self._n_failed = 0
        self._note(history.runs)
        is_terminal = bar and sys.stderr is not None and sys.stderr.isatty()
        self._bar = tqdm(
            total=None if math.isinf(budget) else max(int(budget), len(history.runs)),
            initial=len(history.runs),
            unit="run",
            smoothing=0,
            miniters=0,
            mininterval=0.1 if is_terminal or "ipykernel" in sys.modules else LOG_SECONDS,
            maxinterval=math.inf,
            postfix=self._postfix(),
            disable=not bar,
        )

    def __enter__(self) -> "Watch":
        self._write()
        return self

    def __exit__(self, *_: Any) -> None:
        self._bar.close()
        self._write()

    def __call__(self, runs: list[Run]) -> None:
        if runs:
            self._note(runs)
            self._bar.set_postfix_str(self._postfix(), refresh=False)
        self._bar.update(len(runs))
        if time.monotonic() >= self._due:
            self._write()

    def _note(self, runs: list[Run]) -> None:
        self._best = min([self._best, *(standing.rank(self._history.description, r) for r in runs)])
        self._n_failed += sum(not run.is_ok for run in runs)

    def _postfix(self) -> str:
        objective, (violation, value) = self._history.description.objective, self._best
        value = value if objective.goal == "min" else -value
        best = f"best {objective.name} {value:.6g}" if violation == 0 else "none feasible yet"
        return f"{best}, {self._n_failed} failed"

    def _write(self) -> None:
        if self._folder is None or self._n_written == len(self._history.runs):
            return
        started = time.process_time()
        with suppress(OSError):  # a spreadsheet may hold it open, and the journal has it all
            summary.write_tables(self._history, self._folder)
            self._n_written = len(self._history.runs)
        took = time.process_time() - started if self._history.runs else 0
        self._due = time.monotonic() + REST * took
