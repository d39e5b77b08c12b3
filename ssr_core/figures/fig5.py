"""Fig 5: how a non-producer Y, a producer X and a hyper-producer U rank, pair by pair."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from ssr_core.figures.planes import draw_zero_line, grid, source_of
from ssr_core.figures.style import PAGE_WIDTH, label_plane

_PAIRS = ["XY", "UY", "UX"]  # in the order of the sweeps
_CORNERS = {"X": (0.0, 0.87), "Y": (-0.5, 0.0), "U": (0.5, 0.0)}
_PIXELS = 1000
_BADGE: dict[str, Any] = {
    "ha": "center",
    "va": "center_baseline",
    "size": 6.5,
    "weight": "bold",
    "bbox": {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.4},
}


class Ranking(NamedTuple):
    winners: str  # of each of _PAIRS
    order: str
    colour: str


# The paper's eight scenarios under its letters, in Okabe and Ito's colour-blind-safe palette.
RANKINGS = {
    "A": Ranking("XUX", "X > U > Y", "#0072B2"),
    "B": Ranking("XYX", "X > Y > U", "#56B4E9"),
    "C": Ranking("YUU", "U > Y > X", "#CC79A7"),
    "D": Ranking("XUU", "U > X > Y", "#009E73"),
    "E": Ranking("YYU", "Y > U > X", "#F0E442"),
    "F": Ranking("YYX", "Y > X > U", "#E69F00"),
    "G": Ranking("YUX", "cycle", "#D55E00"),
    "H": Ranking("XYU", "cycle", "#999999"),
}


def draw(xy: pd.DataFrame, uy: pd.DataFrame, ux: pd.DataFrame) -> Figure:
    settings = list(dict.fromkeys(zip(uy["a_b"], uy["a_p"], strict=True)))
    figure = Figure(figsize=(PAGE_WIDTH * max(len(settings) / 2, 1), 4.5))
    top, bottom = figure.subfigures(2, 1, height_ratios=[3.1, 1.4], squeeze=False).flat
    panels = top.subplots(1, len(settings), squeeze=False)[0]
    found = set()
    for axes, (a_b, a_p) in zip(panels, settings, strict=True):
        own = [table[(table["a_b"] == a_b) & (table["a_p"] == a_p)] for table in (uy, ux)]
        found |= _draw_regions(axes, [xy, *own])
        axes.set_title(f"$a_b = {a_b:g}$, $a_p = {a_p:g}$")
        axes.set_title(source_of(xy), loc="right", fontsize=7)
        axes.label_outer()
    for axes, letter in zip(bottom.subplots(1, len(RANKINGS)), RANKINGS, strict=True):
        _draw_triangle(axes, letter, letter in found)
    bottom.supxlabel(
        r"Y: non-producer. X: producer. U: hyper-producer, making $a_p p_x$ at cost "
        r"$a_b \varepsilon$. Arrows point away from the likelier invader."
        + ("\nBlack: unbounded growth." if any(t["masked"].any() for t in (xy, uy, ux)) else ""),
        fontsize=7,
    )
    return figure


def _draw_regions(axes: Axes, tables: list[pd.DataFrame]) -> set[str]:
    """Colour and letter each ranking's region, and return the letters that some cell has."""
    leads = [grid(table, "difference", "production", "cost") for table in tables]
    x, y = leads[0].columns.to_numpy(), leads[0].index.to_numpy()
    extent = (x[0], x[-1], y[0], y[-1])
    # Some regions are thinner than a cell, so signs are read off a finer, interpolated grid.
    rows, columns = np.linspace(y[0], y[-1], _PIXELS), np.linspace(x[0], x[-1], _PIXELS)
    pixels = tuple(np.meshgrid(rows, columns, indexing="ij"))
    fine = [RegularGridInterpolator((y, x), lead.to_numpy())(pixels) for lead in leads]
    image = np.ones((_PIXELS, _PIXELS, 3))
    image[np.isnan(fine).any(axis=0)] = 0  # masked cells are black
    found = set()
    for letter, ranking in RANKINGS.items():
        inside = _has_ranking(fine, ranking)
        image[inside] = to_rgb(ranking.colour)
        if _has_ranking(leads, ranking).any():
            found.add(letter)
        depth = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
        if depth.max() > _PIXELS / 100:  # room for the letter
            row, column = divmod(int(depth.argmax()), _PIXELS)
            axes.text(columns[column], rows[row], letter, **_BADGE)
    axes.imshow(image, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    for lead in leads:
        draw_zero_line(axes, lead, 0.5)
    label_plane(axes)
    return found


def _has_ranking(leads: list[Any], ranking: Ranking) -> Any:
    """Where the ranking holds, given how far the first of each pair leads the second."""
    signs = [1 if won == pair[0] else -1 for won, pair in zip(ranking.winners, _PAIRS, strict=True)]
    return np.all([sign * lead > 0 for sign, lead in zip(signs, leads, strict=True)], axis=0)


def _draw_triangle(axes: Axes, letter: str, occurs: bool) -> None:
    ranking, ink = RANKINGS[letter], "black" if occurs else "0.45"
    corners = np.array(list(_CORNERS.values()))
    centre = corners.mean(axis=0)
    if occurs:
        axes.add_patch(Polygon(centre + 0.7 * (corners - centre), facecolor=ranking.colour))
    arrow = {"arrowstyle": "-|>", "color": ink, "lw": 0.7, "shrinkA": 6, "shrinkB": 5}
    for winner, pair in zip(ranking.winners, _PAIRS, strict=True):
        head, tail = _CORNERS[pair.replace(winner, "")], _CORNERS[winner]
        axes.annotate("", head, tail, arrowprops=arrow, size=7)
    for phenotype, corner in _CORNERS.items():
        axes.text(*corner, phenotype, ha="center", va="center", color=ink)
    caption = ranking.order if occurs else f"{ranking.order}\n(not found)"
    axes.text(0, -0.22, caption, ha="center", va="top", size=7, color=ink)
    axes.set_title(letter, loc="center", weight="bold", color=ink, pad=2)
    axes.set(xlim=(-0.7, 0.7), ylim=(-0.6, 1.05), aspect="equal")
    axes.set_axis_off()
