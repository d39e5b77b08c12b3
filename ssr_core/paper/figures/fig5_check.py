"""**Fig 5, checked.** Above, each circle is the ranking found by simulating all three pairs, on the
theory's region: a circle that blends in agrees with it. Below, the simulated differences against
the approximate theory's, at the same points.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper import scenarios
from ssr_core.paper.figures.fig5 import draw_regions
from ssr_core.paper.requirements import PLANE, Requirements, SweepWith
from ssr_core.plots.lines import POINTS
from ssr_core.plots.planes import source_of
from ssr_core.plots.style import PAGE_WIDTH

REQUIRES = Requirements(
    {
        **dict.fromkeys(["fig5_xy", "fig5_uy", "fig5_ux"]),
        "fig5_check_xy": SweepWith(("production", "cost"), grid_of="fig5_check_ux"),
        "fig5_check_uy": SweepWith(("production", "cost", "a_p", "a_b"), grid_of="fig5_check_ux"),
        "fig5_check_ux": SweepWith(("production", "cost", "a_p", "a_b"), grid_of="fig5_check_ux"),
    },
    varies=(*PLANE, "p_y", "epsilon_y"),
)


def draw(*tables: pd.DataFrame) -> Figure:
    theory, simulated = tables[:3], tables[3:]
    points = scenarios.rank(*simulated)
    settings = scenarios.settings(*theory)
    figure = Figure(figsize=(PAGE_WIDTH, 6.4))
    top, bottom = figure.subfigures(2, 1, height_ratios=[4, 2.4], squeeze=False).flat
    panels = top.subplots(1, len(settings), squeeze=False)[0]
    for axes, ((a_b, a_p), pairs) in zip(panels, settings.items(), strict=True):
        draw_regions(axes, pairs, lettered=False)
        here = points[(points["a_b"] == a_b) & (points["a_p"] == a_p)]
        for production, cost, letter in here[["production", "cost", "scenario"]].to_numpy():
            colour = scenarios.RANKINGS[letter].colour if letter in scenarios.RANKINGS else "white"
            scenarios.badge(axes, production, cost, letter, colour)
        axes.set_title(f"$a_b = {a_b:g}$, $a_p = {a_p:g}$")
        axes.label_outer()
    top.suptitle(
        f"Regions: theory (approximate). Circles: {source_of(simulated[0]).lower()}; "
        "? is unresolved at 95%.",
        size=8,
    )

    for axes, pair, table in zip(bottom.subplots(1, 3), scenarios.PAIRS, simulated, strict=True):
        rows = table[table["invader"] == "X"]
        value = rows["difference"]
        reach = np.array([value - rows["difference_low"], rows["difference_high"] - value])
        axes.errorbar(rows["theory_difference"], value, reach, color="black", **POINTS)
        axes.axline((0, 0), slope=1, color="0.6", linewidth=0.6, zorder=0)
        for across in (axes.axhline, axes.axvline):
            across(0, color="0.85", linewidth=0.5, zorder=0)
        axes.set(xlabel="theory (approximate)", ylabel="simulation, 95%")
        axes.set_title(rf"$\phi_{{{pair[0]}|{pair[1]}}} - \phi_{{{pair[1]}|{pair[0]}}}$")
    return figure
