"""The look of a report's figures. Each is one column of a journal wide, and reads in grey."""

import io
import math
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pymoo_oa.plots import legible, shortened

# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#999999")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "os^Dvx*P<+>"
WIDTH = 3.3  # inches
LONGEST_NAME = 36
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "grid.color": "#eeeeee",
    "grid.linewidth": 0.5,
    "axes.axisbelow": True,
    "figure.labelsize": 8,
    "font.size": 7.5,
    "legend.frameon": False,
    "legend.columnspacing": 1,
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.4,
    "legend.borderpad": 0,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    **{f"{axis}tick.major.{what}": 2 for axis in "xy" for what in ("size", "pad")},
    "pdf.fonttype": 42,  # publishers refuse matplotlib's default, Type 3
}


def drawn(draw: Callable[[Figure], None]) -> Figure:
    """Return a new figure in the reports' style, after `draw` has filled it."""
    with style.context(["default", _STYLE]):
        figure = Figure(layout="constrained")
        draw(figure)
        for axes in figure.axes:  # ticks are made late, and would miss the style
            axes.tick_params(which="both", labelsize=7)
    return figure


def saved(figure: Figure, kind: str) -> bytes:
    """Return a figure as a "png" or a "pdf" file. Neither holds a date, so it can be repeated."""
    with style.context(["default", _STYLE]), io.BytesIO() as file:
        undated = {"CreationDate": None} if kind == "pdf" else None
        figure.savefig(file, format=kind, dpi=220, metadata=undated)
        figure.set_layout_engine("none")  # once is enough
        return file.getvalue()


def line_style(algorithms: Sequence[str], algorithm: str, n_points: int = 1) -> dict[str, Any]:
    """Return the colour, dashes and marker that an algorithm's line has in every figure."""
    place, gap = algorithms.index(algorithm), math.ceil(n_points / 4)
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": DASHES[place % len(DASHES)],
        "marker": MARKERS[place % len(MARKERS)],
        "markerfacecolor": "white",
        "markevery": (int(gap * (place + 0.5) / len(algorithms)), gap),
    }


def panels(
    figure: Figure, titles: Sequence[str], columns: int = 2, width: float = WIDTH
) -> list[Axes]:
    """Size the figure for a grid of panels, and return a panel for each title."""
    columns = min(len(titles), columns)
    rows = math.ceil(len(titles) / columns)
    figure.set_size_inches(width, 0.3 + rows * min(1.9, 0.79 * width / columns))
    letters = round(LONGEST_NAME * width / WIDTH) // columns
    texts, font = legible([two_lines(title, letters) for title in titles])
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for panel, text in zip(axes, texts, strict=True):
        panel.set_title(text.replace(BREAK, "\n"), **font)
    return axes


BREAK = "\N{NO-BREAK SPACE}"  # a line's end has no glyph, so `legible` would spell it out


def two_lines(name: str, width: int) -> str:
    """Split a long name into two lines of at most `width` letters, with `BREAK` between."""
    name = shortened(" ".join(name.split()), 2 * width)
    if len(name) <= width:
        return name
    places = [i for i in range(len(name) - width, width + 1) if name[i] in " :-_/"]
    cut = max(places, default=width)
    return name[:cut] + BREAK + name[cut:]


def legend(figure: Figure, algorithms: Sequence[str], **changes: Any) -> None:
    """Add a legend of the algorithms above the panels, and make the figure taller to hold it."""
    lines = [Line2D([], [], **line_style(algorithms, name) | changes) for name in algorithms]
    texts, font = legible([shortened(name, LONGEST_NAME) for name in algorithms])
    most = max(1, int(figure.get_figwidth() / (0.45 + 0.068 * max(map(len, texts)))))
    rows = math.ceil(len(texts) / most)
    figure.set_figheight(figure.get_figheight() + 0.16 * rows)
    # The names go in afterwards: matplotlib would drop one that starts with an underscore.
    columns = math.ceil(len(texts) / rows)
    box = figure.legend(lines, ["x"] * len(lines), loc="outside upper center", ncols=columns)
    for entry, text in zip(box.get_texts(), texts, strict=True):
        entry.set(text=text, **font)
