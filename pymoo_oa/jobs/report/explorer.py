"""A job's runs as the columns that a reader can plot, filter and sort."""

import math
import shlex
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from pymoo_oa.jobs.record.outcomes import Run
from pymoo_oa.jobs.record.standing import Standing, rank
from pymoo_oa.jobs.report import pictures
from pymoo_oa.jobs.report.influence import is_logarithmic
from pymoo_oa.jobs.spec.description import Output, Variable, as_text, sides
from pymoo_oa.reports.parts import Explorer, Picture, RunColumn

BEST, FEASIBLE, INFEASIBLE, FAILED, SET_ASIDE = range(5)
ROOM_FOR_MESSAGES = 500_000  # characters, shared among the failed runs


class Places(NamedTuple):
    """Where a job's files are, as seen from its job file. Either is empty if there is none."""

    job: str = ""
    runs: str = ""

    @property
    def command(self) -> str:
        """The start of the command that repeats a run."""
        return self.job and f"pymoo-oa try {shlex.quote(self.job)}"


def explorer_of(standing: Standing, places: Places) -> Explorer:
    """Lay out every run, best first. Under noise a row is a design, with the means of its runs."""
    description, (states, runs) = standing.description, _best_first(standing)
    best = "on the front" if len(description.goals) > 1 else "best"
    quantities = [
        RunColumn("run", "run", [math.nan if run.id is None else run.id for run in runs]),
        RunColumn(
            "state",
            "state",
            states,
            labels=[best, "feasible", "breaks a limit", "failed", "set aside"],
        ),
        *(_output(each, runs) for each in description.outputs),
        *(_variable(each, runs) for each in description.variables),
        _messages(runs),
    ]
    if standing.is_noisy:
        quantities.append(RunColumn("runs averaged", "other", [len(run.repeats) for run in runs]))
    if any(run.outcome.seconds for run in runs):
        quantities.append(RunColumn("time", "other", [run.outcome.seconds for run in runs], "s"))
    names = [None, None, *(each.name for each in quantities[2:])]
    x, y = map(names.index, _first_axes(standing))
    if len(standing.front) < 2:
        return Explorer("All the runs", quantities, (x, y), places.command, places.runs)
    still = Picture("front", "The front", partial(pictures.front, standing))
    return Explorer("The front", quantities, (x, y), places.command, places.runs, still)


def _best_first(standing: Standing) -> tuple[list[int], list[Run]]:
    description, history = standing.description, standing.history
    front, ranks = (
        set(map(id, standing.front)),
        {id(r): rank(description, r) for r in standing.designs},
    )
    runs = sorted(standing.designs, key=lambda run: (run is not standing.best, ranks[id(run)]))
    states = [BEST if id(r) in front else INFEASIBLE if ranks[id(r)][0] else FEASIBLE for r in runs]
    for run in history.earlier + history.runs:
        if not (run.is_ok and description.allows(run.design)):
            runs.append(run)
            states.append(FAILED if run.has_failed else SET_ASIDE)
    return states, runs


def _first_axes(standing: Standing) -> list[str]:
    """Choose two goals, or else the goal against a limit that holds it back, or a variable."""
    description = standing.description
    goals, variables = (
        [each.name for each in kind] for kind in (description.goals, description.variables)
    )
    if standing.best is None:
        return (variables * 2)[:2]
    if len(goals) > 1 and standing.front:
        return goals[:2]
    outputs = {each.name for each in description.outputs} - {goals[0]}
    tight = (each.name for each in standing.margins() if each.state != "slack")
    return [next((name for name in tight if name in outputs), variables[0]), goals[0]]


def _output(output: Output, runs: Sequence[Run]) -> RunColumn:
    values = [
        run.outcome.outputs.get(output.name, math.nan) if run.is_ok else math.nan for run in runs
    ]
    limits = [end for _, end in sides(output)] + [0] * output.equality
    role: Any = "output" if output.goal is None else "goal"
    return RunColumn(output.name, role, values, output.unit, goal=output.goal, limits=limits)


def _variable(variable: Variable, runs: Sequence[Run]) -> RunColumn:
    name, values, labels = variable.name, [run.design[variable.name] for run in runs], []
    if variable.choices:  # a run may have a choice that the job has since dropped
        labels = list(dict.fromkeys(map(as_text, variable.choices + values)))
        values = [labels.index(as_text(each)) for each in values]
    words = [shlex.quote(f"{name}={label}") for label in labels or [""]]
    return RunColumn(
        name, "variable", values, variable.unit, labels, is_logarithmic(variable), words=words
    )


def _messages(runs: Sequence[Run]) -> RunColumn:
    """Return the cause of each failure, with the program's last words."""
    room = ROOM_FOR_MESSAGES // (1 + sum(not run.is_ok for run in runs))
    texts = [f"{run.outcome.cause[:room]}\n{run.outcome.detail[-room:]}".strip() for run in runs]
    places = {text: place for place, text in enumerate(dict.fromkeys(filter(None, texts)))}
    values = [places.get(text, math.nan) for text in texts]
    return RunColumn("message", "message", values, labels=list(places))
