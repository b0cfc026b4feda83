"""The figures of every report."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from pymoo_oa.experiments.report.parts import Picture
from pymoo_oa.experiments.study import scores
from pymoo_oa.experiments.study.results import Results, best_so_far
from pymoo_oa.experiments.study.statistics import SOLVED
from pymoo_oa.plots import legible, shortened

# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#999999")
DASHES = ("-", "--", ":", "-.")
LONGEST_NAME = 36
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.grid": True,
    "grid.color": "#eeeeee",
    "axes.axisbelow": True,
    "font.size": 9,
    "legend.frameon": False,
}


def png(picture: Picture) -> bytes:
    with style.context(["default", _STYLE]), io.BytesIO() as file:
        figure = Figure(layout="constrained")
        picture.draw(figure)
        figure.savefig(file, format="png", dpi=110)
        return file.getvalue()


def line_style(results: Results, algorithm: str) -> dict[str, Any]:
    """An algorithm looks the same in each figure."""
    cycle, place = divmod(results.algorithms.index(algorithm), len(COLOURS))
    return {"color": COLOURS[place], "linestyle": DASHES[cycle % len(DASHES)]}


def panels(figure: Figure, titles: Sequence[str]) -> list[Axes]:
    columns = min(len(titles), 2 if len(titles) == 4 else 3)
    rows = math.ceil(len(titles) / columns)
    figure.set_size_inches(max(6.5, 3.2 * columns), max(4, 0.8 + 2.3 * rows))
    texts, font = legible([shortened(title, LONGEST_NAME) for title in titles])
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for panel, text in zip(axes, texts, strict=True):
        panel.set_title(text, **font)
    return axes


def legend(figure: Figure, results: Results, algorithms: Sequence[str]) -> None:
    lines = [Line2D([], [], **line_style(results, name)) for name in algorithms]
    texts, font = legible([shortened(name, LONGEST_NAME) for name in algorithms])
    longest = max(texts, key=len)
    columns = max(1, int(figure.get_figwidth() / (0.7 + 0.08 * len(longest))))
    # The names go in afterwards: matplotlib would drop one that starts with an underscore.
    box = figure.legend(lines, ["x"] * len(lines), loc="outside upper center", ncols=columns)
    for entry, text in zip(box.get_texts(), texts, strict=True):
        entry.set(text=text, **font)


def convergence(results: Results, families: Mapping[str, list[str]], figure: Figure) -> None:
    for axes, problems in zip(panels(figure, list(families)), families.values(), strict=True):
        _convergence_panel(results, problems, axes)
    figure.supxlabel("evaluations")
    legend(figure, results, results.algorithms)


def _convergence_panel(results: Results, problems: list[str], axes: Axes) -> None:
    first = results.settings.problems[problems[0]]
    budgets = np.geomspace(max(1, min(10 * first.n_var, first.evals / 10)), first.evals + 0.5, 150)
    zero = {problem: _zero(results, problem) for problem in problems}
    medians = []
    for algorithm in results.algorithms:
        curves = [
            best_so_far(results.cells[problem][algorithm], budgets) - zero[problem]
            for problem in problems
            if algorithm in results.cells[problem]
        ]
        if curves:
            errors = np.maximum(np.vstack(curves), SOLVED)
            medians.append(_band(axes, budgets, errors, line_style(results, algorithm)))
    axes.set(xscale="log", xlim=budgets[[0, -1]])
    axes.set_ylabel("above the study's best" if first.optimum is None else "error")
    axes.xaxis.set_minor_locator(NullLocator())
    if np.isnan(medians).all():
        axes.text(0.5, 0.5, "most runs infeasible", ha="center", transform=axes.transAxes)
    elif np.nanmax(medians) > 30 * np.nanmin(medians):
        axes.set_yscale("log")
        # A start at 1e80 would flatten the end, which matters more.
        end = np.nanmax(np.fmin.reduce(medians, axis=1))
        if axes.get_ylim()[1] > (top := 1e8 * max(end, 1e2)):
            axes.set_ylim(max(SOLVED, 1e-2 * np.nanmin(medians)) / 2, top)
        axes.yaxis.set_minor_locator(NullLocator())


def _zero(results: Results, problem: str) -> float:
    """The optimum, or else the best value of any run."""
    optimum = results.optimum(problem)
    found = (run.best for runs in results.cells[problem].values() for run in runs)
    return min((x for x in found if x is not None), default=0) if optimum is None else optimum


def _band(axes: Axes, x: np.ndarray, values: np.ndarray, line: dict[str, Any]) -> np.ndarray:
    """Draw the median and the quartiles of the rows of `values`, and return the median."""
    values = np.where(np.abs(values) < 1e200, values, np.inf)  # beyond matplotlib's axes
    low = np.quantile(values, 0.25, axis=0, method="lower")
    high = np.quantile(values, 0.75, axis=0, method="higher")
    low, median, high = (
        np.where(np.isinf(y), np.nan, y) for y in (low, np.median(values, axis=0), high)
    )
    axes.fill_between(x, low, high, color=line["color"], alpha=0.15, linewidth=0)
    axes.plot(x, median, linewidth=1.3, **line)
    return median


def targets_reached(results: Results, problems: Sequence[str], figure: Figure) -> None:
    entries = [results.settings.problems[name] for name in problems]
    (axes,) = panels(figure, [f"{len(problems)} problems" if problems[1:] else problems[0]])
    longest = max(entry.evals / entry.n_var for entry in entries)
    per_variable = np.geomspace(min(10, longest / 10), longest, 200)
    for algorithm in results.algorithms:
        shares = [
            np.mean(
                [
                    scores.share_reached(run.hits, (per_variable * entry.n_var).round())
                    for run in results.cells[name][algorithm]
                ],
                axis=0,
            )
            for name, entry in zip(problems, entries, strict=True)
        ]
        axes.plot(per_variable, np.mean(shares, axis=0), **line_style(results, algorithm))
    axes.set(xscale="log", xlim=per_variable[[0, -1]], ylim=(0, 1.01))
    axes.set(xlabel="evaluations for each variable", ylabel="share of the targets reached")
    legend(figure, results, results.algorithms)
