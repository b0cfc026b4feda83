"""What shows while a job runs: a progress bar, and the tables in its folder."""

import math
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import Run, has_corners
from pymoo_oa.jobs.record.standing import Standing

LOG_SECONDS = 30  # between two bars, in a log file
REST = 30  # it is all worked out anew only after this many times the time that it took


class Watch:
    """Keeps the bar and the tables up to date. It is called with the runs that have just ended."""

    def __init__(self, history: History, folder: Path | None, budget: float, bar: bool) -> None:
        self._history, self._folder = history, folder
        self._due, self._is_stale = 0.0, True
        is_terminal = bar and sys.stderr is not None and sys.stderr.isatty()
        self._bar = tqdm(
            total=None if math.isinf(budget) else max(int(budget), len(history.runs)),
            initial=len(history.runs),
            unit="design" if has_corners(history.description) else "run",
            smoothing=0,
            miniters=0,
            mininterval=0.1 if is_terminal or "ipykernel" in sys.modules else LOG_SECONDS,
            maxinterval=math.inf,
            postfix=self._state() if bar else "",
            disable=not bar,
        )

    def __enter__(self) -> "Watch":
        self._refresh()
        return self

    def __exit__(self, *_: Any) -> None:
        self._refresh()
        self._bar.close()

    def __call__(self, runs: list[Run]) -> None:
        self._is_stale |= bool(runs)
        if self._is_stale and time.monotonic() >= self._due:
            self._refresh()
        self._bar.update(len(self._history.runs) - self._bar.n)

    def _refresh(self) -> None:
        started = time.process_time()
        if not self._bar.disable:
            self._bar.set_postfix_str(self._state(), refresh=False)
        with suppress(OSError):  # a spreadsheet may hold a table open, and the journal has it all
            if self._folder is not None:
                summary.write_tables(self._history, self._folder)
            self._is_stale = False
        took = time.process_time() - started if self._history.runs else 0
        self._due = time.monotonic() + REST * took

    def _state(self) -> str:
        standing, (goal, *others) = Standing(self._history), self._history.description.goals
        if not standing.front:
            best = "none feasible yet"
        elif others:
            best = f"{len(standing.front):,} on the front"
        else:
            best = f"best {goal.name} {standing.front[0].outcome.outputs[goal.name]:.6g}"
        return f"{best}, {sum(run.has_failed for run in self._history.runs)} failed"
