"""A pymoo problem as a job. `Program` is its counterpart for an outside program."""

import hashlib
import re
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core.composite import Composite
from pymoo_oa.core.formula import FormulaError, formula_of
from pymoo_oa.core.space import Space
from pymoo_oa.formats import read_table
from pymoo_oa.jobs.record.changes import refuse
from pymoo_oa.jobs.record.journal import History, Rereading
from pymoo_oa.jobs.record.outcomes import UNSCORED, Outcome, Run
from pymoo_oa.jobs.record.summary import EVALUATIONS
from pymoo_oa.jobs.running.worker import Evaluation, outcome_of
from pymoo_oa.jobs.spec.description import Description, Design, JobError
from pymoo_oa.jobs.spec.differences import differences
from pymoo_oa.jobs.spec.limits import limits_from
from pymoo_oa.system.executors import dask_client, pool_on
from pymoo_oa.system.pools import Pool, Processes
from pymoo_oa.system.workers import why_unsendable


class Direct:
    """Describes a pymoo problem, makes a pool for it, and turns its runs into F, G and H.

    A `Composite`'s formulas are applied here and not in the workers. So its raw outputs reach the
    journal even if a formula raises, and the mended formula can score them.
    """

    def __init__(self, problem: Any, limits: Any = None, earlier: Sequence[Any] = ()) -> None:
        if isinstance(problem, Composite) and earlier and not problem._knows_constraints:
            _count_constraints(problem, Path(earlier[0]))
        self.problem, self.description = problem, Description.of_problem(problem)
        if limits is not None:
            self.description.limits = limits_from(limits, self.description.variables)
        self._n_outputs = 0  # until a run has worked

    @contextmanager
    def pool(
        self, folder: Path | None, executor: Any, workers: int | None, timeout: float | None
    ) -> Iterator[Pool]:
        """Yield the workers: processes of our own, or the executor's."""
        task = Evaluation(self.problem, self.description)
        is_sent = isinstance(executor, ProcessPoolExecutor) or dask_client(executor)
        is_sent = is_sent or (executor is None and sys.platform != "linux")  # which can fork
        if is_sent and (error := why_unsendable(task)):
            raise JobError(
                f"the problem cannot be sent to a worker ({error}); "
                "open such things inside _evaluate, or use executor=ThreadPoolExecutor(n)"
            )
        if executor is None:
            yield Processes(task, workers or 1, timeout)
        else:
            yield pool_on(executor, task, workers, timeout)

    def values(self, run: Run) -> dict[str, list[float]]:
        """Return a run's F, G and H, and its raw outputs `Y` if the problem declares a formula."""
        out = self.description.judged(run.outcome.outputs)
        return out | ({"Y": run.outcome.raw.get("Y", [])} if formula_of(self.problem) else {})

    def fingerprints(self) -> dict[str, str]:
        """Return the problem's own numbers. They may be its parameters, or only count its calls."""
        found, usual = {}, vars(Problem())
        for name, value in vars(self.problem).items():
            if name in usual or name.startswith("_"):
                continue
            if isinstance(value, Real):
                found[name] = str(value)
            elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
                found[name] = hashlib.sha256(value.tobytes()).hexdigest()[:16]
        return found

    def changes_from(self, history: History, folder: Path) -> list[str]:
        """Say how a `Composite`'s formulas differ from those of a history, and refuse all else.

        Other bounds or variables may give a Python problem's points another meaning.
        """
        old = history.description
        if isinstance(self.problem, Composite):
            old = replace(old, outputs=self.description.outputs)
        for change in differences(old, self.description):
            refuse(folder, change)
        anew = [self.reread(run.design, "", run.outcome, "") for run in history.runs]
        if anew != [run.outcome for run in history.runs]:
            return ["its formulas give other values"]
        return list(differences(history.description, self.description))

    def rereading(self, before: Description, folder: Path) -> Rereading:
        """Return the function that scores stored runs anew."""
        return self.reread

    def scored(self, design: Design, outcome: Outcome) -> Outcome:
        """Apply a `Composite`'s formulas to a run. The first may tell how many there are."""
        problem, y = self.problem, outcome.raw.get("Y")
        if not isinstance(problem, Composite) or not y:
            return outcome
        self._n_outputs = self._n_outputs or len(y)
        if len(y) != self._n_outputs:
            raise FormulaError(
                f"the costly function gave {self._n_outputs} outputs before, but {len(y)} at "
                f"{design}; their number must not change, so return NaN for a run that ends early"
            )
        X = Space(problem, numpy_scalars=True).typed(self.description.rows([design]))
        out = problem.judge(X, np.array([y]))
        if len(self.description.outputs) != problem.n_obj + problem.n_constr:
            outputs = Description.of_problem(problem).outputs
            self.description = replace(self.description, outputs=outputs)
        found = outcome_of([each.name for each in self.description.outputs], out)
        return replace(found, seconds=outcome.seconds, raw=outcome.raw)

    def reread(self, design: Design, case: str, outcome: Outcome, folder: str) -> Outcome:
        """Score a stored run anew. One with another number of outputs is left unscored."""
        if self._n_outputs and len(outcome.raw.get("Y", ())) not in (0, self._n_outputs):
            return replace(outcome, status=UNSCORED)
        outcome, needed = self.scored(design, outcome), {e.name for e in self.description.outputs}
        is_short = outcome.status == "ok" and not outcome.outputs.keys() >= needed
        return replace(outcome, status=UNSCORED) if is_short else outcome


def _count_constraints(problem: Composite, path: Path) -> None:
    """Take the number of constraints from earlier runs, since no run of its own has told it."""
    table = read_table(path / EVALUATIONS if path.is_dir() else path, ["F", "F1", "G1"])
    problem.n_ieq_constr = max(sum(bool(re.fullmatch(r"[Gg]\d+", n)) for n in table.names), 1)
    problem._knows_constraints = True
