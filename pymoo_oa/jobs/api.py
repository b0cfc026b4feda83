"""`optimize`."""

import copy
import hashlib
import math
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_oa.algorithms.base.algorithm import BatchAlgorithm
from pymoo_oa.core import checks
from pymoo_oa.core.termination import checked_termination, evaluation_limit
from pymoo_oa.jobs.record.earlier import read_earlier
from pymoo_oa.jobs.record.folder import opened
from pymoo_oa.jobs.record.journal import Journal, Run
from pymoo_oa.jobs.running.evaluation import Evaluation
from pymoo_oa.jobs.running.pools import OnExecutor, Pool, Processes
from pymoo_oa.jobs.running.program import Program
from pymoo_oa.jobs.running.runner import Runner
from pymoo_oa.jobs.running.watch import Watch
from pymoo_oa.jobs.spec.description import Description, JobWarning
from pymoo_oa.jobs.spec.limits import WithinLimits, limits_from

_PASSED_ON = ("callback", "verbose", "save_history", "return_least_infeasible", "output", "display")


def optimize(
    problem: Problem,
    algorithm: Algorithm,
    termination: Any = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    seed: int | None = None,
    earlier: str | os.PathLike[str] | None = None,
    limits: Any = None,
    progress: bool = True,
    **kwargs: Any,
) -> Result:
    """Like pymoo's `minimize`, for a costly problem with one objective that may crash or hang.

    A free worker gets a point at once. An exception, a dead process, a timeout or a NaN is a failed
    evaluation, and counts. If the first ten all fail, it raises a `RuntimeError` with their error.
    No point is run twice, unless the algorithm is `IGEA(noisy=True)`. See [the guide](jobs.md).

    Parameters
    ----------
    algorithm : `IGEA()` keeps all workers busy; with any other they wait for each batch's end
    workers : how many points are evaluated at once, each in a process. By default 1, or as many
        as the `executor` has.
    executor : any `concurrent.futures.Executor`, such as Dask's `client.get_executor()`
    out : a folder for the journal. The same call carries on from it, and a larger budget goes
        further. A `ValueError` refuses a folder that is in use, or holds another problem's runs.
    timeout : the seconds after which a run is ended. On an `executor` it is only abandoned.
    earlier : a CSV file or workbook of runs to start from, with the columns of `evaluations.csv`.
        They cost nothing.
    limits : a `scipy.optimize.LinearConstraint` that no evaluated point may break, for the
        algorithms of this package
    progress : show a bar with the best value and the failures

    Other keywords, such as `callback`, are those of `minimize`.
    """
    checks.known_keywords("optimize", kwargs, (*_PASSED_ON, *optimize.__kwdefaults__))  # type: ignore[misc]
    workers = _checked(problem, algorithm, workers, executor, timeout)
    program = problem if isinstance(problem, Program) else None
    description = program.description if program else Description.of_problem(problem)
    if limits is not None:
        description.limits = limits_from(limits, description.variables)
    algorithm = _set_up(algorithm, problem, description, termination, seed, kwargs)
    runs = [] if earlier is None else read_earlier(earlier, description)
    folder, budget = None if out is None else Path(out), evaluation_limit(algorithm.termination)

    def judge(run: Run) -> dict[str, list[float]]:
        return program.values(run) if program else description.judged(run.outcome.outputs)

    with ExitStack() as stack:
        journal = stack.enter_context(opened(folder, description, budget))
        pool = stack.enter_context(_pool(problem, description, folder, executor, workers, timeout))
        stack.enter_context(closing(pool))
        _record_settings(journal, algorithm, budget, runs)
        watch = stack.enter_context(Watch(journal.history, folder, budget, progress))
        return Runner(algorithm, journal, pool, judge, watch).run()


def _checked(problem: Any, algorithm: Any, workers: Any, executor: Any, timeout: Any) -> int | None:
    if not isinstance(problem, Problem) and not hasattr(problem, "evaluate"):
        checks.instance("problem", problem, Problem)
    if isinstance(algorithm, type) or not hasattr(algorithm, "setup"):
        checks.instance("algorithm", algorithm, Algorithm)
    if problem.n_obj != 1:
        raise ValueError(f"optimize takes one objective, but the problem has n_obj={problem.n_obj}")
    if algorithm.problem is not None:
        raise ValueError("the algorithm has been set up; give a new one, and out= to carry on")
    if executor is not None and not isinstance(executor, Executor):
        fix = "write client.get_executor()" if hasattr(executor, "get_executor") else repr(executor)
        raise TypeError(f"executor must be a concurrent.futures.Executor; {fix}")
    if timeout is not None and checks.number_between("timeout", timeout, 0, math.inf) == 0:
        raise ValueError("timeout must be above 0 seconds, or None")
    return None if workers is None else checks.whole_number("workers", workers, minimum=1)


def _set_up(
    algorithm: Any,
    problem: Any,
    description: Description,
    termination: Any,
    seed: int | None,
    options: dict[str, Any],
) -> Any:
    algorithm = copy.deepcopy(algorithm)
    if description.limits:
        if not isinstance(algorithm, BatchAlgorithm) or algorithm.repair is not None:
            raise ValueError("limits needs an algorithm of this package, without a repair")
        algorithm.repair = WithinLimits(description)
    if hasattr(algorithm, "noisy") and algorithm.noisy is None:
        algorithm.noisy = False  # its checks for noise would be answered from the journal
    given = {"termination": checked_termination(copy.deepcopy(termination)), "seed": seed}
    algorithm.setup(problem, **options, **{k: v for k, v in given.items() if v is not None})
    return algorithm


@contextmanager
def _pool(
    problem: Any,
    description: Description,
    folder: Path | None,
    executor: Executor | None,
    workers: int | None,
    timeout: float | None,
) -> Iterator[Pool]:
    if isinstance(problem, Program):
        assert folder is not None
        with problem.pool(folder, executor, workers, timeout) as pool:
            yield pool
    elif executor is None:
        yield Processes(Evaluation(problem, description), workers or 1, timeout)
    else:
        yield OnExecutor(Evaluation(problem, description), executor, workers, timeout)


def _record_settings(journal: Journal, algorithm: Any, budget: float, earlier: list[Run]) -> None:
    history, attributes = journal.history, _attributes(algorithm.problem)
    before = history.settings.get("attributes", {}) if history.runs else {}
    if changed := [name for name, each in attributes.items() if before.get(name, each) != each]:
        warnings.warn(
            f"the problem's {', '.join(changed)} is not what it was for the stored runs; "
            "if that changes their values, use another folder",
            JobWarning,
            stacklevel=3,
        )
    journal.record(
        "settings",
        algorithm=type(algorithm).__name__,
        budget=None if math.isinf(budget) else int(budget),
        seed=None if algorithm.seed is None else int(algorithm.seed),
        attributes=attributes,
    )
    if earlier != history.earlier:
        journal.record("earlier", runs=[run.to_json() for run in earlier])


def _attributes(problem: Any) -> dict[str, str]:
    """The problem's own numbers. They may be its parameters, or only count its calls."""
    found, usual = {}, vars(Problem())
    for name, value in vars(problem).items():
        if name in usual or name.startswith("_"):
            continue
        if isinstance(value, Real):
            found[name] = str(value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            found[name] = hashlib.sha256(value.tobytes()).hexdigest()[:16]
    return found
