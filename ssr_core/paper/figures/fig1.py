"""**Fig 1.** (a) Stochastic paths collapse onto the slow manifold and then wander along it, while
the deterministic flow leads to the non-producers. The flow is drawn with the public good at its
steady level. (b) With no cost, equal and opposite fluctuations α return to the points β, whose mean
is shifted towards the producers. The ellipse is one standard deviation after half a generation,
0.5/b.
"""

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ssr_core.paper.phenotype_plane import MANIFOLD, Fluctuation, Line, draw_flow, without_cost
from ssr_core.paper.requirements import PathsWith, Requirements
from ssr_core.plots.style import PAGE_WIDTH, path_source

REQUIRES = Requirements({"fig1_paths": PathsWith(well_mixed=True)})


def draw(paths: pd.DataFrame) -> Figure:
    record = paths.attrs["provenance"]
    values, start = record["parameters"], record["start"]
    figure = Figure(figsize=(PAGE_WIDTH, 3.4))
    left, right = figure.subplots(1, 2)

    draw_flow(left, values, 0, 1.6)
    both = paths[(paths["X"] > 0) & (paths["Y"] > 0) & (paths["time"] > 0)]
    edges = [np.arange(-0.5, left.get_xlim()[1] + 2, 2), np.arange(-0.5, left.get_ylim()[1] + 2, 1)]
    visits = np.histogram2d(both["X"], both["Y"], edges)[0].T
    oranges = LinearSegmentedColormap.from_list("", ["#FFF6E5", "#F5C35B", "#E07B00"])
    norm = LogNorm(1, max(visits.max(), 10))
    mesh = left.pcolormesh(*edges, visits, cmap=oranges, norm=norm, zorder=0, rasterized=True)
    figure.colorbar(mesh, ax=left, pad=0.02, aspect=25, label="samples with both phenotypes alive")
    [origin] = left.plot(start["X"], start["Y"], "k*", markersize=6, label="start of the paths")
    source = f"{record['runs']:,} runs, {path_source(paths)}"
    left.set_title(rf"$\bf(a)$ $\varepsilon = {values['epsilon']:g}$; {source}")

    line, fluctuation = Line.of(values), Fluctuation.of(values)
    draw_flow(right, without_cost(values), 0.15, 0.85)
    fluctuation.draw(right, line, (r"$\alpha$", r"$\beta$"))
    right.set_title(r"$\bf(b)$ No cost: the projection bias")
    keys = [
        Line2D([], [], color="0.45", linewidth=0.5, label="deterministic flow"),
        Line2D([], [], label="slow manifold (leading order)", **MANIFOLD),
        origin,
        *right.get_legend_handles_labels()[0],
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    return figure
