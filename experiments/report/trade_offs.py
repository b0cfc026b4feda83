"""The sections of a report on problems with several objectives: IGD+, and the fronts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pymoo_oa.experiments.report import comparison
from pymoo_oa.experiments.study.results import Results, best_values
from pymoo_oa.plots import legible, shortened
from pymoo_oa.reports.drawing import LONGEST_NAME, legend, line_style, panels
from pymoo_oa.reports.parts import Heading, Paragraph, Part, Picture

TRUE_FRONT = "#bbbbbb"


def parts(results: Results) -> Iterator[Part]:
    yield from _igd_plus(results)
    firsts = [problems[0] for problems in results.families.values()]
    n_obj = {name: results.settings.problems[name].n_obj for name in firsts}
    if max(n_obj.values()) == 1:
        return
    yield Heading("Fronts")
    yield Paragraph(
        "The front of each algorithm's median run, thinned to 100 points. The true front is grey, "
        "where it is known. Of a function with several instances, the first is shown."
    )
    pairs = [name for name in firsts if n_obj[name] == 2]
    draws = [partial(_in_a_plane, results, page) for page in comparison.pages(pairs)]
    draws += [partial(_side_by_side, results, name) for name in firsts if n_obj[name] > 2]
    for page, draw in enumerate(draws, 1):
        yield Picture(f"fronts-{page}", "The fronts that the algorithms found", draw)


def _igd_plus(results: Results) -> Iterator[Part]:
    known = {name for name, each in results.yardsticks.items() if each.points}
    runs = [replace(run, best=run.igd_plus) for run in results.runs if run.problem in known]
    if runs:
        by_igd = replace(results, runs=runs)
        yield Heading("IGD+")
        yield Paragraph(
            "Where the true front is known, IGD+ is the mean distance from its points to the "
            "region that a run dominates, in scaled objectives; 0 is perfect. Unlike the "
            "shortfall, it also tells apart runs that are far from the front. These are medians:"
        )
        yield comparison.table_of_medians("igd-plus", by_igd)
        yield from comparison.tests(by_igd, ", by IGD+", "igd-plus-")


def _median_fronts(results: Results, problem: str) -> dict[str, np.ndarray]:
    fronts = {}
    for algorithm, runs in results.cells[problem].items():
        ties = np.array([run.igd_plus or 0 for run in runs])
        run = runs[np.lexsort([ties, best_values(runs)])[(len(runs) - 1) // 2]]
        F = [design["F"] for design in run.designs or ()]
        fronts[algorithm] = np.reshape(F, (-1, results.settings.problems[problem].n_obj))
    return fronts


def _true_front(results: Results, problem: str) -> np.ndarray:
    points = results.yardsticks[problem].points or []
    return np.reshape(points, (-1, results.settings.problems[problem].n_obj))


def _markers(results: Results, algorithm: str) -> dict[str, Any]:
    dots = {"linestyle": "", "markevery": None, "markerfacecolor": "none", "markersize": 2.5}
    return line_style(results.algorithms, algorithm) | dots


def _in_a_plane(results: Results, problems: Sequence[str], figure: Figure) -> None:
    """Draw a panel for each problem with two objectives, with all algorithms in it."""
    for axes, problem in zip(panels(figure, problems), problems, strict=True):
        axes.plot(*_true_front(results, problem).T, ".", color=TRUE_FRONT, markersize=1)
        for algorithm, F in reversed(_median_fronts(results, problem).items()):
            axes.plot(*F.T, **_markers(results, algorithm))
        axes.locator_params(nbins=4)
    figure.supxlabel("objective 1")
    figure.supylabel("objective 2")
    legend(figure, results.algorithms, linestyle="")


def _side_by_side(results: Results, problem: str, figure: Figure) -> None:
    """Draw a panel for each algorithm. In it each design is a line across the objectives."""
    fronts, yardstick = _median_fronts(results, problem), results.yardsticks[problem]
    all_axes = panels(figure, list(fronts))
    (title,), font = legible([shortened(problem, LONGEST_NAME)])
    figure.suptitle(title, **font)
    numbers = np.arange(len(yardstick.ideal)) + 1
    for axes, (algorithm, F) in zip(all_axes, fronts.items(), strict=True):
        axes.sharey(all_axes[0])
        axes.axhspan(0, 1, color=TRUE_FRONT, alpha=0.25, linewidth=0)
        if len(F):
            colour = _markers(results, algorithm)["color"]
            axes.plot(numbers, yardstick.scaled(F).T, color=colour, alpha=0.5, linewidth=0.4)
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
        axes.set_xlim(1, len(numbers))
    figure.supxlabel("objective (grey: the range of the best front)")
    figure.supylabel("scaled value")
