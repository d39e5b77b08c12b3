"""**The contrast with r-K theory.** (a) From equal numbers, far from equilibrium, any cost puts the
producers behind. (b) From one mutant among settled residents, their greater density outweighs a
small cost. Lines are the approximate theory.
"""

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper.requirements import Requirements, SweepWith
from ssr_core.plots import lines
from ssr_core.plots.planes import source_of
from ssr_core.plots.style import COLOURS, PAGE_WIDTH

REQUIRES = Requirements(
    {
        "fig_r_k_equal": SweepWith(("epsilon",), from_counts=True),
        "fig_r_k_mutant": SweepWith(("epsilon",)),
    },
    varies=("epsilon",),
)


def draw(equal: pd.DataFrame, mutant: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 3.2))
    panels = figure.subplots(1, 2)
    titles = [
        rf"$\bf(a)$ From {equal['start_X'].iloc[0]:.0f} of each: birth rate decides",
        r"$\bf(b)$ From one mutant: density counts too",
    ]
    for axes, table, title in zip(panels, (equal, mutant), titles, strict=True):
        lines.draw_probabilities(axes, table, "epsilon")
        if len(ahead := table["epsilon"][table["favoured"] == "X"]) > 2:
            span = ahead.min(), ahead.max()
            axes.axvspan(*span, color=COLOURS[0], alpha=0.08, lw=0, label="producers X favoured")
        axes.set(xlabel=r"cost $\varepsilon$ (fraction of birth rate)", ylim=(0, None))
        axes.set_title(f"{title}\n{source_of(table)}")
    panels[0].set(ylabel="probability of taking over", ylim=(0, 1))
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
