"""One start of a job: its folder is opened and brought up to date, and the search carries on."""

import copy
import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pymoo.core.result import Result

from pymoo_oa.algorithms.base.algorithm import BatchAlgorithm
from pymoo_oa.core.termination import checked_termination, evaluation_limit
from pymoo_oa.jobs.record import changes
from pymoo_oa.jobs.record.earlier import read_earlier
from pymoo_oa.jobs.record.folder import opened
from pymoo_oa.jobs.record.journal import Journal
from pymoo_oa.jobs.record.outcomes import Outcome, Run, has_corners
from pymoo_oa.jobs.record.standing import rank
from pymoo_oa.jobs.running.bench import Bench
from pymoo_oa.jobs.running.direct import Direct
from pymoo_oa.jobs.running.program import Program
from pymoo_oa.jobs.running.runner import Runner
from pymoo_oa.jobs.running.stops import Stops
from pymoo_oa.jobs.running.watch import Watch
from pymoo_oa.jobs.spec.description import Design, JobError, JobWarning
from pymoo_oa.jobs.spec.differences import differences
from pymoo_oa.jobs.spec.limits import WithinLimits
from pymoo_oa.system.workers import termination_put_off

N_STARTS = 3  # of the earlier designs whose corners were not run


@dataclass
class Session:
    """What `optimize` and the command are asked to do. `optimize` explains the fields."""

    subject: Program | Direct
    algorithm: Any
    termination: Any = None
    workers: int | None = None
    executor: Executor | None = None
    folder: Path | None = None
    timeout: float | None = None
    seed: int | None = None
    earlier: Sequence[Any] = ()
    hours: float | None = None
    target: float | None = None
    retry_failed: bool = False
    same_results: bool = False
    progress: bool = True
    keywords: dict[str, Any] = field(default_factory=dict)  # for the algorithm's `setup`
    notes: dict[str, Any] = field(default_factory=dict)  # for the journal's settings

    def run(self) -> Result:
        """Carry the job on to its end. A mistake in the request shows before a folder is made."""
        subject, stops = self.subject, Stops(self.subject.description, self.hours, self.target)
        algorithm = self._set_up(self.keywords)
        budget = evaluation_limit(algorithm.termination)
        if stops.budget and self.termination is None and self.algorithm.termination is None:
            algorithm.termination = stops.budget
        earlier, starts = self._earlier()
        with ExitStack() as stack:
            signals = stack.enter_context(termination_put_off())
            journal = stack.enter_context(opened(self.folder, subject.description, budget))
            self._take_changes(journal)
            options: Any = self.folder, self.executor, self.workers, self.timeout
            pool = stack.enter_context(closing(stack.enter_context(subject.pool(*options))))
            self._record_settings(journal, algorithm, budget, earlier)
            watch = stack.enter_context(Watch(journal.history, self.folder, budget, self.progress))

            def look(runs: list[Run]) -> None:
                watch(runs)
                stops.note(journal.history, runs)
                if signals:
                    raise SystemExit  # the signal itself follows, once all is tidy

            bench = Bench(journal, pool, lambda *run: self._scored(journal, *run), look)
            stops.note(journal.history)
            try:
                if self.retry_failed:
                    Runner(self._set_up({}), bench, subject.values, stops).retry_failures()
                return Runner(algorithm, bench, subject.values, stops, starts).run()
            except KeyboardInterrupt:
                bench.record(0)
                raise

    def _set_up(self, keywords: dict[str, Any]) -> Any:
        subject, algorithm = self.subject, copy.deepcopy(self.algorithm)
        if subject.description.limits:
            if not isinstance(algorithm, BatchAlgorithm) or algorithm.repair is not None:
                raise ValueError("limits needs an algorithm of this package, without a repair")
            algorithm.repair = WithinLimits(subject.description)
        if hasattr(algorithm, "noisy") and algorithm.noisy is None:
            algorithm.noisy = False  # its checks for noise would be answered from the journal
        given = {
            "termination": checked_termination(copy.deepcopy(self.termination)),
            "seed": self.seed,
        }
        problem = subject.problem if isinstance(subject, Direct) else subject
        algorithm.setup(problem, **keywords, **{k: v for k, v in given.items() if v is not None})
        return algorithm

    def _earlier(self) -> tuple[list[Run], list[Design]]:
        """Return the earlier runs that count, and designs to run first in the place of the rest."""
        description = self.subject.description
        if self.folder and self.folder.resolve() in (Path(each).resolve() for each in self.earlier):
            raise JobError(f"earlier names {self.folder}, the job's own folder; leave it out")
        runs = read_earlier(self.earlier, description, self.subject.rereading)
        if not has_corners(description) or all(run.outcome.ranges for run in runs if run.is_ok):
            return runs, []
        warnings.warn(
            "some earlier runs are not from a job's folder with these cases and tolerances, so "
            f"their values are not used; the best {N_STARTS} designs are run first",
            JobWarning,
            stacklevel=4,
        )
        others = [run for run in runs if run.is_ok and not run.outcome.ranges]
        others.sort(key=lambda run: rank(description, run))
        starts = [run.design for run in others[:N_STARTS]]
        return [run for run in runs if run.outcome.ranges], starts

    def _take_changes(self, journal: Journal) -> None:
        """Score the stored runs anew if the job has changed, or refuse it if they do not hold."""
        subject, history, folder = self.subject, journal.history, self.folder or Path()
        old = history.description
        if isinstance(subject, Direct):
            found = subject.changes_from(history, folder)
        elif found := list(differences(old, subject.description)):
            changes.check_runs_hold(folder, old, subject.description, self.same_results)
        if found:
            changes.rescore(journal, subject.description, subject.rereading(old, folder), found)
        history.description = subject.description

    def _scored(self, journal: Journal, design: Design, outcome: Outcome) -> Outcome:
        if isinstance(subject := self.subject, Direct):
            outcome = subject.scored(design, outcome)
            if subject.description is not journal.history.description:
                changes.rescore(journal, subject.description, subject.reread, [])
        return outcome

    def _record_settings(
        self, journal: Journal, algorithm: Any, budget: float, earlier: list[Run]
    ) -> None:
        history, marks = journal.history, self.subject.fingerprints()
        before = history.settings.get("attributes", {}) if history.runs else {}
        if edited := [name for name, each in marks.items() if before.get(name, each) != each]:
            whose = "the problem's " * isinstance(self.subject, Direct)
            warnings.warn(
                f"{whose}{', '.join(edited)} is not what it was for the stored runs; "
                "if that changes their values, use another folder",
                JobWarning,
                stacklevel=4,
            )
        journal.record(
            "settings",
            algorithm=type(algorithm).__name__,
            budget=None if math.isinf(budget) else int(budget),
            seed=None if algorithm.seed is None else int(algorithm.seed),
            noisy=bool(getattr(algorithm, "noisy", False)),
            attributes=marks,
            **self.notes,
        )
        if earlier != history.earlier:
            journal.record("earlier", runs=[run.to_json() for run in earlier])
