"""Fig 5: how a non-producer Y, a producer X and a hyper-producer U rank, pair by pair."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.ndimage import distance_transform_edt

from ssr_core.figures.planes import grid, source_of
from ssr_core.figures.style import PAGE_WIDTH, label_plane

_PAIRS = ["XY", "UY", "UX"]  # in the order of the sweeps
_CORNERS = {"X": (0.0, 0.87), "Y": (-0.5, 0.0), "U": (0.5, 0.0)}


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
    figure = Figure(figsize=(PAGE_WIDTH, 4.5))
    top, bottom = figure.subfigures(2, 1, height_ratios=[3.1, 1.4])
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
        r"$a_b \varepsilon$. Arrows point away from the likelier invader of a pair.",
        fontsize=7,
    )
    return figure


def _draw_regions(axes: Axes, tables: list[pd.DataFrame]) -> set[str]:
    """Colour and letter each ranking's region, and return the letters that occur."""
    leads, winners = (
        [grid(table, column, "production", "cost") for table in tables]
        for column in ("difference", "favoured")
    )
    x, y = leads[0].columns.to_numpy(), leads[0].index.to_numpy()
    masked = np.any([grid(table, "masked", "production", "cost") for table in tables], axis=0)
    axes.pcolormesh(x, y, np.where(masked, 0, np.nan), cmap="gray", vmin=0, vmax=1, rasterized=True)
    found = set()
    for letter, ranking in RANKINGS.items():
        # In each sweep the model's X plays the first of the pair.
        first_wins = [
            winner == pair[0] for winner, pair in zip(ranking.winners, _PAIRS, strict=True)
        ]
        inside = np.all(
            [
                won == ("X" if first else "Y")
                for won, first in zip(winners, first_wins, strict=True)
            ],
            axis=0,
        )
        if inside.any():
            found.add(letter)
            margins = [
                lead if first else -lead for lead, first in zip(leads, first_wins, strict=True)
            ]
            _fill(axes, x, y, np.min(margins, axis=0), ranking.colour)
            _letter(axes, x, y, inside, letter)
    for lead in leads:
        if lead.min(axis=None) < 0 < lead.max(axis=None):
            axes.contour(x, y, lead, levels=[0], colors="black", linewidths=0.7)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    label_plane(axes)
    return found


def _fill(axes: Axes, x: Any, y: Any, margin: Any, colour: str) -> None:
    axes.contourf(x, y, margin, levels=[0, 2], colors=[to_rgba(colour, 0.85)])


def _letter(axes: Axes, x: Any, y: Any, inside: Any, letter: str) -> None:
    """Put the letter at the point deepest inside its region."""
    depth = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.4}
    axes.text(
        x[column], y[row], letter, ha="center", va="center", weight="bold", size=7, bbox=badge
    )


def _draw_triangle(axes: Axes, letter: str, occurs: bool) -> None:
    ranking, ink = RANKINGS[letter], "black" if occurs else "0.45"
    corners = np.array(list(_CORNERS.values()))
    centre = corners.mean(axis=0)
    if occurs:
        axes.add_patch(
            Polygon(centre + 0.7 * (corners - centre), color=ranking.colour, alpha=0.85, lw=0)
        )
    for winner, pair in zip(ranking.winners, _PAIRS, strict=True):
        arrow = {
            "arrowstyle": "-|>",
            "color": ink,
            "lw": 0.7,
            "shrinkA": 5,
            "shrinkB": 4,
            "mutation_scale": 7,
        }
        axes.annotate("", _CORNERS[pair.replace(winner, "")], _CORNERS[winner], arrowprops=arrow)
    for phenotype, corner in _CORNERS.items():
        axes.text(*corner, phenotype, ha="center", va="center", color=ink)
    caption = ranking.order if occurs else f"{ranking.order}\n(not found)"
    axes.text(0, -0.22, caption, ha="center", va="top", size=7, color=ink)
    axes.set_title(letter, loc="center", weight="bold", color=ink, pad=2)
    axes.set(xlim=(-0.7, 0.7), ylim=(-0.6, 1.05), aspect="equal")
    axes.set_axis_off()
