"""The Lotka-Volterra model's closed forms against simulation, at each turnover."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.figures import lines
from ssr_core.figures.planes import source_of
from ssr_core.figures.style import PAGE_WIDTH


def draw(cells: pd.DataFrame, boundary: pd.DataFrame) -> Figure:
    groups: list[tuple[Any, pd.DataFrame]] = list(cells.groupby("turnover"))
    figure = Figure(figsize=(PAGE_WIDTH, 3.1))
    *panels, last = figure.subplots(1, len(groups) + 1)
    for letter, axes, (turnover, own) in zip("abcdefghij", panels, groups, strict=False):
        lines.draw_probabilities(axes, own, "epsilon")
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
