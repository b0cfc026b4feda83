"""The figures that only a planned experiment has, and the page that gathers all of its figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pymoo_oa.designs.analysis.surface import Surface
from pymoo_oa.designs.terms import AVERAGED
from pymoo_oa.plots import BLUE, GREY, ORANGE, legible, shortened

GRID = 121  # points along each side of a contour plot


def page(figure: Figure, n_pairs: int) -> tuple[list[Axes], list[Axes], list[Axes]]:
    """Lay out three rows of panels: for the effects, for pairs of factors, and for residuals."""
    figure.set_size_inches(12, 10.5 if n_pairs else 7.3)
    figure.set_layout_engine("constrained")
    heights = (4, 3.2, 3) if n_pairs else (4, 3)
    rows = figure.add_gridspec(len(heights), height_ratios=heights)

    def row(place: int, widths: Sequence[int]) -> list[Axes]:
        grid = rows[place].subgridspec(1, len(widths), width_ratios=widths)
        return [figure.add_subplot(grid[k]) for k in range(len(widths))]

    return row(0, (8, 5)), row(1, [1] * n_pairs) if n_pairs else [], row(-1, (1, 1))


def residuals(table: pd.DataFrame, ax: Axes, in_order: bool = False) -> None:
    """Draw the residuals against the fitted values, or else against the order of the runs."""
    across = table.index.get_level_values("trial") + 1 if in_order else table["fitted"]
    ax.axhline(0, color=GREY, zorder=0)
    ax.scatter(across, table["residual"], 18, np.where(table["far_off"], ORANGE, BLUE))
    title, label = ("in the table's order", "run") if in_order else ("against the fit", "fitted")
    ax.set(title=f"Residuals {title}", xlabel=label, ylabel="residual")
    ax.locator_params("x", integer=in_order)


def contours(surface: Surface, pair: tuple[int, ...], ax: Axes) -> None:
    """Draw the fitted response over two quantities, with the others at their centres."""
    fit, runs = surface.fit, surface.fit.runs
    places = [surface.factors.index(k) for k in pair]
    sides = np.linspace(surface.lower[places], surface.upper[places], GRID).T
    points = np.zeros((GRID**2, len(surface.factors)))
    points[:, places] = np.reshape(np.meshgrid(*sides), (2, -1)).T
    readings = surface.readings(points, np.full(len(runs.names), AVERAGED))
    heights = fit.offset + fit.scale * readings @ fit.coefficients
    heights = np.ma.masked_where(surface.reach(points) > 1 + 1e-9, heights).reshape(GRID, GRID)
    centres, units = np.array([runs.quantities[k][:2] for k in pair]).T[..., None]
    ax.figure.colorbar(ax.contourf(*(centres + units * sides), heights, 10, cmap="viridis"), ax=ax)
    ax.plot(*(centres + units * surface.runs[:, places].T), "wo", mec="k", ms=4, clip_on=False)
    (across, up), style = legible([shortened(runs.names[k]) for k in pair])
    ax.set_xlabel(across, **style)
    ax.set_ylabel(up, **style)
    ax.set_box_aspect(1)
    ax.set_title(f"Contours: {across} × {up}", **style)
