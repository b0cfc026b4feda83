"""Figures of effects and interactions, and the means to draw users' own text in any figure."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib import colormaps, font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator
from scipy.special import ndtri

BLUE, ORANGE, GREY = "#4477aa", "#ee7733", "#cccccc"
MOST_LABELS, MOST_EFFECTS, LONGEST_LABEL = 50, 30, 32


def panels(count: int) -> list[Axes]:
    """Open a new figure with so many panels in a row."""
    from matplotlib import pyplot  # so that `pyplot.show()` and notebooks display the figure

    _, axes = pyplot.subplots(1, count, figsize=(5.6 * count, 5), layout="constrained")
    return list(np.ravel(axes))


def strength(
    table: pd.DataFrame, groups: list[list[int]], undecided: np.ndarray, ax: Axes | None
) -> Figure:
    """Draw the strength of each pair's interaction as a matrix, with a frame round each group."""
    ax = ax or panels(1)[0]
    order = np.concatenate(groups)
    sizes, undecided = table.to_numpy()[np.ix_(order, order)], undecided[np.ix_(order, order)]
    # Cells smaller than a pixel would vanish, so a large matrix shows the largest of each block.
    starts = np.arange(0, len(order), 1 + len(order) // 300)
    sizes, undecided = (
        np.maximum.reduceat(np.maximum.reduceat(each, starts, axis=0), starts, axis=1)
        for each in (sizes, undecided)
    )
    edge = len(order) - 0.5
    cells: dict[str, Any] = {"interpolation": "nearest", "extent": (-0.5, edge, edge, -0.5)}
    ax.imshow(np.ma.masked_equal(undecided, 0), cmap=ListedColormap([GREY]), **cells)
    if undecided.any():
        ax.legend(handles=[Patch(color=GREY, label="undecided")], loc="upper right")
    if sizes.any():
        largest = min(sizes.max(), 1e300)
        scale = LogNorm(min(sizes[sizes > 0].min(), largest / 10), largest, clip=True)
        colours = ListedColormap(colormaps["Blues"](np.linspace(0.3, 1, 128)))
        image = ax.imshow(np.ma.masked_equal(sizes, 0), cmap=colours, norm=scale, **cells)
        bar = _figure(ax).colorbar(image, ax=ax, label="strength", shrink=0.8, format="%g")
        bar.minorticks_off()
        if sizes[sizes > 0].min() > largest / 100:
            bar.locator = LogLocator(subs=(1, 2, 5))
    for end, size in zip(np.cumsum([len(each) for each in groups]), map(len, groups), strict=True):
        if size > 1 or len(order) <= MOST_LABELS:
            corner = end - size - 0.5
            ax.add_patch(
                Rectangle(
                    (corner, corner), size, size, fill=False, ec=ORANGE, clip_on=False, zorder=3
                )
            )
    ticks = np.arange(0, len(order), 1 if len(order) <= MOST_LABELS else len(order) // 20)
    labels, style = _labels(table.index[order[ticks]])
    ax.set_xticks(ticks, labels, rotation=90, **style)
    ax.set_yticks(ticks, labels, **style)
    ax.set_title("Interactions, by group" if sizes.any() else "No interaction found")
    return _figure(ax)


def main_effects(
    table: pd.DataFrame,
    response: str,
    ax: Axes | None,
    levels: Mapping[str, Sequence[Any]] | None = None,
) -> Figure:
    """Draw each factor's means from its low level to its high one, side by side on one scale."""
    ax = ax or panels(1)[0]
    title = "Main effects, from low level to high"
    if len(table) > MOST_EFFECTS:
        title = f"The {MOST_EFFECTS} largest main effects, from low level to high"
        table = table.sort_values("range", ascending=False, kind="stable").head(MOST_EFFECTS)
    means = table.drop(columns=["effect", "error", "range"]).to_numpy()
    offsets = np.linspace(-0.35, 0.35, means.shape[1])
    ticks: dict[float, str] = {}
    for place, (name, row) in enumerate(zip(table.index, means, strict=True)):
        known = np.isfinite(row)
        across = place + offsets[known]
        if levels and len(levels[name]) == known.sum():
            across = place + np.linspace(-0.3, 0.3, known.sum())
            ticks.update(zip(across, _level_texts(pd.Index(levels[name])), strict=True))
        ax.plot(across, row[known], "o-", color=BLUE, markersize=3)
        if place % 2:
            ax.axvspan(place - 0.5, place + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
    labels, style = _labels(table.index)
    rotation = 90 if len(labels) * (max(map(len, labels)) + 1) > 50 else 0
    ax.set_xticks(range(len(table)), labels, rotation=rotation, **style)
    if np.isnan(means).all():
        title = "Main effects were not measured"
        ax.set_yticks([])
    ax.set(title=title, xlim=(-0.5, len(table) - 0.5))
    _label_response(ax, response)
    if 0 < len(ticks) <= MOST_LABELS:
        labels, style = legible(list(ticks.values()))
        rotation = 90 if len(labels) * (max(map(len, labels)) + 1) > 80 else 0
        above = ax.secondary_xaxis("top")
        above.set_xticks(list(ticks), labels, rotation=rotation, size=8, **style)
    return _figure(ax)


def half_normal(table: pd.DataFrame, noise: float, ax: Axes | None) -> Figure:
    """Draw each effect's size against what noise would give, and name the largest ones."""
    ax = ax or panels(1)[0]
    table = table.sort_values("size", kind="stable")
    quantiles = ndtri(0.5 + 0.5 * (np.arange(len(table)) + 0.5) / max(len(table), 1))
    sizes, stands_out = table["size"].to_numpy(float), table["stands_out"].to_numpy(bool)
    for chosen, colour, label in ((~stands_out, BLUE, "others"), (stands_out, ORANGE, "p < 0.05")):
        ax.plot(sizes[chosen], quantiles[chosen], "o", color=colour, label=label)
    if np.isfinite(noise) and len(table):
        ax.plot([0, noise * quantiles[-1]], [0, quantiles[-1]], color="grey", label="noise alone")
    is_named = stands_out | (np.arange(len(table)) >= len(table) - 3)
    for k in np.flatnonzero(is_named)[-12:]:
        (label,), style = legible([shortened(table["term"].iloc[k])])
        side, align = (-6, "right") if sizes[k] > 0.6 * sizes[-1] else (6, "left")
        place: dict[str, Any] = {"textcoords": "offset points", "ha": align, "va": "center"}
        ax.annotate(label, (sizes[k], quantiles[k]), (side, 0), size=9, **place, **style)
    ax.set(title="Half-normal plot", xlabel="size of the effect", ylabel="half-normal quantile")
    ax.legend(loc="lower right")
    return _figure(ax)


def interaction(table: pd.DataFrame, response: str, ax: Axes | None) -> Figure:
    """Draw two factors' means as lines, which are parallel unless they interact (Figure 5)."""
    ax = ax or panels(1)[0]
    (across, by), style = legible([shortened(table.index.name), shortened(table.columns.name)])
    is_numeric = table.index.dtype.kind in "iuf"
    places = table.index.to_numpy(dtype=float) if is_numeric else np.arange(len(table))
    lines = [
        ax.plot(places, column, marker="os^Dv"[k % 5])[0]
        for k, column in enumerate(table.to_numpy().T)
    ]
    labels, tick_style = legible(_level_texts(table.index))
    step = 1 + len(labels) // 10
    ax.set_xticks(places[::step], labels[::step], **tick_style)
    labels, line_style = legible(_level_texts(table.columns))
    legend = ax.legend(lines, [" "] * len(lines), title=by)
    legend.get_title().set(**style)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **line_style)
    ax.set_xlabel(across, **style)
    _label_response(ax, response)
    ax.set_title(f"{across} × {by}", **style)
    return _figure(ax)


def legible(texts: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """Return users' texts with a style that draws them as typed. A letter in no font is escaped."""

    def letters(path: Any) -> set[str]:
        return set(map(chr, font_manager.get_font(path).get_charmap()))

    families = list(rcParams["font.family"])
    missing = set("".join(texts)) - letters(font_manager.findfont(font_manager.FontProperties()))
    for font in font_manager.fontManager.ttflist if missing else ():
        is_plain = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if is_plain and (found := missing & letters(font.fname)):
            families.append(font.name)
            missing -= found
    escapes = {ord(letter): ascii(letter)[1:-1] for letter in missing}
    return [text.translate(escapes) for text in texts], {"family": families, "parse_math": False}


def shortened(name: str, longest: int = LONGEST_LABEL) -> str:
    """Cut the middle out of a name that is too long."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"


def _label_response(ax: Axes, response: str) -> None:
    (label,), style = legible([shortened(response, 44)])
    ax.set_ylabel(label, **style)


def _labels(names: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    labels, style = legible([shortened(name) for name in names])
    return labels, {**style, "size": np.clip(220 / len(labels), 5, 10)}


def _level_texts(levels: pd.Index) -> list[str]:
    """Write a factor's levels with as few digits as tell them apart."""
    for digits in range(3, 18):
        texts = [f"{each:.{digits}g}" if isinstance(each, float) else str(each) for each in levels]
        if len(set(texts)) == len(texts):
            break
    return [shortened(text) for text in texts]


def _figure(ax: Axes) -> Figure:
    return cast(Figure, ax.figure)
