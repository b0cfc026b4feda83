"""The loop of a job: a design for each free worker, and each run back to the algorithm."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pymoo.core.result import Result

from pymoo_oa.core.termination import evaluation_limit
from pymoo_oa.jobs.record.corners import Care, Spread
from pymoo_oa.jobs.record.folder import FIRST_RUNS
from pymoo_oa.jobs.record.outcomes import Run, key_of
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.running import outage
from pymoo_oa.jobs.running.bench import Bench
from pymoo_oa.jobs.running.proposer import Proposer, Values
from pymoo_oa.jobs.spec.description import Design, JobWarning
from pymoo_oa.jobs.spec.limits import allowed_designs

TICK = 0.5  # seconds
MOST_KNOWN_IN_A_ROW = 5000  # an algorithm that asks for nothing else has no point left


class _Stopped(BaseException):
    """Ends the search. It may have to pass through an operator that is waiting for its trials."""


class Runner:
    """Carries a job on from its history. `stop` gives a reason to start no more designs, or ""."""

    def __init__(
        self,
        algorithm: Any,
        bench: Bench,
        values: Values,
        stop: Callable[[], str] = lambda: "",
        starts: Sequence[Design] = (),
    ) -> None:
        self._bench, self._history, self._stop = bench, bench.history, stop
        lost = self._history.lost()
        # A design that was cut short among its corners goes on under its id.
        self._begun = {key_of(lost[n]): n for n in lost if self._history.corners.get(n)}
        self._in_flight: dict[Hashable, int] = {}
        self._tickets: dict[int, list[int]] = {}  # for each design in flight, those that it answers
        self._n_known_in_a_row = 0
        first = [*lost.values(), *starts]
        self._proposer = Proposer(algorithm, self._history, values, first, self._step)
        description, self._algorithm = self._history.description, algorithm
        may_run_out = description.limits and not self._proposer.wants_repeats
        allowed = allowed_designs(description) if may_run_out else None
        # The allowed designs that have not been started, if they are few enough to be listed.
        self._left = allowed and {
            key_of(each): description.numbers(each)
            for each in allowed
            if key_of(each) not in self._proposer.known
        }

    def run(self) -> Result:
        """Search until the end, confirm what is to be reported, and return pymoo's result."""
        with suppress(_Stopped):
            while self._step():
                pass
        reason = self._why_stop()
        while not self._bench.pool.trouble and (runs := self._unconfirmed()):
            self._run_again(runs, Care.REPORTED)
        self._bench.check_after(outage.LAST_STREAK)
        self._run_again([])
        if trouble := self._bench.pool.trouble:
            warnings.warn(f"stopped early: {trouble}", JobWarning, stacklevel=4)
        if self._has_only_failed(least=1):
            raise outage.false_start_error(self._history.runs)
        result = self._proposer.result()
        result.stopped = reason
        result.message = "; ".join(filter(None, [reason, result.message])) or None
        return result

    def retry_failures(self) -> None:
        """Run the failed designs again. Each new outcome takes the place of the old one."""
        allows = self._history.description.allows
        self._run_again(
            [run for run in self._history.runs if run.has_failed and allows(run.design)]
        )

    def _run_again(self, runs: list[Run], care: Care = Care.ROUTINE) -> None:
        """Run these designs under their own ids, without the search, until the bench is idle."""
        bench, waiting = self._bench, runs[::-1]
        bench.is_whole = self._proposer.is_whole
        while waiting or not bench.is_idle:
            if bench.pool.trouble or (care is Care.ROUTINE and self._stop()):
                waiting.clear()
            while waiting and bench.has_room:
                bench.start(waiting[-1].design, waiting.pop().id, care)
            bench.collect(TICK)

    def _step(self) -> bool:
        """Fill the free workers, and wait a little. Return False once there is nothing left."""
        while self._bench.has_room and not self._why_stop():
            self._offer_what_is_left()
            if (asked := self._proposer.ask()) is None:
                if self._bench.is_idle:
                    return False
                break
            self._start(*asked)
            self._collect(0)  # the algorithm may be slow, and an outcome must not wait for it
        if self._bench.is_idle and self._why_stop():
            raise _Stopped
        self._collect(TICK)
        return True

    def _why_stop(self) -> str:
        """Give a reason to start no design. It may pass: a crash is quicker than a result."""
        if self._has_only_failed(least=FIRST_RUNS):
            return "no run has worked"
        if self._n_known_in_a_row >= MOST_KNOWN_IN_A_ROW + len(self._proposer.known):
            return "the algorithm asks only for points that have been run"
        if self._left == {}:
            return "every design that the limits allow has been run"
        return self._bench.pool.trouble or self._stop()

    def _offer_what_is_left(self) -> None:
        """If the budget covers all the designs that are left, let the repair lead to them.

        Otherwise it would lead to known ones again and again, and the search would take minutes.
        """
        room = evaluation_limit(self._algorithm.termination) - len(self._history.runs)
        if self._left and len(self._left) <= room:
            self._algorithm.repair.preferred = np.array(list(self._left.values()), dtype=float)

    def _has_only_failed(self, least: int) -> bool:
        runs = self._history.runs
        return len(runs) >= least and all(run.has_failed for run in runs)

    def _start(self, ticket: int, design: Design) -> None:
        proposer, key = self._proposer, key_of(design)
        self._n_known_in_a_row += 1
        if self._left:
            self._left.pop(key, None)
        if key in proposer.known and not proposer.wants_repeats:
            proposer.tell(ticket, proposer.known[key], is_free=True)
        elif key in self._in_flight and not proposer.wants_repeats:
            self._tickets[self._in_flight[key]].append(ticket)
        else:
            self._bench.is_whole = proposer.is_whole
            number = self._in_flight[key] = self._bench.start(design, self._begun.pop(key, None))
            self._tickets[number], self._n_known_in_a_row = [ticket], 0

    def _collect(self, seconds: float) -> None:
        runs = self._bench.collect(seconds)
        # Telling one run may re-enter the loop, so all of them must be known before that.
        for run in runs:
            self._proposer.known[key_of(run.design)] = run
            self._in_flight.pop(key_of(run.design), None)
            self._n_known_in_a_row = 0
        for run, tickets in [(run, self._tickets.pop(run.id or 0)) for run in runs]:
            for place, ticket in enumerate(tickets):
                self._proposer.tell(ticket, run, is_free=place > 0)

    def _unconfirmed(self) -> list[Run]:
        """Return the designs to be reported whose worst corners have not all been run."""
        standing = Standing(self._history)
        runs = (run for run in standing.reported if run.corners) if self._history.corners else ()
        return [
            run for run in runs if Spread(standing.description, run.corners).wanted(Care.REPORTED)
        ]
