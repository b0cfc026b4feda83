"""The static figures of a job's report. Two fit side by side on a laptop, and one on a phone."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pymoo_oa.jobs.record.outcomes import Corner, Outcome
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.report.influence import Curve, is_logarithmic
from pymoo_oa.jobs.spec.description import Output, Variable, as_text, sides
from pymoo_oa.jobs.spec.scoring import Curves
from pymoo_oa.plots import legible, shortened
from pymoo_oa.reports import drawing

WIDTH, HEIGHT = 4, 2.4  # inches
BLUE, _, _, _, RED, _, BLACK, GREY = drawing.COLOURS
RUNS = "runs, in the order in which they ended"


def titled(quantity: Variable | Output) -> str:
    """Return a variable's or an output's name, with its unit in brackets."""
    return shortened(quantity.name) + f" ({quantity.unit})" * bool(quantity.unit)


def _axes(figure: Figure, x: str, y: str, height: float = HEIGHT) -> Axes:
    figure.set_size_inches(WIDTH, height)
    axes, ((x, y), font) = figure.add_subplot(), legible([x, y])
    axes.set_xlabel(x, **font)
    axes.set_ylabel(y, **font)
    return axes


def _scale(values: Any) -> str:
    """Return "log" for values that are positive and span decades."""
    values = np.asarray(values)[np.isfinite(values)]
    return "log" if len(values) and 0 < 30 * values.min() < values.max() else "linear"


def _legend(figure: Figure) -> None:
    figure.legend(loc="outside upper center", ncols=4, handlelength=1.2)


def each_run(
    goal: Output,
    values: np.ndarray,
    feasible: np.ndarray,
    failed: np.ndarray,
    best: tuple[np.ndarray, str],
    figure: Figure,
) -> None:
    """Draw a goal's value in each run, and a labelled line of the `best`."""
    axes, places = _axes(figure, RUNS, titled(goal)), np.arange(1, len(values) + 1)
    if (past := ~feasible & ~np.isnan(values)).any():
        axes.plot(
            places[past], values[past], "o", ms=2.5, c=GREY, mfc="none", label="breaks a limit"
        )
    if feasible.any():
        axes.plot(places[feasible], values[feasible], ".", color=BLUE, label="feasible")
        axes.step(places, best[0], where="post", color=BLACK, label=best[1])
    if failed.any():
        floor = axes.get_xaxis_transform()
        axes.plot(
            places[failed], [0.02] * failed.sum(), "x", c=RED, transform=floor, label="failed"
        )
    axes.set_yscale(_scale(values))
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.locator_params("x", integer=True)
    _legend(figure)


def over_the_runs(label: str, line: np.ndarray, figure: Figure) -> None:
    """Draw a measure of the whole job after each run."""
    axes = _axes(figure, RUNS, label)
    axes.step(np.arange(1, len(line) + 1), line, where="post", color=BLACK)
    axes.set_yscale(_scale(line) if line[-1] < np.nanmax(line) else "linear")
    axes.locator_params("x", integer=True)


def front(standing: Standing, figure: Figure) -> None:
    """Draw the front in its first two goals."""
    x, y = standing.description.goals[:2]
    axes = _axes(figure, titled(x), titled(y), height=3)
    for runs, look, label in (
        (standing.front, "D", "on the front"),
        ([standing.best], "ko", "compromise"),
    ):
        places = [[run.outcome.outputs[goal.name] for run in runs if run] for goal in (x, y)]
        axes.plot(*places, look, label=label, mfc="none", ms=4 if look == "D" else 9)
    _legend(figure)


