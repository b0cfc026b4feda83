"""Carrying out a study: plan it, do the runs that its folder lacks, and write the report."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.study.execution import Execution, n_workers
from pymoo_oa.experiments.study.plan import Block, Names, plan
from pymoo_oa.experiments.study.run import PlannedRun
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
        execution = Execution(n_workers(jobs), scheduler, progress)
        request, planned = plan("compare", [Block.of(problems, algorithms, runs, evals, n_var)])
    return _carry_out(execution, request, planned, Store(out), reference, report)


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
        execution = Execution(n_workers(jobs), scheduler, progress)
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
    return _carry_out(execution, request, planned, Store(out), paper.PROPOSED, report)


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise StudyError(str(error)) from error


def _carry_out(
    execution: Execution,
    request: Settings,
    jobs: list[PlannedRun],
    store: Store,
    reference: str | None,
    report: bool,
) -> "Study":
    from pymoo_oa.experiments.report.study import Study  # pandas, after the quick refusals

    written = []

    def write(finished: bool) -> None:
        written.append(study := Study(store.folder))
        study.write_runs()
        if finished and report:
            study.write_report()

    execution.carry_out(request, jobs, store, reference, write)
    return written[0]
