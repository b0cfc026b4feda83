"""Drawing a design: each value within its bounds, and each membership against λ."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pymoo_oa.plots import BLUE, GREY, ORANGE, legible, shortened

ROW_INCHES, AXES_INCHES, MOST_INCHES = 0.27, 6.5, 100


def plot_explanation(explanation: Any, title: str, figure: Figure | None = None) -> Figure:
    rows = max(1.4 * len(explanation.design), len(explanation.memberships))
    height = min(1.5 + ROW_INCHES * rows, MOST_INCHES)
    figure = figure or pyplot.figure(layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_design(left, explanation.design)
    _draw_memberships(right, explanation.memberships, explanation.satisfaction)
    labels_width = sum(
        max(label.get_window_extent().width for label in axes.get_yticklabels())
        for axes in (left, right)
    )
    figure.set_size_inches(AXES_INCHES + labels_width / figure.dpi, height)
    if explanation.broken:
        broken = ", ".join(shortened(name, 40) for name in explanation.broken[:3])
        (broken,), style = legible([f"Broken: {broken}"])
        figure.supxlabel(broken, color=ORANGE, **style)
    if title:
        (title,), style = legible([title])
        figure.suptitle(title, **style)
    return figure


def _draw_design(axes: Axes, design: Any) -> None:
    span = design["high"] - design["low"]
    share = ((design["value"] - design["low"]) / span).where(span > 0, 0.5).clip(-0.1, 1.1)
    rows = np.arange(len(design))
    axes.hlines(rows, 0, 1, color=GREY, linewidth=4)
    axes.plot(share, rows, "o", color=BLUE)
    for row, each in enumerate(design.itertuples()):
        axes.text(-0.04, row, f"{each.low:g}", ha="right", va="center", color="grey", size=8)
        axes.text(1.04, row, f"{each.high:g}", va="center", color="grey", size=8)
    _label_rows(
        axes,
        [
            f"{shortened(r.Index, 40)} = {r.value:.5g} {shortened(r.unit, 12)}".rstrip()
            for r in design.itertuples()
        ],
    )
    axes.set(title="Values within their bounds", xlim=(-0.2, 1.2), xticks=[], frame_on=False)


def _draw_memberships(axes: Axes, memberships: Any, satisfaction: float) -> None:
    values, limiting = memberships["membership"].to_numpy(), memberships["limiting"].to_numpy()
    rows = np.arange(len(values))
    axes.barh(rows, values, height=0.7, color=np.where(limiting, ORANGE, BLUE))
    axes.axvline(satisfaction, color="black", linewidth=1, linestyle="--")
    for row in rows[limiting]:
        x = 0.02 if satisfaction > 0.5 else values[row] + 0.02
        axes.text(x, row, "limits λ", va="center", size=8)
    _label_rows(axes, [shortened(name, 52) for name in memberships.index])
    axes.set(title=f"Memberships: λ = {satisfaction:.4f}", xlim=(0, 1))
    axes.spines[["top", "right"]].set_visible(False)


def _label_rows(axes: Axes, labels: list[str]) -> None:
    labels, style = legible(labels)
    axes.set_yticks(range(len(labels)), labels, **style)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
