"""The figures that compare the algorithms of a study: their ranks and their progress."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from pymoo_oa.experiments.study import scores
from pymoo_oa.experiments.study.results import Results, best_so_far
from pymoo_oa.experiments.study.statistics import SOLVED, undecided_spans
from pymoo_oa.plots import legible
from pymoo_oa.reports.drawing import BREAK, WIDTH, legend, line_style, panels, two_lines


def critical_difference(ranks: pd.DataFrame, difference: float, figure: Figure) -> None:
    """Draw Demšar's critical-difference diagram from a table of mean ranks, the best first."""
    means, count = ranks["mean_rank"].tolist(), len(ranks)
    spans, n_left = undecided_spans(means, difference), math.ceil(count / 2)
    texts, font = legible([two_lines(name, 16) for name in ranks["algorithm"]])
    gap = 1.7 if BREAK in "".join(texts) else 1
    first = 0.9 + 0.45 * len(spans)
    bottom = first + gap * (n_left - 0.5)
    figure.set_size_inches(WIDTH, 0.15 * (bottom + 3.5))
    axes, end = figure.add_subplot(), max(count, 1 + difference)
    axes.set(xlim=(1, end), ylim=(bottom, -3), yticks=[])
    axes.set_xticks(
        [x for x in MaxNLocator(6, integer=True).tick_values(1, count) if 0 < x <= count]
    )
    axes.grid(False)
    axes.xaxis.tick_top()
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, position=("data", 0), bounds=(1, count))
    ink: dict[str, Any] = {"color": "black", "linewidth": 0.6, "clip_on": False}
    axes.plot([1, 1 + difference], [-1.9, -1.9], marker="|", **ink)
    axes.text(1 + difference / 2, -2.2, f"CD = {difference:.3g}", ha="center")
    for place, (mean, text) in enumerate(zip(means, texts, strict=True)):
        side, row, edge = (-1, place, 1) if place < n_left else (1, count - 1 - place, end)
        tip = (edge + 0.04 * side * (end - 1), first + gap * row)
        axes.plot([mean, mean, tip[0]], [0, tip[1], tip[1]], **ink)
        label = f"{text} ({mean:.2f})".replace(BREAK, "\n")
        side_of_tip = "right" if side < 0 else "left"
        axes.text(*tip, f" {label} ".replace("\n", " \n "), ha=side_of_tip, va="center", **font)
    for level, (low, high) in enumerate(spans):
        height = 0.5 + 0.45 * level
        axes.plot([means[low], means[high]], [height] * 2, "k_-", lw=2.2, mew=2.2, clip_on=False)


def convergence(results: Results, families: Mapping[str, list[str]], figure: Figure) -> None:
    for axes, problems in zip(panels(figure, list(families)), families.values(), strict=True):
        _convergence_panel(results, problems, axes)
    figure.supxlabel("evaluations")
    if len(labels := {axes.get_ylabel() for axes in figure.axes}) == 1:
        figure.supylabel(labels.pop())
        for axes in figure.axes:
            axes.set_ylabel("")
    legend(figure, results.algorithms)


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
            line = line_style(results.algorithms, algorithm, len(budgets))
            medians.append(_band(axes, budgets, errors, line))
    axes.set(xscale="log", xlim=budgets[[0, -1]])
    error = "error" if first.n_obj == 1 else "shortfall in hypervolume"
    axes.set_ylabel("above the best found" if first.optimum is None else error)
    axes.xaxis.set_minor_locator(NullLocator())
    if np.isnan(medians).all():
        axes.text(0.5, 0.5, "most runs\ninfeasible", ha="center", transform=axes.transAxes)
    elif np.nanmax(medians) > 30 * np.nanmin(medians):
        axes.set_yscale("log")
        # A start at 1e80 would flatten the end, which matters more.
        end = np.nanmax(np.fmin.reduce(medians, axis=1))
        if axes.get_ylim()[1] > (top := 1e8 * max(end, 1e2)):
            axes.set_ylim(max(SOLVED, 1e-2 * np.nanmin(medians)) / 2, top)
        axes.yaxis.set_minor_locator(NullLocator())
        axes.locator_params("y", numticks=5)


def _zero(results: Results, problem: str) -> float:
    """Return the value that errors are measured from: the optimum, or else the best one found."""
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
    axes.fill_between(x, low, high, color=line["color"], alpha=0.12, linewidth=0)
    axes.plot(x, median, **line)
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
                    scores.share_reached(
                        run.hits, (per_variable * entry.n_var).round(), entry.n_obj
                    )
                    for run in results.cells[name][algorithm]
                ],
                axis=0,
            )
            for name, entry in zip(problems, entries, strict=True)
        ]
        axes.plot(
            per_variable,
            np.mean(shares, axis=0),
            **line_style(results.algorithms, algorithm, len(per_variable)),
        )
    axes.set(xscale="log", xlim=per_variable[[0, -1]], ylim=(0, 1.01))
    axes.set(xlabel="evaluations for each variable", ylabel="share of the targets reached")
    legend(figure, results.algorithms)
