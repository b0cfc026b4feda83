"""Doing the runs that a study's folder lacks."""

import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass

from joblib import effective_n_jobs
from tqdm import tqdm

from pymoo_oa.core import checks
from pymoo_oa.experiments.study import dispatch
from pymoo_oa.experiments.study.run import Failure, PlannedRun, StudyRun
from pymoo_oa.experiments.study.settings import Settings, StudyError, StudyWarning
from pymoo_oa.experiments.study.store import Store
from pymoo_oa.system.workers import cluster


def n_workers(jobs: int) -> int:
    if jobs == -1:
        return effective_n_jobs(-1)
    return checks.whole_number("jobs, unless -1 for all cores,", jobs, minimum=1)


@dataclass(frozen=True)
class Execution:
    """Where a study's runs are done, and whether a progress bar is shown."""

    n_workers: int
    scheduler: str | None
    progress: bool

    def carry_out(
        self,
        request: Settings,
        jobs: list[PlannedRun],
        store: Store,
        reference: str | None = None,
        afterwards: Callable[[bool], object] = lambda finished: None,
    ) -> None:
        """Add a request to a study's folder, and do the runs that it lacks.

        `afterwards` is called with the folder still locked, also if the runs were cut short.
        """
        if not store.exists():
            request.extended(request, ()).with_reference(reference)  # refuse before making a folder
        parcels = dispatch.Parcels(jobs) if self.scheduler or self.n_workers > 1 else None
        with ExitStack() as stack:
            client = self.scheduler and stack.enter_context(cluster(self.scheduler, StudyError))
            store.create()
            stack.enter_context(store.locked())
            missing = _register(request, jobs, store, reference)
            if parcels is None:
                outcomes = dispatch.run_here(missing)
            elif client:
                outcomes = dispatch.run_on_cluster(missing, parcels, client)
            else:
                outcomes = dispatch.run_locally(missing, parcels, self.n_workers)
            try:
                self._collect(outcomes, store, len(jobs), len(jobs) - len(missing))
            except BaseException:
                with suppress(OSError):
                    afterwards(False)
                raise
            afterwards(True)

    def _collect(self, outcomes: dispatch.Outcomes, store: Store, total: int, done: int) -> None:
        errors = set()
        # Runs differ in length, so the time remaining follows the mean of them all.
        bar = tqdm(total=total, initial=done, unit="run", smoothing=0, disable=not self.progress)
        with bar, closing(outcomes):
            for outcome in outcomes:
                store.save(outcome)
                if isinstance(outcome, Failure) and self.progress and outcome.error not in errors:
                    errors.add(outcome.error)
                    bar.write(str(outcome), file=bar.fp)
                bar.update()


def _register(
    request: Settings, jobs: list[PlannedRun], store: Store, reference: str | None
) -> list[PlannedRun]:
    """Add the request to the folder's settings, and return the jobs that are still to do."""
    stored = store.read_settings() if store.exists() else request
    runs = store.load_all(StudyRun, stored)
    done = {run.key for run in runs}
    settings = (stored if done else request).extended(request, done).with_reference(reference)
    missing = [job for job in jobs if job.key not in done]
    store.write_settings(settings.with_installed_versions() if missing else settings)
    if any(map(settings.is_earlier, runs)):
        warn_of_earlier_runs(store)
    return missing


def warn_of_earlier_runs(store: Store) -> None:
    runs = store.load_all(StudyRun, settings := store.read_settings())
    earlier = Counter(run.algorithm for run in runs if settings.is_earlier(run))
    for label, count in earlier.items():
        warnings.warn(
            f"{label} has changed since {count:,} of its runs were stored. They are kept, and "
            f"marked in the report; to redo them, delete {store.runs_of(label)}",
            StudyWarning,
            stacklevel=2,
        )
