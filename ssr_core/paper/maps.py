"""Maps over the paper's plane of production rate and cost."""

import numpy as np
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
    method_of,
    undecided,
)
from ssr_core.plots.style import Look

MASKED = "unbounded growth"
SIMULATED: Look = {"color": "#009E73", "linewidth": 1.8}


def draw_plane(axes: Axes, table: pd.DataFrame, theory: pd.DataFrame, scale: Colorizer) -> None:
    """A sweep's differences and its own boundary, under the critical lines of the `theory`
    sweep."""
    draw_cells(axes, table, grid(table, "difference", *PLANE), undecided(table, *PLANE), scale)
    label_plane(axes)
    if method_of(table).has_intervals:
        draw_zero_line(axes, _log_ratio(table), SIMULATED["linewidth"], colour=SIMULATED["color"])
    draw_zero_line(axes, grid(theory, "theory_difference", *PLANE), ROOT["linewidth"])
    axes.plot(grid(theory, "theory_leading_critical_cost", *PLANE).iloc[0], **LEADING_ORDER)


def _log_ratio(table: pd.DataFrame) -> pd.DataFrame:
    """Of the two probabilities. Near the boundary it is nearly linear, so it interpolates far
    better than their difference. One that is too small to be known well counts as a share of the
    other."""
    x, y = (grid(table, "probability", *PLANE, invader) for invader in "XY")
    floor = 1e-3 * (x + y)
    return ((x + floor) / (y + floor)).map(np.log)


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
    if any(method_of(table).has_intervals for table in tables):
        entries.insert(
            0, Line2D([], [], label=f"simulation: ${symbol}_x = {symbol}_y$", **SIMULATED)
        )
    return entries + marks_in(tables, MASKED)
