"""IGEA beside its peers on a few hundred evaluations. docs/experiments.md defines the scores."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pymoo_oa.experiments.study import scores, statistics
from pymoo_oa.experiments.study.execution import Execution
from pymoo_oa.experiments.study.plan import Block, plan
from pymoo_oa.experiments.study.results import Results, best_so_far
from pymoo_oa.experiments.study.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SLACK = 1e-6  # COBYQA and SLSQP approach a constraint from outside
RELATIVE_TARGETS = np.logspace(0, -6, 31)
N_BUDGETS = 40
NEAR = 1e-3  # of a structure's best known value
TIMED_AGAINST = "COBYQA"
SLSQP = "SLSQP SLSQP-1 SLSQP-plain"  # no one scale of the objective is the best on all problems


@dataclass(frozen=True)
class Suite:
    """Problems with their budgets, the peers that run on them, and the scores that IGEA needs."""

    name: str
    title: str
    budgets: dict[str, int]  # by the names of problems
    peers: str
    goal: tuple[float, float] | None  # `reached` and `early`; None where medians are compared
    least_runs: int = 1
    is_continuous: bool = True
    slack: float = SLACK

    @property
    def has_instances(self) -> bool:
        return self.name.startswith("bbob")

    def targets(self, results: Results, problem: str) -> np.ndarray:
        """Return the errors that runs on a problem should reach: COCO's, or relative ones."""
        entry = results.settings.problems[problem]
        if entry.n_obj > 1 or self.name.startswith("bbob"):
            return scores.targets(entry.n_obj)
        return abs(entry.optimum or 0) * RELATIVE_TARGETS

    def first_budget(self, n_var: int) -> int:
        return 2 * n_var

    def further_verdicts(self, results: Results) -> Iterator[tuple[str, bool]]:
        """Yield any goals that only this suite has, and whether each holds."""
        return iter(())

    def blocks(self, algorithms: Sequence[str], runs: int) -> Iterator[Block]:
        for names, evals in self.budgets.items():
            if self.has_instances:
                yield Block.of(f"{names}:instance=1..{runs}", algorithms, 1, evals)
            else:
                yield Block.of(names, algorithms, max(runs, self.least_runs), evals)


SUITES = {
    suite.name: suite
    for suite in (
        Suite(
            "bbob",
            "BBOB, 5 and 10 variables",
            {"bbob:n_var=5": 250, "bbob:n_var=10": 500},
            "COBYQA SLSQP lq-CMA-ES pycma",
            (0.38, 0.20),
        ),
        Suite(
            "bbob-mixint",
            "bbob-mixint, 10 variables",
            {"bbob-mixint:n_var=10": 500},
            "COBYQA SLSQP lq-CMA-ES pycma MixedVariableGA",
            (0.40, 0.24),
            is_continuous=False,
        ),
        Suite(
            "bbob-constrained",
            "bbob-constrained, 5 variables",
            # The functions with 1, 3 or 9 constraints.
            {f"bbob-constrained-f{i}..{i + 2}:n_var=5": 250 for i in range(1, 54, 6)},
            f"COBYQA {SLSQP} lq-CMA-ES pycma",
            (0.62, 0.38),
        ),
        Suite("g", "g1–g13", {"g1..13": 500}, f"COBYQA {SLSQP} lq-CMA-ES pycma", (0.90, 0.58)),
        Suite(
            "designs",
            "coil spring and bracket",
            {"coil-spring bracket": 300},
            "COBYQA SLSQP lq-CMA-ES pycma MixedVariableGA",
            (0.85, 0.40),
            least_runs=5,
            is_continuous=False,
        ),
        Suite(
            "structures",
            "three structures",
            {"truss-25": 20 * 8, "truss-72": 20 * 16, "cantilever": 20 * 100},
            f"COBYQA {SLSQP} GA MixedVariableGA",
            None,
            is_continuous=False,
        ),
        Suite(
            "structures-loose",
            "the 72-bar truss, if a limit may be broken by 0.1%",
            {"truss-72": 20 * 16},
            f"COBYQA {SLSQP}",
            None,
            is_continuous=False,
            slack=1e-3,
        ),
    )
}


def run(
    suite: Suite,
    folder: Path,
    execution: Execution,
    algorithms: Sequence[str] | None = None,
    runs: int = 3,
    redo: bool = False,
) -> Results:
    """Do the runs that the suite's study in `folder` lacks, and return all that it holds."""
    store = Store(folder / suite.name)
    names = algorithms or ["IGEA", *suite.peers.split()]
    request, jobs = plan("benchmark", suite.blocks(names, runs), suite.slack)
    if redo and store.exists():
        with store.locked():
            for runs_of_one in filter(Path.exists, map(store.runs_of, request.algorithms)):
                shutil.rmtree(runs_of_one)
    execution.carry_out(request, jobs, store)
    return Results.load(store)


def shares(
    suite: Suite, results: Results, problem: str, algorithm: str, budgets: np.ndarray
) -> np.ndarray:
    """Return the share of the targets reached within each budget, as the mean over the runs."""
    optimum = results.optimum(problem)
    assert optimum is not None
    targets = suite.targets(results, problem)
    errors = best_so_far(results.cells[problem][algorithm], budgets) - optimum
    return (errors[..., None] <= targets).mean(axis=(0, 2))


