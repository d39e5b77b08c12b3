"""Fig 2: selection reversal in one well-mixed patch."""

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.figures import planes
from ssr_core.figures.style import PAGE_WIDTH


def draw(theory: pd.DataFrame, simulation: pd.DataFrame) -> Figure:
    tables = [theory, simulation]
    figure = Figure(figsize=(PAGE_WIDTH, 3.3))
    panels = list(figure.subplots(1, 2))
    scale = planes.shared_scale(tables)
    for axes, table in zip(panels, tables, strict=True):
        planes.draw_plane(axes, table, theory, scale)
        axes.set_title(planes.source_of(table))
    panels[1].set_ylabel("")
    planes.add_colour_bar(
        figure, scale, planes.advantage_label(r"\phi"), ax=panels, pad=0.02, aspect=25
    )
    entries = planes.legend_entries(tables, r"\phi", "leading order")
    figure.legend(handles=entries, loc="outside lower center", ncols=3)
    return figure
