"""The report of a job, from its journal alone."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymoo_oa.jobs.record import standing, summary
from pymoo_oa.jobs.record.journal import History, Run
from pymoo_oa.jobs.report.influence import LEAST_SHARE, POOR, Effects, Model
from pymoo_oa.jobs.spec.description import JobWarning, Variable, as_text
from pymoo_oa.plots import legible, shortened
from pymoo_oa.reports import drawing
from pymoo_oa.reports.parts import (
    Heading,
    Link,
    Paragraph,
    Part,
    Picture,
    ReportTable,
)
from pymoo_oa.reports.publish import write_documents

MOST_MODELLED, MOST_CURVES, MOST_CAUSES, MOST_PAIRS = 8, 12, 20, 10
WIDTH = 6.5  # inches


def write_report(history: History, folder: Path) -> Path:
    write_documents(parts_of(history), folder, JobWarning)
    return folder / "report.md"


def parts_of(history: History) -> Iterator[Part]:
    objective, budget = history.description.objective, history.settings.get("budget") or 0
    extreme, table = "least" if objective.goal == "min" else "greatest", summary.EVALUATIONS
    yield Heading(f"The {extreme} {objective.name}", level=1)
    yield Paragraph(f"{summary.counts(history)}. ", Link(table), " has a row for each.")
    if len(history.runs) < budget:
        yield Paragraph(
            f"The budget is {budget:,} runs: the job is still running, or has stopped early."
        )
    if (best := standing.Standing(history).best) is not None:
        yield from _best(history, best)
    if any(run.is_ok for run in history.runs):
        yield Heading("Progress")
        yield Picture("progress", "Each run, and the best so far", partial(_progress, history))
    yield from _failures(history)
    if best is not None:
        yield from _effects(history, best)


def _best(history: History, best: Run) -> Iterator[Part]:
    yield Heading("Best design")
    yield Paragraph(f"{standing.Standing(history).verdict()}.")
    values = [(name, as_text(v)) for name, v in (best.design | best.outcome.outputs).items()]
    yield ReportTable("best", pd.DataFrame(values, columns=["name", "value"]))
    if margins := standing.Standing(history).margins():
        yield Heading("Limits")
        yield Paragraph(
            f"One that binds is met within {standing.BINDING:.1%}; easing it may give a gain."
        )
        yield ReportTable("limits", pd.DataFrame(margins).iloc[:, :4], digits=6)


def _failures(history: History) -> Iterator[Part]:
    by_cause = defaultdict(list)
    for run in history.runs:
        if not run.is_ok:
            by_cause[run.outcome.status, run.outcome.cause].append(run)
    yield Heading("Failures")
    if not by_cause:
        yield Paragraph("No run failed.")
        return
    rows = []
    for cause, runs in sorted(by_cause.items(), key=lambda item: -len(item[1]))[:MOST_CAUSES]:
        ids = ", ".join(str(run.id) for run in runs[:5]) + ", …" * (len(runs) > 5)
        last_line = runs[0].outcome.detail.strip().rpartition("\n")[2]
        rows.append((*cause, len(runs), ids, shortened(last_line, 120)))
    columns = ["status", "cause", "runs", "ids", "last words of the first"]
    yield ReportTable("failures", pd.DataFrame(rows, columns=columns))
    if len(by_cause) > MOST_CAUSES:
        yield Paragraph(f"These are the commonest of {len(by_cause):,} causes.")


def _effects(history: History, best: Run) -> Iterator[Part]:
    description, model = history.description, Model(history)
    yield Heading("Effects and interactions")
    if model.n_runs < model.n_needed:
        yield Paragraph(
            f"Withheld: a model needs {model.n_needed} good runs that lie well apart, "
            f"and there are {model.n_runs}."
        )
        return
    yield Paragraph(
        f"These come from a model of the {model.n_runs} good runs that lie well apart, and cost no "
        "further run. Each variable goes over the range that the runs cover, whatever the limits. "
        "Its effect is how far it moves the mean output. “alone” is its share of the "
        "output's variance, and “total” adds its interactions. The runs were chosen to find the "
        "best design, so the model is least sure far from that."
    )
    tight = {each.name for each in standing.Standing(history).margins() if each.state != "slack"}
    outputs = sorted(description.outputs, key=lambda each: (not each.goal, each.name not in tight))
    for number, output in enumerate(outputs[:MOST_MODELLED], start=1):
        yield Heading(f"{output.name}", level=3)
        effects = model.effects(output.name)
        yield from (
            [Paragraph("It never changed.")] if effects is None else _one(effects, model, number)
        )
    if len(outputs) > MOST_MODELLED:
        yield Paragraph(f"The other {len(outputs) - MOST_MODELLED} outputs are not modelled.")


def _one(effects: Effects, model: Model, number: int) -> Iterator[Part]:
    if effects.is_log:
        yield Paragraph(
            "It spans decades, so all that follows is of its logarithm to base 10. "
            "Variables whose effects only multiply then show no interaction."
        )
    error = (
        f"The model's cross-validated error is {effects.error:.3g}, "
        f"or {effects.relative_error:.0%} of this output's standard deviation."
    )
    if effects.is_poor:
        yield Paragraph(f"{error} That is above {POOR:.0%}, so its effects are withheld.")
        return
    yield Paragraph(error)
    variables = sorted(model.variables, key=lambda each: -effects.total[each.name])
    rows = [
        (name, np.ptp(effects.curves[name][1]), effects.alone[name], effects.total[name])
        for name in (each.name for each in variables)
    ]
    frame = pd.DataFrame(rows, columns=["variable", "effect", "alone", "total"])
    yield ReportTable(f"effects-{number}", frame.round({"alone": 3, "total": 3}), digits=3)
    draw = partial(_curves, effects, variables[:MOST_CURVES])
    yield Picture(f"effects-{number}", "The mean output against each variable", draw)
    least = max(LEAST_SHARE, effects.relative_error**2)  # a smaller one may be the model's error
    pairs = [(*pair, round(share, 3)) for pair, share in effects.pairs.items() if share >= least]
    if not pairs:
        yield Paragraph(
            f"The runs show no clear interaction of {least:.0%} of the variance or more."
        )
        return
    yield Paragraph(f"The clear interactions, of {least:.0%} of the variance or more:")
    pairs = sorted(pairs, key=lambda row: -row[2])[:MOST_PAIRS]
    yield ReportTable(
        f"interactions-{number}", pd.DataFrame(pairs, columns=["variable", "with", "share"])
    )


def _progress(history: History, figure: Figure) -> None:
    description, axes = history.description, figure.add_subplot()
    figure.set_size_inches(WIDTH, 3)
    sign, n_earlier = 1 if description.objective.goal == "min" else -1, len(history.earlier)
    ranks = np.array([standing.rank(description, run) for run in history.earlier + history.runs])
    best = np.minimum.accumulate(np.where(ranks[:, 0] == 0, ranks[:, 1], np.inf))[n_earlier:]
    (violation, value), places = ranks[n_earlier:].T, np.arange(1, len(history.runs) + 1)
    is_ok, is_feasible, value = np.isfinite(value), violation == 0, sign * value
    blue, orange, grey = drawing.COLOURS[0], drawing.COLOURS[4], drawing.COLOURS[-1]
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


def _curves(effects: Effects, variables: list[Variable], figure: Figure) -> None:
    panels = drawing.panels(figure, [each.name for each in variables], columns=4)
    figure.set_size_inches(WIDTH, 0.3 + 1.5 * -(-len(panels) // 4))
    for axes, variable in zip(panels, variables, strict=True):
        numbers, means = effects.curves[variable.name]
        values = [variable.value(number) for number in numbers]
        if variable.choices:
            texts, font = legible([shortened(as_text(each), 12) for each in values])
            axes.plot(means, "o", color=drawing.COLOURS[0])
            axes.set_xticks(range(len(texts)), texts, rotation=30, ha="right", **font)
            axes.margins(x=0.15)
        else:
            axes.plot(values, means, color=drawing.COLOURS[0])
            axes.set_xscale("log" if variable.log else "linear")
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        if axes is not panels[0]:
            axes.sharey(panels[0])
    panels[0].autoscale(axis="y")
    (name,), font = legible(["log10 " * effects.is_log + shortened(effects.output)])
    figure.supylabel(name, fontsize=8, **font)
