"""The loop: a point for each free worker, and each outcome to the journal and the algorithm."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.result import Result

from pymoo_oa.algorithms.base.interrupts import HeldInterrupt
from pymoo_oa.algorithms.base.stream import Ask, Stream
from pymoo_oa.core.points import Points
from pymoo_oa.jobs.record.folder import FIRST_RUNS
from pymoo_oa.jobs.record.journal import Journal, Outcome, Run
from pymoo_oa.jobs.running.pools import Pool, Request
from pymoo_oa.jobs.spec.description import JobWarning

TICK = 0.5  # seconds
FIRST_RUNS_AGAIN = 30  # as FIRST_RUNS, for a job that carries on: its program may have broken
MOST_KNOWN_IN_A_ROW = 5000  # an algorithm that asks for nothing else has no point left

Key = tuple[float, ...]
Judge = Callable[[Run], dict[str, list[float]]]


class NothingWorks(RuntimeError):
    """The first runs have all failed."""


class Runner:
    """`judge` gives a run's F, G and H. `watch` is called often, with the runs that just ended."""

    def __init__(
        self,
        algorithm: Any,
        journal: Journal,
        pool: Pool,
        judge: Judge,
        watch: Callable[[list[Run]], object] = lambda runs: None,
    ) -> None:
        self._journal, self._pool, self._judge, self._watch = journal, pool, judge, watch
        history = self._history = journal.history
        description, runs = history.description, history.earlier + history.runs
        self._wants_repeats = bool(getattr(algorithm, "noisy", False))
        self._known = {description.numbers(run.design): run for run in runs if not run.is_ok}
        self._known |= {description.numbers(run.design): run for run in runs if run.is_ok}
        self._in_flight: dict[Key, int] = {}
        self._asks: dict[int, list[int]] = {}  # for each run in flight, those that it answers
        self._n_known_in_a_row = 0
        self._has_worked, self._had_worked = False, any(run.is_ok for run in history.runs)
        self._first = len(history.runs) if self._had_worked else 0
        runs = runs if self._wants_repeats else list(self._known.values())
        outputs = [self._values(run) for run in runs]
        out = {name: np.array([each[name] for each in outputs]) for name in "FGH"}
        X = description.rows([run.design for run in runs])
        known = Points.from_outputs(X, out, algorithm.problem, 1)
        again = description.rows(list(history.lost().values()))
        self._stream = Stream.of(algorithm, known, again, len(history.runs), self._step)

    def run(self) -> Result:
        try:
            while self._step():
                pass
        except KeyboardInterrupt:
            self._record(self._pool.wait(0))
            raise
        except _Stopped:
            pass
        if self._is_failing(least=FIRST_RUNS_AGAIN if self._had_worked else 1):
            raise NothingWorks(_first_failure(self._history.runs[self._first :]))
        result = self._stream.result()
        if self._pool.trouble:
            warnings.warn(f"stopped early: {self._pool.trouble}", JobWarning, stacklevel=3)
        if reason := self._why_stop():
            result.message = "; ".join(filter(None, [reason, result.message]))
        return result

    def _step(self) -> bool:
        """Fill the free workers, and wait a little. False once there is nothing left to do."""
        while self._pool.free > 0 and not self._why_stop():
            if (ask := self._stream.ask()) is None:
                if not self._asks:
                    return False
                break
            self._start(ask)
            self._collect(0)  # the algorithm may be slow, and an outcome must not wait for it
        if not self._asks and self._why_stop():
            raise _Stopped
        self._collect(TICK)
        return True

    def _why_stop(self) -> str:
        """The first reason may pass while runs are in flight: a crash is quicker than a result."""
        if self._is_failing(least=FIRST_RUNS_AGAIN if self._had_worked else FIRST_RUNS):
            return "no run has worked"
        if self._n_known_in_a_row >= MOST_KNOWN_IN_A_ROW + len(self._known):
            return "the algorithm asks only for points that have been run"
        return self._pool.trouble

    def _is_failing(self, least: int) -> bool:
        return not self._has_worked and len(self._history.runs) - self._first >= least

    def _start(self, ask: Ask) -> None:
        design = self._history.description.design(ask.x)
        key = self._history.description.numbers(design)
        self._n_known_in_a_row += 1
        if key in self._known and not self._wants_repeats:
            self._stream.tell(ask.id, self._values(self._known[key]), is_free=True)
        elif key in self._in_flight and not self._wants_repeats:
            self._asks[self._in_flight[key]].append(ask.id)
        else:
            with HeldInterrupt():
                number = self._in_flight[key] = self._journal.start(design)
                self._asks[number], self._n_known_in_a_row = [ask.id], 0
                is_whole, folder = self._stream.space.integer, f"runs/{number}"
                self._pool.start(Request(number, design, ask.x, is_whole, folder=folder))

    def _collect(self, seconds: float) -> None:
        with HeldInterrupt():
            runs = self._record(self._pool.wait(seconds))
        for run in runs:
            assert run.id is not None
            key = self._history.description.numbers(run.design)
            self._known[key] = run
            self._in_flight.pop(key, None)
            self._has_worked |= run.is_ok
            self._n_known_in_a_row = 0
        answers = [(run, self._asks.pop(run.id or 0)) for run in runs]
        for run, asks in answers:
            for place, ask in enumerate(asks):
                self._stream.tell(ask, self._values(run), is_free=place > 0)
        self._watch(runs)

    def _record(self, outcomes: dict[int, Outcome]) -> list[Run]:
        return [self._journal.end(number, outcome) for number, outcome in outcomes.items()]

    def _values(self, run: Run) -> dict[str, list[float]]:
        return self._judge(run) | ({} if run.is_ok else {"F": [math.nan]})


class _Stopped(BaseException):
    """It may have to pass through an operator that is waiting for its trials."""


def _first_failure(runs: list[Run]) -> str:
    run = min(runs, key=lambda run: (not run.outcome.detail, run.id))
    head = f"the first {len(runs)} runs all failed. Run {run.id}: {run.outcome.cause}"
    return "\n".join([head, run.outcome.detail]).rstrip()
