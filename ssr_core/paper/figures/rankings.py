"""**The eight rankings** that three phenotypes can have, and how many cells of Fig 5 have each by
the approximate theory. G and H are cyclic.
"""

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper import scenarios
from ssr_core.paper.requirements import PLANE, Requirements
from ssr_core.plots.style import PAGE_WIDTH

REQUIRES = Requirements(
    dict.fromkeys(["fig5_xy", "fig5_uy", "fig5_ux"]), varies=(*PLANE, "p_y", "epsilon_y")
)


def draw(*tables: pd.DataFrame) -> Figure:
    cells = scenarios.rank(*tables)
    planes = cells[cells["scenario"] != "?"].groupby(["a_b", "a_p"])["scenario"]
    figure = Figure(figsize=(PAGE_WIDTH, 4.6))
    for axes, letter in zip(figure.subplots(2, 4).flat, scenarios.RANKINGS, strict=True):
        scenarios.draw_triangle(axes, letter, letter in set(cells["scenario"]))
        shares = [
            f"$a_b = {a_b:g}$, $a_p = {a_p:g}$: {(letters == letter).sum():,} of {len(letters):,}"
            for (a_b, a_p), letters in planes
        ]
        axes.text(0, -0.52, "\n".join(shares), ha="center", va="top", size=6.5, color="0.3")
        axes.set_ylim(-0.85, 1.05)
    figure.supxlabel(
        "Y: non-producer. X: producer. U: hyper-producer. Arrows point away from the likelier "
        "invader.\nCounts are cells of Fig 5's planes, by the theory (approximate).",
        fontsize=7,
    )
    return figure
