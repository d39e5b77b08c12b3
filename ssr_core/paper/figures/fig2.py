"""**Fig 2.** The producers' invasion probability less the non-producers', in one well-mixed patch:
the approximate theory beside simulation. Below the lines, noise reverses deterministic selection.
In a hatched cell the sign is not resolved.
"""

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper import maps
from ssr_core.paper.requirements import PLANE, Requirements, SweepWith
from ssr_core.plots import planes
from ssr_core.plots.style import PAGE_WIDTH

REQUIRES = Requirements(
    dict.fromkeys(["fig2_theory", "fig2"], SweepWith(PLANE, by_theory=None)),
    varies=PLANE,
    usual=True,
)


def draw(theory: pd.DataFrame, simulation: pd.DataFrame) -> Figure:
    tables = [theory, simulation]
    figure = Figure(figsize=(PAGE_WIDTH, 3.3))
    panels = list(figure.subplots(1, 2))
    scale = planes.shared_scale(tables)
    for axes, table in zip(panels, tables, strict=True):
        maps.draw_plane(axes, table, theory, scale)
        axes.set_title(planes.source_of(table))
    panels[1].set_ylabel("")
    label = maps.advantage_label(r"\phi")
    planes.add_colour_bar(figure, scale, label, ax=panels, pad=0.02, aspect=25)
    entries = maps.legend_entries(tables, r"\phi", "leading order")
    figure.legend(handles=entries, loc="outside lower center", ncols=2)
    return figure
