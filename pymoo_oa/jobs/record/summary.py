"""A job's standing as people and programs get it: in lines of text, as JSON and in CSV files."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pymoo_oa.formats import write_table
from pymoo_oa.jobs.record.corners import Care, Spread, allowance
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import UNSCORED, Run, toleranced
from pymoo_oa.jobs.record.standing import COMPROMISE, Standing
from pymoo_oa.jobs.spec.description import Description, as_text

if TYPE_CHECKING:
    import pandas as pd

EVALUATIONS, FRONT = "evaluations.csv", "front.csv"
MOST_PRINTED = 12  # designs of a front
LEAST_SHARE = 0.005  # of an output's scatter, for a tolerance to be printed


def as_json(standing: Standing) -> dict[str, Any]:
    """Return what `--json` prints."""
    history, best = standing.history, standing.best
    statuses = Counter(run.outcome.status for run in history.runs)
    limits = [_given(margin._asdict()) for margin in standing.margins()]
    found: dict[str, Any] = {"feasible": standing.is_feasible}
    found |= {"best": best and _entry(best), "limits": limits}
    if len(standing.description.goals) > 1:
        found |= {"front": list(map(_entry, standing.front)), "compromise": COMPROMISE}
    if fit := standing.uncertainty:
        found["fit"] = {
            "errors": dict(zip(fit.names, map(_finite_or_none, fit.errors), strict=True)),
            "correlations": [list(map(_finite_or_none, row)) for row in fit.correlations],
            "undetermined": fit.undetermined,
        }
    found |= _given({"scatter": standing.scatter(), "warnings": list(doubts(standing))})
    return found | {
        "n_eval": len(history.runs),
        "n_failed": statuses["failed"],
        "n_timeout": statuses["timeout"],
        "n_earlier": len(history.earlier),
        **({"n_runs": _n_corners(history)} if history.corners else {}),
    }


def _entry(run: Run) -> dict[str, Any]:
    more = {"ranges": run.outcome.ranges, "count": len(run.repeats) or None, "errors": run.errors}
    return {"id": run.id, "design": run.design, "outputs": run.outcome.outputs} | _given(more)


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _given(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: each for key, each in entries.items() if each or each == 0}


def _n_corners(history: History) -> int:
    return sum(len(run.corners) for run in history.runs)


def counts(history: History) -> str:
    """Say how many runs there are, and how many of them have no result."""
    statuses, total = Counter(run.outcome.status for run in history.runs), len(history.runs)
    made = f"{total:,} designs in {_n_corners(history):,}" if history.corners else f"{total:,}"
    unscored = f", {statuses[UNSCORED]:,} not scored" if statuses[UNSCORED] else ""
    earlier = f", after {len(history.earlier):,} earlier ones" if history.earlier else ""
    failures = f"{statuses['failed']:,} failed, {statuses['timeout']:,} timed out"
    return f"{made} runs ({failures}{unscored}){earlier}"


def cost(description: Description, n_designs: int | None) -> str:
    """Say how many runs the designs of a job with cases or tolerances will take."""
    each, about = allowance(description), "about " * bool(toleranced(description))
    if n_designs is None or n_designs == 1:
        return f"Each design takes {about}{each} runs."
    return f"{n_designs:,} designs make {about}{n_designs * each:,} runs, {each} for each."


def doubts(standing: Standing) -> Iterator[str]:
    """Say why a reported design may be worse in some corner than it is shown to be."""
    description = standing.description
    if not toleranced(description):
        return
    spreads = [Spread(description, run.corners) for run in standing.reported]
    if any(spread.wanted(Care.REPORTED) for spread in spreads):
        yield "some worst corners are predicted, and have not been confirmed by runs of this job"
        return
    for name in (each.name for each in description.outputs if each.is_judged):
        if not all(each.is_monotone() for spread in spreads for each in spread.responses(name)):
            cause = "is noisy or not monotone" if standing.is_noisy else "is not monotone"
            yield f"{name} {cause} across the tolerances, so a worse value may have been missed"


def lines(standing: Standing) -> Iterator[str]:
    """Yield the summary that a command prints."""
    if standing.best is None:
        has_worked = any(run.is_ok for run in standing.history.runs)
        yield "No run lies within the job's bounds yet." if has_worked else "No run has worked yet."
        return
    if len(standing.front) > 1:
        yield from _front_lines(standing)
    yield f"{standing.verdict()}:"
    yield from aligned(list(_best_rows(standing, standing.best)))
    if standing.uncertainty or standing.best.errors:
        yield "± gives one standard error."
    if scatter := standing.scatter():
        yield "Each tolerance's share of the scatter:"
        yield from aligned([[name, _percentages(shares)] for name, shares in scatter.items()])
    yield from (f"Warning: {doubt}." for doubt in doubts(standing))


def _front_lines(standing: Standing) -> Iterator[str]:
    front, description = standing.front, standing.description
    places = np.linspace(0, len(front) - 1, min(len(front), MOST_PRINTED)).round().astype(int)
    some = f", of which these {len(places)} span it" if len(places) < len(front) else ""
    yield f"The front has {len(front):,} designs{some}:"
    names = [each.name for each in description.goals] + [v.name for v in description.variables]
    rows = [["run", *names]]
    for run in (front[place] for place in places):
        values = map((run.design | run.outcome.outputs).__getitem__, names)
        texts = (f"{each:.6g}" if isinstance(each, float) else as_text(each) for each in values)
        rows.append([str(run.id or "earlier"), *texts])
    yield from aligned(rows)


def _best_rows(standing: Standing, best: Run) -> Iterator[list[str]]:
    """Yield the name, the value and the notes of each variable, output and binding limit."""
    description, outputs = standing.description, best.outcome.outputs
    values = {name: as_text(value) for name, value in (best.design | outputs).items()}
    values |= {name: f"{outputs[name]:.6g}" for name in best.outcome.ranges}
    values |= {name: f"{outputs[name]:.6g} ± {error:.2g}" for name, error in best.errors.items()}
    units = {v.name: v.unit for v in description.variables}
    units |= {each.name: each.unit for each in description.outputs}
    values = {name: f"{text} {units.get(name, '')}".rstrip() for name, text in values.items()}
    notes = [
        (goal.name, f"at {at}") for goal in description.goals if (at := standing.deciding(goal))
    ]
    notes += fit_notes(standing)
    for name, value, limit, state, corner, _ in standing.margins():
        if corner:
            notes.append((name, f"{state}: {limit}, with {value:.6g} at {corner}"))
        elif state != "slack":
            values.setdefault(name, f"{value:.6g}")
            notes.append((name, f"{state}: {limit}"))
    for name, text in values.items():
        first, *others = [note for about, note in notes if about == name] or [""]
        yield from ([name, text, first], *(["", "", note] for note in others))


def fit_notes(standing: Standing) -> Iterator[tuple[str, str]]:
    """Yield each fitted variable's name, with its standard error or the reason that it has none."""
    if fit := standing.uncertainty:
        for variable, error in zip(standing.description.variables, fit.errors, strict=True):
            if variable.name in fit.undetermined:
                yield variable.name, "the data do not determine it"
            elif np.isfinite(error):
                yield variable.name, f"± {error:.2g}"
            elif not (variable.choices or variable.integer):
                yield variable.name, "too few runs or data for a standard error"


