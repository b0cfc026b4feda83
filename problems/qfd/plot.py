"""The picture of an explanation."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from pymoo_oa.problems.qfd.explanation import Explanation

PLAIN, LIMITING, FAINT = "#4477aa", "#ee7733", "#dddddd"
ROW_INCHES, MOST_INCHES = 0.27, 100
LONGEST_LABEL = 60


def plot_explanation(explanation: "Explanation", title: str) -> Figure:
    rows = max(1.4 * len(explanation.design), len(explanation.memberships))
    figure = Figure(figsize=(11, min(1.5 + ROW_INCHES * rows, MOST_INCHES)), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_design(left, explanation.design)
    _draw_memberships(right, explanation.memberships, explanation.satisfaction)
    if title:
        (title,), style = _legible([title])
        figure.suptitle(title, **style)
    return figure


def _draw_design(axes: Axes, design: Any) -> None:
    span = design["high"] - design["low"]
    share = ((design["value"] - design["low"]) / span).where(span > 0, 0.5).clip(-0.1, 1.1)
    rows = np.arange(len(design))
    axes.hlines(rows, 0, 1, color=FAINT, linewidth=4)
    axes.plot(share, rows, "o", color=PLAIN)
    for row, each in enumerate(design.itertuples()):
        axes.text(-0.04, row, f"{each.low:g}", ha="right", va="center", color="grey", size=8)
        axes.text(1.04, row, f"{each.high:g}", va="center", color="grey", size=8)
    _label_rows(
        axes,
        [
            f"{_short(r.Index)} = {r.value:.5g} {_short(r.unit)}".rstrip()
            for r in design.itertuples()
        ],
    )
    axes.set(title="Values within their bounds", xlim=(-0.2, 1.2), xticks=[], frame_on=False)


def _draw_memberships(axes: Axes, memberships: Any, satisfaction: float) -> None:
    values, limiting = memberships["membership"].to_numpy(), memberships["limiting"].to_numpy()
    rows = np.arange(len(values))
    axes.barh(rows, values, height=0.7, color=np.where(limiting, LIMITING, PLAIN))
    axes.axvline(satisfaction, color="black", linewidth=1, linestyle="--")
    for row in rows[limiting]:
        x = 0.02 if satisfaction > 0.5 else values[row] + 0.02
        axes.text(x, row, "limits λ", va="center", size=8)
    _label_rows(axes, list(map(_short, memberships.index)))
    axes.set(title=f"Memberships: λ = {satisfaction:.4f}", xlim=(0, 1))
    axes.spines[["top", "right"]].set_visible(False)


def _label_rows(axes: Axes, labels: list[str]) -> None:
    labels, style = _legible(labels)
    axes.set_yticks(range(len(labels)), labels, **style)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def _short(name: str) -> str:
    half = LONGEST_LABEL // 2
    return name if len(name) <= LONGEST_LABEL else f"{name[:half]}…{name[-half:]}"


def _legible(texts: list[str]) -> tuple[list[str], dict[str, Any]]:
    """Texts and the style to draw them in. A letter that no installed font has becomes \\uXXXX."""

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
