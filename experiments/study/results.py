"""Stored runs, arranged for statistics and figures."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.experiments.study import scores
from pymoo_oa.experiments.study.run import Failure, StudyRun
from pymoo_oa.experiments.study.scores import Yardstick
from pymoo_oa.experiments.study.settings import ProblemSettings, Settings, StudyError
from pymoo_oa.experiments.study.store import Store

COLUMNS = {
    "problem": str,
    "algorithm": str,
    "seed": int,
    "n_eval": int,
    "best": float,
    "seconds": float,
    "cpu_seconds": float,
    "restarts": int,
    "error": float,
    "final": float,
    "area": float,
    "earlier": bool,
    "saw_outputs": bool,
    "hypervolume": float,
    "igd_plus": float,
}
_INSTANCE = re.compile(r":instance=\d+")


@dataclass(frozen=True)
class Results:
    """The runs of a study. Those with several objectives have their shortfall as `best`."""

    settings: Settings
    runs: list[StudyRun]
    failures: list[Failure]
    yardsticks: dict[str, Yardstick] = field(default_factory=dict)

    @classmethod
    def load(
        cls, store: Store, reference: str | None = None, labels: Mapping[str, str] | None = None
    ) -> "Results":
        settings = store.read_settings()
        runs = store.load_all(StudyRun, settings)
        done = {run.key for run in runs}
        failures = [each for each in store.load_all(Failure, settings) if each.key not in done]
        results = cls(
            settings.with_reference((labels or {}).get(reference or "", reference)), runs, failures
        )
        return (results._relabelled(labels) if labels else results)._with_fronts_scored()

    def _with_fronts_scored(self) -> "Results":
        """Score fronts only now, since the best known front grows with the study."""
        entries = self.settings.problems
        yardsticks = {
            name: _yardstick(entries[name], [run for runs in cell.values() for run in runs])
            for name, cell in self.cells.items()
            if entries[name].n_obj > 1
        }
        runs = [
            run
            if run.front is None
            else _scored(run, entries[run.problem], yardsticks[run.problem])
            for run in self.runs
        ]
        return replace(self, runs=runs, yardsticks=yardsticks)

    def _relabelled(self, labels: Mapping[str, str]) -> "Results":
        if self.settings.kind == "reproduce":
            raise StudyError("a reproduction keeps the paper's names")
        new = {self.settings.label_of(name): label for label, name in labels.items()}

        def renamed(each: Any) -> Any:
            problem, algorithm = (new.get(name, name) for name in each.key[:2])
            return replace(each, problem=problem, algorithm=algorithm)

        runs, failures = list(map(renamed, self.runs)), list(map(renamed, self.failures))
        return Results(self.settings.relabelled(new), runs, failures)

    def among(self, algorithms: Collection[str]) -> "Results":
        return replace(self, runs=[run for run in self.runs if run.algorithm in algorithms])

    @cached_property
    def cells(self) -> dict[str, dict[str, list[StudyRun]]]:
        """The runs by problem and then by algorithm. What has no run is left out."""
        cells: dict[str, dict[str, list[StudyRun]]] = defaultdict(dict)
        for run in self.runs:
            cells[run.problem].setdefault(run.algorithm, []).append(run)
        return dict(cells)

    @cached_property
    def algorithms(self) -> list[str]:
        present = {run.algorithm for run in self.runs}
        return [name for name in self.settings.algorithms if name in present]

    @property
    def reference(self) -> str:
        chosen = self.settings.reference
        return chosen if chosen is not None and chosen in self.algorithms else self.algorithms[0]

    @property
    def shared_problems(self) -> list[str]:
        """The problems that every algorithm has run. Only on those is an average fair."""
        return [name for name, cell in self.cells.items() if len(cell) == len(self.algorithms)]

    @cached_property
    def families(self) -> dict[str, list[str]]:
        """The problems, with the instances of one function together under its name."""
        families: dict[str, list[str]] = defaultdict(list)
        for problem in self.cells:
            has_errors = self.optimum(problem) is not None  # values of instances don't compare
            families[_INSTANCE.sub("", problem) if has_errors else problem].append(problem)
        return dict(families)

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [
            vars(run) | self._scores(run) | {"earlier": self.settings.is_earlier(run)}
            for run in self.runs
        ]
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)

    @property
    def below_optimum(self) -> list[str]:
        """The problems whose stated optimum a run has beaten, by more than a tolerance explains."""
        runs = self.table
        optima = runs["best"] - runs["error"]
        return list(runs["problem"][runs["error"] < -1e-2 * optima.abs() - 1e-6].unique())

    def optimum(self, problem: str) -> float | None:
        return self.settings.problems[problem].optimum

    def _scores(self, run: StudyRun) -> dict[str, float]:
        problem = self.settings.problems[run.problem]
        if problem.optimum is None:
            return {}
        budgets = scores.budgets(problem.n_var, problem.evals, problem.n_obj)
        shares = scores.share_reached(run.hits, budgets, problem.n_obj)
        error = np.nan if run.best is None else run.best - problem.optimum
        return {"error": error, "final": shares[-1], "area": shares.mean()}


def _yardstick(entry: ProblemSettings, runs: Sequence[StudyRun]) -> Yardstick:
    """Take the scale from the true front, or else from the runs, and the best volume from both."""
    F = np.vstack([_arrivals(run, entry)[1] for run in runs])
    known = entry.yardstick or Yardstick.spanning(F if len(F) else np.zeros((1, entry.n_obj)))
    return replace(known, best_volume=max(known.best_volume, known.volume(F)))


def _arrivals(run: StudyRun, entry: ProblemSettings) -> tuple[np.ndarray, np.ndarray]:
    rows = np.reshape(run.front or [], (-1, 1 + entry.n_obj))
    return rows[:, 0], rows[:, 1:]


def _scored(run: StudyRun, entry: ProblemSettings, yardstick: Yardstick) -> StudyRun:
    """Give a run with several objectives the fields of one whose objective is its shortfall."""
    n_eval, F = _arrivals(run, entry)
    budgets = scores.budgets(entry.n_var, entry.evals, entry.n_obj)
    curve: list[tuple[int, float, float]] = []
    volume = 0.0
    for budget, rows in zip(budgets, scores.fronts_within(n_eval, F, budgets), strict=True):
        if len(rows) and (not curve or n_eval[rows[-1]] > curve[-1][0]):
            volume = yardstick.volume(F[rows])
            curve.append((int(budget), max(0, 1 - volume / yardstick.best_volume), np.nan))
    hits = [[n for n, shortfall, _ in curve if shortfall <= t] for t in scores.SHORTFALL_TARGETS]
    return replace(
        run,
        best=curve[-1][1] if curve else None,
        curve=curve,
        hits=[budgets[0] for budgets in hits if budgets],
        hypervolume=volume,
        igd_plus=yardstick.igd_plus(F[rows]),
    )


def best_values(runs: Sequence[StudyRun]) -> np.ndarray:
    """Return the result of each run. One that found nothing feasible is infinitely bad."""
    return np.array([np.inf if run.best is None else run.best for run in runs])


def best_so_far(runs: Sequence[StudyRun], budgets: np.ndarray) -> np.ndarray:
    """Return each run's best value within each budget, with a row for each run."""
    rows = []
    for run in runs:
        n_eval, values, _ = np.array([(0, np.inf, 0), *run.curve]).T
        rows.append(values[np.searchsorted(n_eval, budgets, side="right") - 1])
    return np.array(rows)
