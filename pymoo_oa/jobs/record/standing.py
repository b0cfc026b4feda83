"""Where a job stands: its best design, the limits that bind there, and its table of runs."""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pymoo_oa.core import ranking
from pymoo_oa.formats import write_table
from pymoo_oa.jobs.record.journal import History, Run
from pymoo_oa.jobs.spec.description import Description, Output, VariableLimit, sides

if TYPE_CHECKING:
    import pandas as pd

EVALUATIONS = "evaluations.csv"
BINDING = 1e-3  # a limit binds within this share of its end, or if that is 0, of a usual value


class Margin(NamedTuple):
    name: str
    value: float
    limit: str
    state: str  # "binds", "broken" or "slack"


def rank(description: Description, run: Run) -> tuple[float, float]:
    """Its violation and its value. The lower is the better."""
    if not run.is_ok:
        return math.inf, math.inf
    out = description.judged(run.outcome.outputs)
    return float(ranking.violations(np.array([out["G"]]), np.array([out["H"]]))[0]), out["F"][0]


def best_run(history: History) -> Run | None:
    """If none is feasible, the nearest to that."""
    runs = (run for run in history.earlier + history.runs if run.is_ok)
    return min(runs, key=lambda run: rank(history.description, run), default=None)


def margins(history: History, best: Run) -> list[Margin]:
    """Each limit at the best design, and each bound that it lies on."""
    description, found = history.description, []
    runs = [run for run in history.earlier + history.runs if run.is_ok]
    for output in description.outputs:
        value = best.outcome.outputs[output.name]
        usual = float(np.median([abs(run.outcome.outputs[output.name]) for run in runs]))
        found += _margins(output, value, usual, is_kept=False)
        if output.equality:
            is_broken = ranking.violations(np.empty((1, 0)), np.array([[value]]))[0] > 0
            found.append(Margin(output.name, value, "= 0", "broken" if is_broken else "binds"))
    for limit in description.limits:
        found += _margins(limit, limit.total(best.design), limit.size(best.design), is_kept=True)
    for variable in (each for each in description.variables if not each.choices):
        value, (low, high) = best.design[variable.name], variable.ends
        for sign, end in ((">=", low), ("<=", high)):
            if abs(variable.number(value) - end) < BINDING * (high - low):
                bound = f"{sign} {variable.value(end):g} (its bound)"
                found.append(Margin(variable.name, value, bound, "binds"))
    return found


def _margins(
    limited: Output | VariableLimit, value: float, usual: float, is_kept: bool
) -> list[Margin]:
    found = []
    for sign, end in sides(limited):
        state = "binds" if abs(value - end) <= BINDING * (abs(end) or usual) else "slack"
        state = "broken" if sign * (value - end) > 0 and not is_kept else state
        found.append(Margin(limited.name, value, f"{'<=' if sign > 0 else '>='} {end:g}", state))
    return found


def summary(history: History) -> dict[str, Any]:
    """As `--json` prints it."""
    best, counts = best_run(history), Counter(run.outcome.status for run in history.runs)
    return {
        "feasible": best is not None and rank(history.description, best)[0] == 0,
        "best": best and {"id": best.id, "design": best.design, "outputs": best.outcome.outputs},
        "limits": [margin._asdict() for margin in margins(history, best)] if best else [],
        "n_eval": len(history.runs),
        "n_failed": counts["failed"],
        "n_timeout": counts["timeout"],
        "n_earlier": len(history.earlier),
    }


def counts(history: History) -> str:
    state = summary(history)
    earlier = f", after {state['n_earlier']:,} earlier ones" if history.earlier else ""
    failures = f"{state['n_failed']:,} failed, {state['n_timeout']:,} timed out"
    return f"{state['n_eval']:,} runs ({failures}){earlier}"


def verdict(history: History, best: Run) -> str:
    which = "an earlier run" if best.id is None else f"run {best.id}"
    if rank(history.description, best)[0] == 0:
        return f"The best design is {which}"
    return f"No design meets every limit. The nearest is {which}"


def table(history: History) -> "pd.DataFrame":
    import pandas as pd  # slow to load

    variables = [each.name for each in history.description.variables]
    outputs = [each.name for each in history.description.outputs]
    rows = [
        [
            *(run.id, run.outcome.status),
            *(run.design[name] for name in variables),
            *map(run.outcome.outputs.get, outputs),
            *(run.outcome.seconds, run.outcome.cause),
        ]
        for run in sorted(history.runs, key=lambda run: run.id or 0)
    ]
    columns = ["id", "status", *variables, *outputs, "seconds", "cause"]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def write_evaluations(history: History, folder: Path) -> None:
    write_table(table(history), folder / EVALUATIONS, force=True)