def _percentages(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} {each:.0%}" for name, each in shares.items() if each >= LEAST_SHARE)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield rows of cells as lines whose columns line up."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield ("  " + "  ".join(map(str.ljust, row, widths))).rstrip()


def table(description: Description, runs: Sequence[Run]) -> "pd.DataFrame":
    """Return a row for each run, with the columns of evaluations.csv."""
    import pandas as pd  # slow to load

    variables = [each.name for each in description.variables]
    outputs = [each.name for each in description.outputs]
    rows = [
        [
            *(run.id, run.outcome.status),
            *(run.design[name] for name in variables),
            *map(run.outcome.outputs.get, outputs),
            *(run.outcome.seconds, run.outcome.cause),
        ]
        for run in runs
    ]
    columns = ["id", "status", *variables, *outputs, "seconds", "cause"]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def write_tables(history: History, folder: Path) -> None:
    """Write evaluations.csv, and front.csv if there are several goals."""
    description, runs = history.description, sorted(history.runs, key=lambda run: run.id or 0)
    write_table(table(description, runs), folder / EVALUATIONS, force=True)
    if len(description.goals) > 1:
        front = table(description, Standing(history).front)
        write_table(front.drop(columns=["status", "seconds", "cause"]), folder / FRONT, force=True)
    else:
        (folder / FRONT).unlink(missing_ok=True)  # from a time when the job had several goals
