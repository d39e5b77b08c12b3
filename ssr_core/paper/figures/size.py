"""**The reversal against system size.** Noise fades as a patch grows, so the producers' cost comes
to decide. (a) In small patches they lead. (b) In large ones their chance falls far below what
counting wins could measure. Lines are the approximate theory, and bars are 95% intervals.
"""

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper.requirements import Requirements, SweepWith
from ssr_core.plots import lines
from ssr_core.plots.planes import source_of
from ssr_core.plots.style import PAGE_WIDTH, scientific

REQUIRES = Requirements({"fig_size": SweepWith(("R",))}, varies=("R",))

_SMALL = 3  # R, up to which the first panel goes
_RAREST_COUNTED = 1e-9  # one win in a billion runs


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 3.2))
    small, whole = figure.subplots(1, 2)
    is_small = table["R"] <= max(_SMALL, table["R"].min())
    for axes, rows in [(small, table[is_small]), (whole, table)]:
        lines.draw_probabilities(axes, rows, "R")
        axes.set(xlabel="linear size of the patch $R$", yscale="log")
    if table["probability"].min() < _RAREST_COUNTED:
        label = "one win in a billion runs"
        whole.axhline(_RAREST_COUNTED, color="0.6", linewidth=0.7, linestyle=":", label=label)
    cell = table.iloc[0]
    values = rf"$p_x = {scientific(cell['p_x'])}$, $\varepsilon = {cell['epsilon']:g}$"
    small.set(ylabel="invasion probability", title=r"$\bf(a)$ Small patches" + f"\n{values}")
    whole.set_title(r"$\bf(b)$ All sizes" + f"\n{source_of(table)}")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
