"""The eight ways in which a non-producer Y, a producer X and a hyper-producer U can rank."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Polygon

from ssr_core.plots.style import Look

PAIRS = ["XY", "UY", "UX"]  # in the order of the sweeps
_CORNERS = {"X": (0.0, 0.87), "Y": (-0.5, 0.0), "U": (0.5, 0.0)}


class Ranking(NamedTuple):
    winners: str  # of each of PAIRS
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


def settings(
    xy: pd.DataFrame, uy: pd.DataFrame, ux: pd.DataFrame
) -> dict[tuple[float, float], list[pd.DataFrame]]:
    """The three tables' rows for each (a_b, a_p)."""
    return {
        (a_b, a_p): [xy, *(t[(t["a_b"] == a_b) & (t["a_p"] == a_p)] for t in (uy, ux))]
        for a_b, a_p in dict.fromkeys(zip(uy["a_b"], uy["a_p"], strict=True))
    }


def rank(xy: pd.DataFrame, uy: pd.DataFrame, ux: pd.DataFrame) -> pd.DataFrame:
    """Each unmasked point, the letters that are `possible` there, and its `scenario`, or "?"."""
    place = ["production", "cost", "a_b", "a_p"]
    points = uy[place].drop_duplicates()
    for pair, table in zip(PAIRS, (xy, uy, ux), strict=True):
        rows = table[(table["invader"] == "X") & ~table["masked"]]
        winners = rows["favoured"].map({"X": pair[0], "Y": pair[1]}).fillna("?")
        shared = [name for name in place if name in rows]
        points = points.merge(rows[shared].assign(**{pair: winners}))
    possible = [
        "".join(
            letter
            for letter, ranking in RANKINGS.items()
            if all(seen in (won, "?") for seen, won in zip(found, ranking.winners, strict=True))
        )
        for found in points[PAIRS].to_numpy()
    ]
    scenario = [letters if len(letters) == 1 else "?" for letters in possible]
    return points.assign(possible=possible, scenario=scenario)


def badge(axes: Axes, x: float, y: float, letter: str, colour: str = "white") -> None:
    circle = {"boxstyle": "circle,pad=0.15", "facecolor": colour, "linewidth": 0.4}
    ink = "white" if sum(to_rgb(colour)) < 1.2 else "black"
    font: Look = {"size": 6.5, "weight": "bold", "color": ink}
    axes.text(x, y, letter, ha="center", va="center_baseline", bbox=circle, **font)


def draw_triangle(axes: Axes, letter: str, occurs: bool) -> None:
    ranking, ink = RANKINGS[letter], "black" if occurs else "0.45"
    corners = np.array(list(_CORNERS.values()))
    centre = corners.mean(axis=0)
    if occurs:
        axes.add_patch(Polygon(centre + 0.7 * (corners - centre), facecolor=ranking.colour))
    arrow = {"arrowstyle": "-|>", "color": ink, "lw": 0.7, "shrinkA": 6, "shrinkB": 5}
    for winner, pair in zip(ranking.winners, PAIRS, strict=True):
        head, tail = _CORNERS[pair.replace(winner, "")], _CORNERS[winner]
        axes.annotate("", head, tail, arrowprops=arrow, size=7)
    for phenotype, corner in _CORNERS.items():
        axes.text(*corner, phenotype, ha="center", va="center", color=ink)
    caption = ranking.order if occurs else f"{ranking.order}\n(not found)"
    axes.text(0, -0.22, caption, ha="center", va="top", size=7, color=ink)
    axes.set_title(letter, loc="center", weight="bold", color=ink, pad=2)
    axes.set(xlim=(-0.7, 0.7), ylim=(-0.6, 1.05), aspect="equal")
    axes.set_axis_off()
