"""The report of a job, from its journal alone."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymoo_oa.experiments.report import document, figures, files
from pymoo_oa.experiments.report.formats import markdown_text
from pymoo_oa.experiments.report.parts import Part, Picture, Table
from pymoo_oa.jobs import standing
from pymoo_oa.jobs.description import as_text
from pymoo_oa.jobs.journal import History, Run
from pymoo_oa.plots import legible, shortened

MOST_MODELLED, MOST_CURVES, MOST_CAUSES, MOST_PAIRS = 8, 12, 20, 10
LEAST_SHARE = 0.01  # of an interaction that is listed
WIDTH = 6.5  # inches


def write_report(history: History, folder: Path) -> Path:
    files.write_all(folder, document.files_of(parts_of(history)))
    return folder / "report.md"


def parts_of(history: History) -> Iterator[Part]:
    objective, budget = history.description.objective, history.settings.get("budget") or 0
    extreme, table = "least" if objective.goal == "min" else "greatest", standing.EVALUATIONS
    yield f"# The {extreme} {markdown_text(objective.name)}"
    yield f"{standing.counts(history)}. [{table}]({table}) has a row for each."
    if len(history.runs) < budget:
        yield f"The budget is {budget:,} runs: the job is still running, or has stopped early."
    if (best := standing.best_run(history)) is not None:
        yield from _best(history, best)
    if any(run.is_ok for run in history.runs):
        yield "## Progress"
        yield Picture("progress", "Each run, and the best so far", partial(_progress, history))
    yield from _failures(history)


def _best(history: History, best: Run) -> Iterator[Part]:
    yield "## Best design"
    yield f"{standing.verdict(history, best)}."
    values = [(name, as_text(v)) for name, v in (best.design | best.outcome.outputs).items()]
    yield Table("best", pd.DataFrame(values, columns=["name", "value"]))
    if margins := standing.margins(history, best):
        yield "## Limits"
        yield f"One that binds is met within {standing.BINDING:.1%}; easing it may give a gain."
        yield Table("limits", pd.DataFrame(margins), digits=6)


def _failures(history: History) -> Iterator[Part]:
    by_cause = defaultdict(list)
    for run in history.runs:
        if not run.is_ok:
            by_cause[run.outcome.status, run.outcome.cause].append(run)
    yield "## Failures"
    if not by_cause:
        yield "No run failed."
        return
    rows = []
    for cause, runs in sorted(by_cause.items(), key=lambda item: -len(item[1]))[:MOST_CAUSES]:
        ids = ", ".join(str(run.id) for run in runs[:5]) + ", …" * (len(runs) > 5)
        last_line = runs[0].outcome.detail.strip().rpartition("\n")[2]
        rows.append((*cause, len(runs), ids, shortened(last_line, 120)))
    columns = ["status", "cause", "runs", "ids", "last words of the first"]
    yield Table("failures", pd.DataFrame(rows, columns=columns))
    if len(by_cause) > MOST_CAUSES:
        yield f"These are the commonest of {len(by_cause):,} causes."


def _progress(history: History, figure: Figure) -> None:
    description, axes = history.description, figure.add_subplot()
    figure.set_size_inches(WIDTH, 3)
    sign, n_earlier = 1 if description.objective.goal == "min" else -1, len(history.earlier)
    ranks = np.array([standing.rank(description, run) for run in history.earlier + history.runs])
    best = np.minimum.accumulate(np.where(ranks[:, 0] == 0, ranks[:, 1], np.inf))[n_earlier:]
    (violation, value), places = ranks[n_earlier:].T, np.arange(1, len(history.runs) + 1)
    is_ok, is_feasible, value = np.isfinite(value), violation == 0, sign * value
    blue, orange, grey = figures.COLOURS[0], figures.COLOURS[4], figures.COLOURS[-1]
    dots = (is_ok & ~is_feasible, "breaks a limit", grey), (is_feasible, "feasible", blue)
    for rows, label, colour in (each for each in dots if each[0].any()):
        axes.plot(places[rows], value[rows], ".", markersize=3, color=colour, label=label)
    axes.step(places, sign * best, where="post", color="black", linewidth=1, label="best so far")
    if not is_ok.all():
        rug: dict[str, Any] = {
            "color": orange,
            "transform": axes.get_xaxis_transform(),
            "label": "failed",
        }
        axes.plot(places[~is_ok], np.full((~is_ok).sum(), 0.02), "|", **rug)
    if 0 < 10 * value[is_ok].min() < value[is_ok].max():
        axes.set_yscale("log")
    (name,), font = legible([shortened(description.objective.name)])
    axes.set_ylabel(name, **font)
    axes.set_xlabel("runs, in the order in which they ended")
    figure.legend(loc="outside upper center", ncols=4)
