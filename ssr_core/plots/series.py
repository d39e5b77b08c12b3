"""Probabilities along an axis, where they may be zero and may span decades."""

from typing import Literal

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssr_core.plots import lines
from ssr_core.plots.planes import method_of
from ssr_core.plots.style import Look

_THEORY: Look = {"linewidth": 0.9, "dashes": (4, 2)}
_ZERO: Look = {"marker": "v", "markersize": 4, "markerfacecolor": "white", "linestyle": "none"}
_NO_VALUE: Look = {"marker": "1", "markersize": 6, "linestyle": "none"}


def is_zero(table: pd.DataFrame) -> "pd.Series[bool]":
    """Where no run won, or the probability is within its error bound of zero."""
    return table["probability"] <= table["truncation_error"].fillna(0)


def has_no_value(table: pd.DataFrame) -> "pd.Series[bool]":
    return table["probability"].isna() & ~table["masked"]


def zero_label(table: pd.DataFrame) -> str:
    if (method := method_of(table)).is_sampled:
        return "no wins"
    return "zero, within the error bound" if method.has_intervals else "zero"


def no_value_label(table: pd.DataFrame) -> str:
    return "no run finished" if method_of(table).is_sampled else "the theory does not apply"


def probability_scale(table: pd.DataFrame) -> Literal["log", "linear"]:
    positive = table["probability"][~is_zero(table)]
    return "log" if positive.max() > 50 * positive.min() else "linear"


def share_limits(panels: list[Axes], table: pd.DataFrame) -> None:
    """On a log scale, a theory that falls far below every estimate is let run off the panels."""
    bottoms, tops = zip(*(axes.get_ylim() for axes in panels), strict=True)
    bottom, top = min(bottoms), max(tops)
    if probability_scale(table) == "log":
        lowest = table["probability"][~is_zero(table)].min()
        bottom, top = max(bottom, min(lowest / 100, lowest**1.05)), min(top, 2)
    for axes in panels:
        axes.set_ylim(bottom, top)


def draw_series(
    axes: Axes, rows: pd.DataFrame, x: str, colour: str, marker: str, *, joined: bool
) -> list[Artist]:
    """One direction, on axes whose scale is set. The keys are grey, to serve for any colour."""
    rows, method = rows.sort_values(x), method_of(rows)
    keys: list[Artist] = []
    # A log scale has no place for zero: its interval rises from a mark at the foot of the panel.
    off_scale = is_zero(rows) & (axes.get_yscale() == "log")
    if method.has_intervals:
        line: Look = {"color": colour, "linewidth": 0.6 if joined else 0}
        axes.plot(rows[x], rows["probability"].mask(off_scale), **line)
        on_scale, bounded = rows[~off_scale], rows[off_scale & method.is_sampled]
        look: Look = {"color": colour, "marker": marker, "markersize": 3}
        lines.draw_estimates(axes, on_scale[x], on_scale, "probability", **look)
        lines.draw_estimates(axes, bounded[x], bounded, "probability", color=colour, marker="")
        label = "estimate, with 95% interval" if method.is_sampled else method.name
        keys.append(Line2D([], [], color="0.3", marker="|", linewidth=0.6, label=label))
    if (theory := rows["theory_probability"]).notna().any():
        look = _THEORY if joined else lines.DASH
        keys.append(Line2D([], [], color="0.3", label="theory (approximate)", **look))
        if not method.has_intervals:  # there are no points to carry the series' marker
            look = look | {"marker": marker, "markersize": 3, "markevery": 1 + len(rows) // 15}
        axes.plot(rows[x], theory.where(theory > 0), color=colour, **look)
    for which, label, look in [
        (off_scale, zero_label(rows), _ZERO),
        (has_no_value(rows), no_value_label(rows), _NO_VALUE),
    ]:
        if len(places := rows[x][which]):
            at_foot = axes.get_xaxis_transform()
            axes.plot(places, [0.02] * len(places), color=colour, transform=at_foot, **look)
            keys.append(Line2D([], [], color="0.3", label=label, **look))
    lines.ring_unfinished(axes, rows[~off_scale], x)
    if len(places := rows[x][off_scale & (rows["unfinished"] > 0)]):
        axes.scatter(
            places, [0.02] * len(places), 40, transform=axes.get_xaxis_transform(), **lines.RING
        )
    return keys
