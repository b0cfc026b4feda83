"""Figures 7–10 of the paper, and a picture of its Table 2."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from pymoo_oa.experiments.paper import measures
from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.study.results import Results, best_values
from pymoo_oa.experiments.study.statistics import SOLVED
from pymoo_oa.reports.drawing import legend, line_style, panels

_GUIDE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.7}


def against_published(results: Results, figure: Figure) -> None:
    problems, algorithms = paper.BENCHMARKS.problems, paper.BENCHMARKS.algorithms
    published, places = paper.published()["mean"], range(len(algorithms))
    for axes, problem in zip(panels(figure, problems), problems, strict=True):
        samples = [best_values(results.cells[problem][name]) for name in algorithms]
        _dots(results, axes, dict(zip(algorithms, samples, strict=True)))
        (ours,) = axes.plot(places, list(map(np.mean, samples)), "k_", markersize=10, mew=1.2)
        (theirs,) = axes.plot(places, published[problem][list(algorithms)], "kD", mfc="white")
        axes.set_yscale("log")
        axes.tick_params("x", labelrotation=90, labelbottom=problem in problems[-2:])
        if np.log10(np.divide(*axes.get_ylim()[::-1])) < 2:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    figure.set_figheight(6)
    figure.supylabel("best value (lower is better)")
    labels = ["our mean, and each run", "the paper's mean"]
    figure.legend([ours, theirs], labels, loc="outside upper center", ncols=2, handlelength=1.5)


def _colour(results: Results, algorithm: str) -> str:
    return line_style(results.algorithms, algorithm)["color"]


def _dots(results: Results, axes: Axes, samples: dict[str, np.ndarray]) -> None:
    for place, (name, values) in enumerate(samples.items()):
        spread = place + np.linspace(-0.25, 0.25, len(values) + 2)[1:-1]
        axes.plot(spread, values, ".", color=_colour(results, name), alpha=0.5, ms=2.5)
    axes.set_xticks(range(len(samples)), list(samples))
    axes.set_xlim(-0.5, len(samples) - 0.5)
    axes.xaxis.grid(False)


def means(results: Results, door: pd.DataFrame, figure: Figure) -> None:
    (axes,) = panels(figure, ["Figure 7: mean λ"])
    cell = results.cells[measures.DOOR]
    _dots(results, axes, {name: measures.satisfaction(best_values(cell[name])) for name in cell})
    axes.plot(range(len(door)), door["mean"], "k_", markersize=22, mew=1.2)
    axes.set_xticks(range(len(door)), [f"{name}\n{x:.4f}" for name, x in door["mean"].items()])
    axes.set_ylabel("λ of each run, and the mean")
    _exact(results, axes)


def deviations(results: Results, door: pd.DataFrame, figure: Figure) -> None:
    axes = _bars(results, figure, "Figure 8: standard deviation of λ", door["sd"])
    axes.set_ylabel("standard deviation")


def t_values(results: Results, door: pd.DataFrame, figure: Figure) -> None:
    axes = _bars(results, figure, "Figure 9: t against ICEA", door["t"].drop(paper.PROPOSED))
    critical = paper.CAR_DOOR.critical_t
    axes.axhline(critical, label=f"±{critical}: significant, for the paper", **_GUIDE)
    axes.axhline(-critical, **_GUIDE)
    axes.set_ylabel("Welch's t (positive favours ICEA)")
    axes.legend()


def _bars(results: Results, figure: Figure, title: str, values: pd.Series) -> Axes:
    (axes,) = panels(figure, [title])
    colours = [_colour(results, name) for name in values.index]
    heights = values.where(np.isfinite(values), 0)
    bars = axes.bar(values.index, heights, color=colours, width=0.6)
    labels = ["" if np.isnan(value) else f"{value:.3g}" for value in values]
    axes.bar_label(bars, labels, padding=2, bbox={"color": "white", "pad": 0})  # over any guide
    axes.margins(y=0.1)
    axes.xaxis.grid(False)
    return axes


def progress(results: Results, figure: Figure) -> None:
    whole, close = panels(figure, ["Figure 10: mean λ", "Its distance from the optimum"], 1)
    curves = measures.mean_progress(results)
    for name, curve in curves.items():
        line = line_style(results.algorithms, name, len(curve))
        whole.plot(curve, **line)
        gap = np.maximum(measures.exact_satisfaction(results) - curve, SOLVED)
        close.semilogy(gap, **line)
    _exact(results, whole)
    for axes in whole, close:
        axes.locator_params(axis="x", nbins=5)  # more would touch at a column's width
    whole.set(xlabel="evaluations", ylabel="λ")
    close.set(xlabel="evaluations", ylabel="exact λ − mean λ")
    legend(figure, results.algorithms)


def _exact(results: Results, axes: Axes) -> None:
    exact = measures.exact_satisfaction(results)
    axes.axhline(exact, label=f"exact optimum, {exact:.4f}", **_GUIDE)
    axes.legend(loc="lower right")