def fitted(fit: Curves, start: Curves | None, figure: Figure) -> None:
    """Draw the best design's curve, and the start's, over the measurements."""
    axes, order = _axes(figure, shortened(fit.x_name), shortened(fit.name)), np.argsort(fit.x)
    axes.plot(fit.x, fit.measured, "o", color=BLACK, mfc="none", label="measured")
    line = "-" if len(set(fit.x)) == len(fit.x) else "."  # the data may hold several curves
    axes.plot(fit.x[order], fit.model[order], line, color=BLUE, lw=1.4, label="best design")
    axes.set(xscale=_scale(fit.x[fit.x != 0]) if _is_geometric(fit.x[order]) else "linear")
    axes.set(
        yscale=_scale([fit.measured, fit.model])
        if _is_geometric(np.sort(fit.measured))
        else "linear"
    )
    if start is not None and line == "-":  # which may be far off, and must not squash the rest
        axes.set_ylim(axes.get_ylim())
        axes.plot(fit.x[order], start.model[order], "--", color=GREY, label="start", zorder=1)
    _legend(figure)


def _is_geometric(rising: np.ndarray) -> bool:
    return bool(0 < 10 * np.median(rising) < rising[-1] and rising[0] > 0)


def residuals(fit: Curves, figure: Figure) -> None:
    """Draw the differences whose squares a fit has minimised."""
    axes = _axes(figure, shortened(fit.x_name), "residual")
    axes.axhline(0, color=BLACK, linewidth=0.6)
    axes.vlines(fit.x, 0, fit.residuals, color=BLUE, linewidth=0.5)
    axes.plot(fit.x, fit.residuals, "o", color=BLUE, markersize=2.5)
    axes.set_xscale("log" if _is_geometric(np.sort(fit.x)) else "linear")


def spread(output: Output, corners: Mapping[Corner, Outcome], figure: Figure) -> None:
    """Draw an output in each corner of one design, a row for each case, against its limits."""
    cases = list(dict.fromkeys(corner.case for corner in corners))
    axes = _axes(figure, titled(output), "", height=0.85 + 0.22 * len(cases))
    for row, case in enumerate(cases):
        values = [each.outputs[output.name] for at, each in corners.items() if at.case == case]
        axes.plot([min(values), max(values)], [row, row], color=BLUE, linewidth=6, alpha=0.25)
        axes.plot(values, [row] * len(values), "o", color=BLUE, label="a run" * (row == 0))
    for _, end in sides(output):
        axes.axvline(end, color=RED, linestyle="--", label="limit" * (end == sides(output)[0][1]))
    if isinstance(output.goal, int | float):
        axes.axvline(output.goal, color=BLACK, linestyle=":", label="goal")
    left, right = axes.get_xlim()
    for sign, end in sides(output):
        axes.axvspan(end, right if sign > 0 else left, color=RED, alpha=0.1, linewidth=0)
    texts, font = legible([shortened(case, 16) for case in cases])
    axes.set_yticks(range(len(cases)), texts, **font)
    axes.set(xlim=(left, right), ylim=(len(cases) - 0.5, -0.5))
    _legend(figure)


def effects(label: str, curves: Sequence[Curve], figure: Figure) -> None:
    """Draw an output's mean against each variable, with a band of two standard errors."""
    across = 2 if len(curves) == 4 else min(len(curves), 3)
    panels = drawing.panels(figure, [titled(each.variable) for each in curves], across, WIDTH)
    figure.set_size_inches(0.55 + 1.15 * across, 1.35 * -(-len(curves) // across))
    for axes, (variable, values, means, errors, *_) in zip(panels, curves, strict=True):
        if variable.choices:
            texts, font = legible([shortened(as_text(each), 12) for each in values])
            axes.errorbar(range(len(texts)), means, 2 * errors, fmt="o", color=BLUE)
            axes.set_xticks(range(len(texts)), texts, rotation=30, ha="right", **font)
            axes.margins(x=0.15)
        else:
            axes.plot(values, means, color=BLUE)
            axes.fill_between(values, means - 2 * errors, means + 2 * errors, fc=BLUE, alpha=0.2)
            axes.set_xscale("log" if is_logarithmic(variable) else "linear")
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        if axes is not panels[0]:
            axes.sharey(panels[0])
        axes.tick_params(labelleft=panels.index(axes) % across == 0)
    panels[0].autoscale(axis="y")
    (label,), font = legible([label])
    figure.supylabel(label, fontsize=8, **font)
