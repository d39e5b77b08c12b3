"""**Fig 5.** How a non-producer Y, a producer X and a hyper-producer U rank, pair by pair, by the
approximate theory. U makes a_p times X's good at a_b times its cost.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from ssr_core.model.equilibria import Floats
from ssr_core.paper import scenarios
from ssr_core.paper.maps import label_plane
from ssr_core.paper.requirements import PLANE, Requirements, SweepWith
from ssr_core.paper.scenarios import PAIRS, RANKINGS, Ranking, draw_triangle
from ssr_core.plots.planes import draw_zero_line, grid, source_of
from ssr_core.plots.style import PAGE_WIDTH

REQUIRES = Requirements(
    {
        "fig5_xy": SweepWith(("production", "cost"), by_theory=True, grid_of="fig5_ux"),
        "fig5_uy": SweepWith(
            ("production", "cost", "a_p", "a_b"), by_theory=True, grid_of="fig5_ux"
        ),
        "fig5_ux": SweepWith(
            ("production", "cost", "a_p", "a_b"), by_theory=True, grid_of="fig5_ux"
        ),
    },
    varies=(*PLANE, "p_y", "epsilon_y"),
    usual=True,
)

_PIXELS = 1000


def draw(xy: pd.DataFrame, uy: pd.DataFrame, ux: pd.DataFrame) -> Figure:
    settings = scenarios.settings(xy, uy, ux)
    figure = Figure(figsize=(PAGE_WIDTH * max(len(settings) / 2, 1), 4.5))
    top, bottom = figure.subfigures(2, 1, height_ratios=[3.1, 1.4], squeeze=False).flat
    panels = top.subplots(1, len(settings), squeeze=False)[0]
    found = set()
    for axes, ((a_b, a_p), pairs) in zip(panels, settings.items(), strict=True):
        found |= draw_regions(axes, pairs)
        axes.set_title(f"$a_b = {a_b:g}$, $a_p = {a_p:g}$")
        axes.set_title(source_of(xy), loc="right", fontsize=7)
        axes.label_outer()
    for axes, letter in zip(bottom.subplots(1, len(RANKINGS)), RANKINGS, strict=True):
        draw_triangle(axes, letter, letter in found)
    bottom.supxlabel(
        r"Y: non-producer. X: producer. U: hyper-producer, making $a_p p_x$ at cost "
        r"$a_b \varepsilon$. Arrows point away from the likelier invader."
        + ("\nBlack: unbounded growth." if any(t["masked"].any() for t in (xy, uy, ux)) else ""),
        fontsize=7,
    )
    return figure


def draw_regions(axes: Axes, tables: list[pd.DataFrame], lettered: bool = True) -> set[str]:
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
        if lettered and depth.max() > _PIXELS / 100:  # room for the letter
            row, column = divmod(int(depth.argmax()), _PIXELS)
            scenarios.badge(axes, columns[column], rows[row], letter)
    axes.imshow(image, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    for lead in leads:
        draw_zero_line(axes, lead, 0.5)
    label_plane(axes)
    return found


def _has_ranking(leads: Sequence[Floats | pd.DataFrame], ranking: Ranking) -> NDArray[np.bool_]:
    """Where the ranking holds, given how far the first of each pair leads the second."""
    signs = [1 if won == pair[0] else -1 for won, pair in zip(ranking.winners, PAIRS, strict=True)]
    agrees = [sign * lead > 0 for sign, lead in zip(signs, leads, strict=True)]
    return np.asarray(np.all(agrees, axis=0))
