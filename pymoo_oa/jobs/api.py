"""`optimize`, which runs a costly pymoo problem on workers and keeps a journal of its runs."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_oa.core import checks
from pymoo_oa.jobs.running.direct import Direct
from pymoo_oa.jobs.running.session import Session

_PASSED_ON = ("callback", "verbose", "save_history", "return_least_infeasible", "output", "display")

FilePath = str | os.PathLike[str]


def optimize(
    problem: Problem,
    algorithm: Algorithm,
    termination: Any = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    out: FilePath | None = None,
    timeout: float | None = None,
    seed: int | None = None,
    earlier: FilePath | Iterable[FilePath] | None = None,
    limits: Any = None,
    hours: float | None = None,
    target: float | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    **kwargs: Any,
) -> Result:
    """Do what pymoo's `minimize` does, for a costly problem that may crash or hang.

    A free worker gets a point at once. An exception, a dead process, a timeout or a NaN is a failed
    evaluation, and counts. It raises a `RuntimeError` with the problem's own error if the first ten
    all fail, or if a point that worked fails when it is run again after a streak of failures.
    But for that check no point is run twice, unless the algorithm is `IGEA(noisy=True)`. See
    [the guide](running.md).

    Parameters
    ----------
    algorithm : `IGEA()` keeps all workers busy; with any other they wait for each batch's end
    workers : how many points are evaluated at once, each in a process. By default 1, or as many
        as the `executor` has.
    executor : any `concurrent.futures.Executor`, such as Dask's `client.get_executor()`
    out : a folder for the journal. The same call carries on from it, and a larger budget goes
        further. A `ValueError` refuses a folder that is in use, or holds another problem's runs.
    timeout : the seconds after which a run is ended. On an `executor` it is only abandoned.
    earlier : runs to start from, which cost nothing: another call's folder, a CSV file or
        workbook with the columns of `evaluations.csv`, or a list of these
    limits : a `scipy.optimize.LinearConstraint` that no evaluated point may break, for the
        algorithms of this package
    hours : the time after which no further run starts
    target : no further run starts once a feasible value is at or below it
    retry_failed : first run again the points that have failed in `out`
    progress : show a bar with the best value and the failures

    Other keywords, such as `callback`, are those of `minimize`.
    """
    checks.known_keywords("optimize", kwargs, (*_PASSED_ON, *optimize.__kwdefaults__))  # type: ignore[misc]
    workers = _checked(problem, algorithm, workers, executor, timeout)
    paths = [earlier] if isinstance(earlier, str | os.PathLike) else list(earlier or ())
    return Session(
        Direct(problem, limits, paths),
        algorithm,
        termination,
        workers=workers,
        executor=executor,
        folder=None if out is None else Path(out),
        timeout=timeout,
        seed=seed,
        earlier=paths,
        hours=hours,
        target=target,
        retry_failed=retry_failed,
        progress=progress,
        keywords=kwargs,
    ).run()


def _checked(problem: Any, algorithm: Any, workers: Any, executor: Any, timeout: Any) -> int | None:
    """Refuse arguments of the wrong kind, and return the number of workers."""
    if not isinstance(problem, Problem) and not hasattr(problem, "evaluate"):
        checks.instance("problem", problem, Problem)
    if isinstance(algorithm, type) or not hasattr(algorithm, "setup"):
        checks.instance("algorithm", algorithm, Algorithm)
    if algorithm.problem is not None:
        raise ValueError("the algorithm has been set up; give a new one, and out= to carry on")
    if executor is not None and not isinstance(executor, Executor):
        fix = "write client.get_executor()" if hasattr(executor, "get_executor") else repr(executor)
        raise TypeError(f"executor must be a concurrent.futures.Executor; {fix}")
    if timeout is not None and checks.number_between("timeout", timeout, 0, math.inf) == 0:
        raise ValueError("timeout must be above 0 seconds, or None")
    return None if workers is None else checks.whole_number("workers", workers, minimum=1)
