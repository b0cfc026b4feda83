"""Carrying out a study: plan it, do the runs that its folder lacks, and write the report."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from joblib import effective_n_jobs
from tqdm import tqdm

from pymoo_oa.core import checks
from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.study import workers
from pymoo_oa.experiments.study.plan import Block, Names, plan
from pymoo_oa.experiments.study.run import Failure, Job, Run
from pymoo_oa.experiments.study.settings import Settings, StudyError
from pymoo_oa.experiments.study.store import Store

if TYPE_CHECKING:
    from pymoo_oa.experiments.report.study import Study


def compare(
    problems: Names,
    algorithms: Names,
    *,
    runs: int,
    evals: int,
    out: str | os.PathLike[str],
    n_var: int | None = None,
    reference: str | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: bool = True,
    report: bool = True,
) -> "Study":
    """Run every algorithm on every problem with the seeds 1 … `runs`.

    Runs that `out` already holds are not repeated, so the same call resumes a study, and a call
    with more runs, problems or algorithms extends it.

    Parameters
    ----------
    problems, algorithms
        Names as for `pymoo-oa compare`, in a list or separated by spaces. Or a dict from a label
        to a name, an instance, or a function that returns one.
    evals
        The budget of each run, counted at the problem.
    out
        The study's folder.
    n_var
        The number of variables, for each named problem that does not give its own.
    reference
        The algorithm that the report tests the others against. By default the first.
    jobs
        Worker processes; -1 uses all cores, and 1 runs in this process.
    scheduler
        The address of a Dask scheduler, to run on its cluster instead.
    progress, report
        Whether to show a progress bar, and whether to write `report.md` at the end.

    Raises
    ------
    StudyError
        Before any run, if a name or a number is wrong or `out` holds other settings. A run that
        raises does not stop the study: see `Study.failures`.
    """
    with _refusals():
        execution = _Execution(_n_workers(jobs), scheduler, progress, report)
        request, planned = plan("compare", [Block.of(problems, algorithms, runs, evals, n_var)])
    return execution.carry_out(request, planned, Store(out), reference)


def reproduce(
    out: str | os.PathLike[str],
    *,
    runs: int | None = None,
    evals: int | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: bool = True,
    report: bool = True,
) -> "Study":
    """Run the experiments of Chan et al. (2010): f1–f9 and the car door.

    `runs` and `evals` replace the paper's numbers in both. The rest is as in `compare`.
    """
    with _refusals():
        execution = _Execution(_n_workers(jobs), scheduler, progress, report)
        blocks = [
            Block.of(
                part.problems,
                part.algorithms,
                part.runs if runs is None else runs,
                part.evals if evals is None else evals,
            )
            for part in (paper.BENCHMARKS, paper.CAR_DOOR)
        ]
        request, planned = plan("reproduce", blocks)
    return execution.carry_out(request, planned, Store(out), paper.PROPOSED)


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise StudyError(str(error)) from error


def _n_workers(jobs: int) -> int:
    if jobs == -1:
        return effective_n_jobs(-1)
    return checks.whole_number("jobs, unless -1 for all cores,", jobs, minimum=1)


@dataclass(frozen=True)
class _Execution:
    n_workers: int
    scheduler: str | None
    progress: bool
    report: bool

    def carry_out(
        self, request: Settings, jobs: list[Job], store: Store, reference: str | None
    ) -> "Study":
        from pymoo_oa.experiments.report.study import Study  # pandas, after the quick refusals

        if not store.exists():
            request.extended(request, ()).with_reference(reference)  # refuse before making a folder
        if self.scheduler or self.n_workers > 1:
            workers.check_sendable(jobs)
        with ExitStack() as stack:
            client = self.scheduler and stack.enter_context(workers.cluster(self.scheduler))
            store.create()
            stack.enter_context(store.locked())
            missing = _register(request, jobs, store, reference)
            outcomes = (
                workers.run_on_cluster(missing, client)
                if client
                else workers.run_locally(missing, self.n_workers)
            )
            try:
                self._collect(outcomes, store, len(jobs), len(jobs) - len(missing))
            except BaseException:
                with suppress(OSError):
                    Study(store.folder).write_runs()
                raise
            study = Study(store.folder)
            study.write_runs()
            if self.report:
                study.write_report()
        return study

    def _collect(self, outcomes: workers.Outcomes, store: Store, total: int, done: int) -> None:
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


def _register(request: Settings, jobs: list[Job], store: Store, reference: str | None) -> list[Job]:
    """Add the request to the folder's settings, and return the jobs that are still to do."""
    stored = store.read_settings() if store.exists() else request
    done = {run.key for run in store.load_all(Run, stored)}
    settings = (stored if done else request).extended(request, done).with_reference(reference)
    missing = [job for job in jobs if job.key not in done]
    store.write_settings(settings.with_installed_versions() if missing else settings)
    return missing
