"""A plot of any sweep: lines along one axis, or a phase diagram over two.

Further axes make panels. Names come from the user's files, so none is read as mathematics.
"""

import math
import textwrap
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from ssr_core.plots import lines, planes
from ssr_core.plots.style import PAGE_WIDTH

_MOST_PANELS = 12


def draw(table: pd.DataFrame) -> Figure:
    record = table.attrs["provenance"]
    lengths = {record["columns"][name]: len(values) for name, values in record["axes"].items()}
    varying = [name for name, length in lengths.items() if length > 1]
    longest = sorted(varying, key=lambda name: -lengths[name])
    shown = [name for name in varying if name in longest[: 1 if record["critical"] else 2]]
    others = [name for name in varying if name not in shown]
    groups: list[tuple[Any, pd.DataFrame]] = [((), table)]
    if others:
        groups = list(table.groupby(others))
    count = min(len(groups), _MOST_PANELS)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    width, row_height = (PAGE_WIDTH, 2.1) if count > 1 else (5.2, 2.9)
    figure = Figure(figsize=(width, 1.4 + row_height * rows))
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    scale = planes.shared_scale([table]) if len(shown) == 2 else None
    keys: dict[str, Artist] = {}
    for axes, (values, cells) in zip(panels, groups, strict=False):
        found = _draw_plane(axes, cells, shown, scale) if scale else _draw_line(axes, cells, shown)
        keys |= {str(key.get_label()): key for key in found}
        _space_log_ticks(axes)
        axes.set_title(", ".join(f"{n} = {v:g}" for n, v in zip(others, values, strict=True)))
    if scale:
        first, second = record["model"]["phenotypes"]
        label = (
            f"invasion probability: {first} less {second} (arcsinh scale)\nblue: {first} favoured"
        )
        planes.add_colour_bar(figure, scale, label, ax=panels, pad=0.02, aspect=25)
    lattice = table["lattice"]
    where = f"{lattice.iloc[0]} lattice" if lattice.notna().any() else "well mixed"
    name = textwrap.shorten("".join(filter(str.isprintable, record["model"]["name"])), 50)
    more = f"\nThe first {count} of {len(groups)} panels" if count < len(groups) else ""
    title = f"{record['name']}: {name}, {where}\n{planes.source_of(table)}{more}"
    if not (warned := table["warnings"].dropna()).empty:
        title += "\n" + textwrap.fill(f"Warning: {warned.iloc[0].partition('. ')[0]}.", 90)
    figure.suptitle(title, size=matplotlib.rcParams["font.size"], parse_math=False)
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=2)
    return figure


def _space_log_ticks(axes: Axes) -> None:
    """Over a short range, matplotlib's default labels run into each other."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high < 200 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())


def _draw_plane(
    axes: Axes, table: pd.DataFrame, shown: list[str], scale: Colorizer
) -> list[Artist]:
    x, y = shown
    difference = planes.grid(table, "difference", x, y)
    # A boundary is a verdict too, so none passes through the cells where that is withheld.
    trusted = table.copy()
    trusted.loc[planes.is_withheld(table), ["difference", "theory_difference"]] = math.nan
    simulated = planes.method_of(table).has_intervals
    planes.draw_cells(axes, table, difference, planes.undecided(table, x, y), scale)
    keys: list[Artist] = []
    boundaries: list[Any] = [("difference", "estimate, interpolated", "solid")] if simulated else []
    boundaries.append(("theory_difference", "theory (approximate)", "dashed"))
    for column, source, dashes in boundaries:
        if planes.draw_zero_line(axes, planes.grid(trusted, column, x, y), 0.9, dashes):
            label = f"boundary: {source}"
            keys.append(Line2D([], [], color="black", linewidth=0.9, linestyle=dashes, label=label))
    axes.set(xlabel=x, ylabel=y)
    return keys + planes.marks_in([table], "masked: no steady resident")


def _draw_line(axes: Axes, table: pd.DataFrame, shown: list[str]) -> list[Artist]:
    [x] = shown or ["cell"]
    if "critical_value" in table:
        lines.draw_critical_values(axes, table, x)
        favoured = table["favoured_below"].dropna().unique()
        below = "".join(f"\n{phenotype} is favoured below" for phenotype in favoured)
        axes.set_ylabel(f"critical {table['parameter'].iloc[0]}{below}")
    else:
        lines.draw_probabilities(axes, table, x)
        axes.set_ylabel("invasion probability")
    axes.set_xlabel(x)
    if not shown:
        axes.xaxis.set_visible(False)
    return axes.get_legend_handles_labels()[0]
