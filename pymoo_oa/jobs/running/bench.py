"""Running designs on a pool, corner by corner, with every outcome put into the journal."""

import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from pymoo_oa.algorithms.base.interrupts import HeldInterrupt
from pymoo_oa.core.formula import FormulaError
from pymoo_oa.jobs.record.corners import Care, Spread
from pymoo_oa.jobs.record.journal import Journal
from pymoo_oa.jobs.record.outcomes import UNSCORED, Corner, Outcome, Run, has_corners
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.running import outage
from pymoo_oa.jobs.running.worker import Request, cause_of
from pymoo_oa.jobs.spec.description import Design, JobWarning
from pymoo_oa.system.pools import Lost, Pool

CHECK = "check"  # the key and the folder of a run that repeats a good design


class Bench:
    """Takes designs, and gives back their runs. It stops the job if the surroundings fail.

    `score` completes an outcome before it is stored. `watch` is called often, with the runs that
    have just ended.
    """

    def __init__(
        self,
        journal: Journal,
        pool: Pool,
        score: Callable[[Design, Outcome], Outcome] = lambda design, outcome: outcome,
        watch: Callable[[list[Run]], object] = lambda runs: None,
    ) -> None:
        self._journal, self.pool, self._score, self._watch = journal, pool, score, watch
        self.history, self.is_whole = journal.history, False
        self._queue: deque[tuple[int, Corner]] = deque()  # runs that wait for a worker
        self._awaited: dict[int, set[Corner]] = {}  # for each design, those queued or in flight
        self._care: dict[int, Care] = {}
        self._ended: list[Run] = []
        self._streak, self._warned = outage.Streak(), set[str]()
        self._check: Run | None = None  # the good run that is being repeated
        self._error: Exception | None = None  # it is raised once the runs in flight have ended

    @property
    def has_room(self) -> bool:
        """Whether a worker is free for a new design."""
        is_held = self._queue or self._check or self._error or self.pool.trouble
        return not is_held and self.pool.free > 0

    @property
    def is_idle(self) -> bool:
        """Whether nothing more will come of the designs that have been started."""
        is_waiting = (self._queue or self._check) and not self.pool.trouble
        return not (self.pool.busy or self._ended or self._error or is_waiting)

    def start(self, design: Design, number: int | None = None, care: Care = Care.ROUTINE) -> int:
        """Start a design and return its id. Under an old id it keeps the corners that worked."""
        with HeldInterrupt():
            number = self._journal.start(design, number)
            self._streak.note_start(number)
            self._care[number] = care
            self._advance(number)
            self._dispatch()
        return number

    def collect(self, seconds: float) -> list[Run]:
        """Wait at most this long, and return the designs that have ended."""
        with HeldInterrupt():
            self.record(0 if self._ended else seconds)
            self.check_after(self._streak.patience + self.pool.busy)
            self._dispatch()
        runs, self._ended = self._ended, []
        self._watch(runs)
        if self._error and not self.pool.busy:
            raise self._error
        return [] if self._error else runs

    def record(self, seconds: float) -> None:
        """Store the outcomes that the pool has, and start nothing."""
        errors = []
        for key, result in self.pool.wait(seconds).items():
            outcome = Outcome.of(result) if isinstance(result, Lost) else result
            if isinstance(outcome, BaseException):
                errors.append(outcome)
            elif key == CHECK:
                self._take_check(outcome)
            else:
                self._take(key, outcome)
        if isinstance(self._error, outage.NothingWorks) and (ids := self._streak.take()):
            self._journal.record("outage", ids=ids)
        if errors:
            raise errors[0]

    def check_after(self, n_failures: int) -> None:
        """Repeat a design that has worked, if so many have failed in a row."""
        if self._streak.length < n_failures or self._check or self._error or self.pool.free < 1:
            return
        if self.pool.trouble or (run := outage.witness(self.history)) is None:
            return
        failed = (at for at, each in self._streak.last.corners.items() if each.status != "ok")
        corner = next((at for at in (*failed, *run.corners) if at in run.corners), Corner())
        self._check = run
        self._streak.note_start(None)
        self.pool.start(CHECK, self._request(run.id or 0, run.design, corner, f"runs/{CHECK}"))

    def _dispatch(self) -> None:
        while self._queue and self.pool.free > 0:
            if self._check or self._error or self.pool.trouble:
                return
            number, corner = key = self._queue.popleft()
            folder = corner.folder(number, self.history.description)
            design = self.history.unfinished[number]
            self.pool.start(key, self._request(number, design, corner, folder))

    def _request(self, number: int, design: Design, corner: Corner, folder: str) -> Request:
        description = self.history.description
        x, given = description.rows([design])[0], corner.applied_to(design, description)
        return Request(number, given, x, self.is_whole, corner.case, folder)

    def _take(self, key: tuple[int, Corner], outcome: Outcome) -> None:
        number, corner = key
        for text in (each for each in outcome.warnings if each not in self._warned):
            self._warned.add(text)
            warnings.warn(f"run {number}: {text}", JobWarning, stacklevel=2)
        if not has_corners(self.history.description):
            self._end(number, self._scored(number, outcome))
            return
        self._journal.corner(number, corner, outcome)
        self._awaited[number].remove(corner)
        if outcome.status != "ok":  # the design has failed, so its other corners need not start
            self._awaited[number] -= {at for each, at in self._queue if each == number}
            self._queue = deque(each for each in self._queue if each[0] != number)
        if not self._awaited[number]:
            self._advance(number)

    def _scored(self, number: int, outcome: Outcome) -> Outcome:
        try:
            return self._score(self.history.unfinished[number], outcome)
        except FormulaError as error:
            self._error = self._error or error
            return replace(outcome, status=UNSCORED, cause=cause_of(error))

    def _advance(self, number: int) -> None:
        """Queue the runs that a design needs next, or end it if it needs none."""
        history, wanted = self.history, [Corner()]
        if has_corners(history.description):
            spread = Spread(history.description, history.corners.get(number, {}))
            wanted = spread.wanted(self._care[number])
            if not wanted and self._care[number] is Care.ROUTINE:
                run = Run(number, history.unfinished[number], spread.outcome())
                if Standing(history).would_gain_by(run):
                    self._care[number], wanted = Care.CONTENDER, spread.wanted(Care.CONTENDER)
            if not wanted:
                self._end(number, spread.outcome())
                return
        self._awaited[number] = set(wanted)
        self._queue += ((number, corner) for corner in wanted)

    def _end(self, number: int, outcome: Outcome) -> None:
        self._ended.append(self._journal.end(number, outcome))
        self._streak.note_end(self._ended[-1])
        self._awaited.pop(number, None)
        del self._care[number]

    def _take_check(self, outcome: Outcome) -> None:
        assert self._check is not None
        run, self._check = self._check, None
        self._journal.record("check", id=run.id, **replace(outcome, raw={}).to_json())
        if outcome.status == "ok":
            self._streak.clear(None)
            self._streak.patience *= 2  # long streaks are usual in this job
        else:
            self._error = self._error or outage.outage_error(run.id or 0, outcome)
