"""**The Lotka-Volterra model.** X crowds its neighbours less than Y does, and pays a cost. Its
approximate closed forms are beside simulation, with equal turnover and with X born and dying
faster. The last panel is the critical cost: faster turnover takes X's advantage away.
"""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper.requirements import Requirements, SweepWith
from ssr_core.plots import lines
from ssr_core.plots.planes import source_of
from ssr_core.plots.style import PAGE_WIDTH

REQUIRES = Requirements(
    {
        "fig_lotka_volterra": SweepWith(("turnover", "epsilon"), model="lotka_volterra"),
        "fig_lotka_volterra_boundary": SweepWith(
            ("turnover",), searches=True, model="lotka_volterra"
        ),
    },
    varies=("turnover", "epsilon"),
)


def draw(cells: pd.DataFrame, boundary: pd.DataFrame) -> Figure:
    groups: list[tuple[Any, pd.DataFrame]] = list(cells.groupby("turnover"))
    figure = Figure(figsize=(PAGE_WIDTH, 3.1))
    *panels, last = figure.subplots(1, len(groups) + 1)
    for letter, axes, (turnover, rows) in zip("abcdefghij", panels, groups, strict=False):
        lines.draw_probabilities(axes, rows, "epsilon")
        title = f"$X$'s extra turnover: {turnover:g}" if turnover else "Equal turnover"
        axes.set(xlabel=r"cost $\varepsilon$", ylim=(0, 1.05 * cells["ci_high"].max()))
        axes.set_title(rf"$\bf({letter})$ {title}")
    panels[0].set_ylabel(r"invasion probability $\phi$")
    lines.draw_critical_values(last, boundary, "turnover")
    last.axhline(0, color="0.8", linewidth=0.5, zorder=0)
    last.set(xlabel="$X$'s extra turnover", ylabel=r"critical $\varepsilon$")
    last.set_title(rf"$\bf({chr(ord('a') + len(panels))})$ $X$ wins below")
    last.legend(loc="upper right", fontsize=6, handlelength=1.6)
    sources = f"Probabilities: {source_of(cells).lower()}. Roots: {source_of(boundary).lower()}."
    figure.suptitle(sources, size=7)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
