"""Maps of the producers' advantage over the plane of production rate and cost."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colorizer import Colorizer, ColorizingArtist
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from ssr_core.figures.style import label_plane, signed_numbers

_UNDECIDED: dict[str, Any] = {
    "facecolor": "0.85",
    "hatch": "/////",
    "hatchcolor": "0.5",
    "linewidth": 0,
}
_MASKED: dict[str, Any] = {"facecolor": "black", "linewidth": 0}
_UNFINISHED: dict[str, Any] = {
    "color": "black",
    "marker": "x",
    "markersize": 3,
    "linestyle": "none",
}
ROOT: dict[str, Any] = {"color": "black", "linewidth": 0.8}
LEADING_ORDER: dict[str, Any] = {"color": "black", "linewidth": 0.9, "dashes": (4, 2)}


def grid(
    table: pd.DataFrame, column: str, x: str = "p_x", y: str = "epsilon", invader: str = "X"
) -> pd.DataFrame:
    """A column of the rows of one invader, with `x` across and `y` down."""
    return table[table["invader"] == invader].pivot(index=y, columns=x, values=column)


def shared_scale(tables: list[pd.DataFrame]) -> Colorizer:
    """Symmetric about zero, and stretched near it, where the sign changes."""
    largest = pd.concat([table["difference"] for table in tables]).abs().max()
    largest = largest if largest > 0 else 1.0
    return Colorizer("RdBu", AsinhNorm(largest / 15, vmin=-largest, vmax=largest))


def draw_cells(
    axes: Axes, table: pd.DataFrame, values: pd.DataFrame, undecided: Any, scale: Colorizer
) -> None:
    """Colour a sweep's cells by `values`, and mark the undecided, masked and unfinished ones."""
    (x, x_scale), (y, y_scale) = _edges(values.columns), _edges(values.index)
    axes.pcolormesh(x, y, values, colorizer=scale, rasterized=True)
    masked = grid(table, "masked").to_numpy(bool)
    _cover(axes, x, y, masked, _MASKED)
    _cover(axes, x, y, undecided & ~masked, _UNDECIDED)
    cut_short = table[table["unfinished"] > 0]
    axes.plot(cut_short["p_x"], cut_short["epsilon"], **_UNFINISHED, clip_on=cut_short.empty)
    axes.set(xscale=x_scale, yscale=y_scale, xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    label_plane(axes)


def draw_plane(axes: Axes, table: pd.DataFrame, theory: pd.DataFrame, scale: Colorizer) -> None:
    """A sweep's differences, under the critical lines of the `theory` sweep."""
    undecided = grid(table, "favoured").isna().to_numpy() & _is_simulated(table)
    draw_cells(axes, table, grid(table, "difference"), undecided, scale)
    draw_zero_line(axes, grid(theory, "theory_difference"), ROOT["linewidth"])
    axes.plot(grid(theory, "theory_leading_critical_cost").iloc[0], **LEADING_ORDER)


def draw_zero_line(axes: Axes, values: pd.DataFrame, width: float) -> None:
    array = values.to_numpy(float)
    if min(array.shape) > 1 and (array < 0).any() and (array > 0).any():
        axes.contour(values.columns, values.index, array, [0], colors="black", linewidths=width)


def add_colour_bar(figure: Figure, scale: Colorizer, symbol: str, **place: Any) -> None:
    largest = scale.get_clim()[1]
    decade = 10.0 ** np.floor(np.log10(largest))
    ticks = largest // decade * decade * np.array([-1, -0.2, 0, 0.2, 1])
    bar = figure.colorbar(ColorizingArtist(scale), ticks=ticks, format=signed_numbers(), **place)
    bar.long_axis.set_minor_locator(NullLocator())
    bar.set_label(f"${symbol}_x - {symbol}_y$ (arcsinh scale)\nblue: producers favoured")


def legend_entries(tables: list[pd.DataFrame], symbol: str, leading_order: str) -> list[Artist]:
    """Keys to the lines, and to whichever marks these tables call for."""
    entries: list[Artist] = [
        Line2D([], [], label=f"theory: ${symbol}_x = {symbol}_y$", **ROOT),
        Line2D([], [], label=f"theory: critical cost, {leading_order}", **LEADING_ORDER),
    ]
    return entries + marks_in(tables)


def marks_in(tables: list[pd.DataFrame]) -> list[Artist]:
    """Keys to the marks that `draw_cells` puts on these tables."""
    entries: list[Artist] = []
    if any(map(_is_simulated, tables)):
        entries.append(Patch(label="sign unresolved at 95%", **_UNDECIDED))
    if any((table["unfinished"] > 0).any() for table in tables):
        entries.append(Line2D([], [], label="has unfinished runs", **_UNFINISHED))
    if any(table["masked"].any() for table in tables):
        entries.append(Patch(label="unbounded growth", **_MASKED))
    return entries


def source_of(table: pd.DataFrame) -> str:
    """How a table's numbers were got, for a title."""
    method, (fewest, most) = table["method"].iloc[0], table["runs"].agg(["min", "max"])
    runs = f"{'up to ' if fewest < most else ''}{most:,.0f} runs each way"
    start = ", quasi-stationary start" if table["start"].notna().any() else ""
    names = {
        "theory": "Theory (approximate)",
        "exact": "Master equation",
        "ssa": f"Exact simulation, {runs}",
        "martingale": f"Martingale estimator, {runs}",
    }
    return names[method] + start


def _is_simulated(table: pd.DataFrame) -> bool:
    return bool(table["method"].iloc[0] != "theory")


def _edges(centres: "pd.Index[Any]") -> tuple[NDArray[np.float64], str]:
    """The cells' edges along an axis, and its scale: log where the values have one ratio."""
    values = centres.to_numpy(float)
    if len(values) == 1:
        half = abs(values[0]) / 10 or 1e-5
        return np.array([values[0] - half, values[0] + half]), "linear"
    log = (
        len(values) > 2
        and values[0] > 0
        and np.allclose(values[1:] / values[:-1], values[1] / values[0])
    )
    middles = np.sqrt(values[1:] * values[:-1]) if log else (values[1:] + values[:-1]) / 2
    return np.array([values[0], *middles, values[-1]]), "log" if log else "linear"


def _cover(
    axes: Axes, x: NDArray[Any], y: NDArray[Any], cells: NDArray[Any], look: dict[str, Any]
) -> None:
    corners = [
        [(x[i], y[j]), (x[i + 1], y[j]), (x[i + 1], y[j + 1]), (x[i], y[j + 1])]
        for j, i in np.argwhere(cells)
    ]
    axes.add_collection(PolyCollection(corners, antialiased=False, **look))
