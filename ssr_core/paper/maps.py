"""Maps over the paper's plane of production rate and cost."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from ssr_core.paper.requirements import PLANE
from ssr_core.plots.planes import (
    LEADING_ORDER,
    ROOT,
    draw_cells,
    draw_zero_line,
    grid,
    marks_in,
    undecided,
)

MASKED = "unbounded growth"


def draw_plane(axes: Axes, table: pd.DataFrame, theory: pd.DataFrame, scale: Colorizer) -> None:
    """A sweep's differences, under the critical lines of the `theory` sweep."""
    draw_cells(axes, table, grid(table, "difference", *PLANE), undecided(table, *PLANE), scale)
    label_plane(axes)
    draw_zero_line(axes, grid(theory, "theory_difference", *PLANE), ROOT["linewidth"])
    axes.plot(grid(theory, "theory_leading_critical_cost", *PLANE).iloc[0], **LEADING_ORDER)


def label_plane(axes: Axes) -> None:
    """Label the plane of production rate and cost."""
    axes.set_xlabel(r"production rate $p_x$ ($10^{-4}\,\mathrm{s}^{-1}$)")
    axes.set_ylabel(r"cost $\varepsilon$ (fraction of birth rate)")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value * 1e4:.6g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def advantage_label(symbol: str) -> str:
    return f"${symbol}_x - {symbol}_y$ (arcsinh scale)\nblue: producers favoured"


def legend_entries(tables: list[pd.DataFrame], symbol: str, leading_order: str) -> list[Artist]:
    """Keys to the lines, and to whichever marks these tables call for."""
    entries: list[Artist] = [
        Line2D([], [], label=f"theory: ${symbol}_x = {symbol}_y$", **ROOT),
        Line2D([], [], label=f"theory: critical cost, {leading_order}", **LEADING_ORDER),
    ]
    return entries + marks_in(tables, MASKED)