def by_problem(suite: Suite, results: Results) -> pd.DataFrame:
    """Return the scores `reached` and `early` on the problems that every algorithm has run."""
    rows = []
    for family, problems in results.families.items():
        for problem in set(problems).intersection(results.shared_problems):
            entry = results.settings.problems[problem]
            budgets = np.geomspace(suite.first_budget(entry.n_var), entry.evals, N_BUDGETS).round()
            for algorithm in results.algorithms:
                curve = shares(suite, results, problem, algorithm, budgets)
                rows.append((family, algorithm, curve[-1], curve.mean()))
    return pd.DataFrame(rows, columns=["problem", "algorithm", "reached", "early"])


def table(suite: Suite, results: Results) -> pd.DataFrame:
    """Score each algorithm on a suite. Without a goal, give its median on each problem instead."""
    runs = results.table[results.table["problem"].isin(results.shared_problems)]
    if suite.goal is None:
        keys = ["problem", "algorithm"]
        frame = statistics.summary(results).set_index(keys)[["runs", "feasible", "median"]]
        optima = [results.optimum(problem) for problem, _ in frame.index]
        frame["above_best"] = frame["median"] / optima - 1
        runs = results.table
    else:
        keys = ["algorithm"]
        frame = by_problem(suite, results).groupby(keys, sort=False)[["reached", "early"]].mean()
        frame.insert(0, "runs", runs.groupby(keys).size())
    spent = runs.groupby(keys)[["cpu_seconds", "n_eval"]].sum()
    frame["ms_per_eval"] = 1e3 * spent["cpu_seconds"] / spent["n_eval"]
    frame = frame.reset_index()
    peers = frame["ms_per_eval"].where(frame["algorithm"] == TIMED_AGAINST)
    peers = peers.groupby(frame["problem"]).transform("max") if suite.goal is None else peers.max()
    return frame.assign(**{f"times_{TIMED_AGAINST}": frame["ms_per_eval"] / peers})


def verdicts(suite: Suite, frame: pd.DataFrame) -> Iterator[tuple[str, bool]]:
    """Yield each of IGEA's goals on a suite's `table`, and whether it holds."""
    peers = frame[frame["algorithm"].isin(suite.peers.split())]
    for _, ours in frame[frame["algorithm"] == "IGEA"].iterrows():
        if suite.goal is None:
            best_peer = peers.loc[peers["problem"] == ours["problem"], "median"].min()
            is_good = ours["median"] < best_peer or ours["above_best"] <= NEAR
            what = f"always feasible, and ahead of its peers or within {NEAR:.1%} of the best"
            yield f"{ours['problem']}: {what}", ours["feasible"] == ours["runs"] and is_good
            continue
        for score, goal in zip(("reached", "early"), suite.goal, strict=True):
            if goal:
                yield f"{score} >= {goal:.2f}", ours[score] >= goal
        if suite.is_continuous and not np.isnan(ratio := ours[f"times_{TIMED_AGAINST}"]):
            yield f"at most twice {TIMED_AGAINST}'s time", ratio <= 2


def summary(measured: Sequence[tuple[Suite, Results]]) -> pd.DataFrame:
    """Return the table that the docs show: IGEA beside the best peer, with a row for each suite."""
    rows = []
    for suite, results in measured:
        frame = table(suite, results).set_index("algorithm")
        if "IGEA" in frame.index and not (peers := frame.drop("IGEA")).empty:
            evals = sorted({entry.evals for entry in results.settings.problems.values()})
            span = " to ".join(dict.fromkeys(f"{n:,}" for n in (evals[0], evals[-1])))
            ours = "{reached:.2f} / {early:.2f}".format(**frame.loc["IGEA"])
            best = (f"{peers[s].idxmax()} {peers[s].max():.2f}" for s in ("reached", "early"))
            rows.append((suite.title, span, ours, " / ".join(best)))
    return pd.DataFrame(rows, columns=["problems", "evaluations", "IGEA", "best peer"])


def draw(measured: Sequence[tuple[Suite, Results]], figure: "Figure") -> None:
    """Draw the targets reached against the evaluations, with a panel for each suite."""
    from pymoo_oa.reports import drawing

    names = {name: None for _, results in measured for name in results.algorithms}
    algorithms = sorted(names, key=lambda name: name != "IGEA")
    width = drawing.WIDTH * (2.5 if len(measured) > 1 else 1)
    panels = drawing.panels(figure, [suite.title for suite, _ in measured], 3, width)
    spent = np.linspace(0.01, 1, 100)
    for axes, (suite, results) in zip(panels, measured, strict=True):
        entries = {each: results.settings.problems[each] for each in results.shared_problems}
        budgets = {entry.evals for entry in entries.values()}
        per_variable = max(entry.evals / entry.n_var for entry in entries.values())
        scale = per_variable if len(budgets) > 1 else max(budgets)
        for algorithm in results.algorithms:
            curves = [
                shares(suite, results, problem, algorithm, (spent * entry.evals).round())
                for problem, entry in entries.items()
            ]
            line = drawing.line_style(algorithms, algorithm, len(spent))
            line["linewidth"] = 2 if algorithm == "IGEA" else 1
            axes.plot(scale * spent, np.mean(curves, axis=0), **line)
        axes.set(xlabel="evaluations" + " for each variable" * (len(budgets) > 1), ylim=(0, None))
        axes.set_xlim(0, scale)
    figure.supylabel("share of the targets reached")
    drawing.legend(figure, algorithms)
