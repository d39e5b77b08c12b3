"""A plot of any entry under `paths`: a panel for each species, with some runs and their mean."""

import math

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.plots.style import COLOURS, PAGE_WIDTH, path_source

_MOST_RUNS = 20
_MOST_PANELS = 12


def draw(table: pd.DataFrame) -> Figure:
    record, names = table.attrs["provenance"], table.columns[2:]
    runs, totals = record["runs"], "; totals over the patches" if record["lattice"] else ""
    columns = min(len(names), 3)
    rows = math.ceil(min(len(names), _MOST_PANELS) / columns)
    figure = Figure(figsize=(PAGE_WIDTH, 0.5 + 2 * rows))
    for index, name in enumerate(names[:_MOST_PANELS], 1):
        axes = figure.add_subplot(rows, columns, index)
        paths = table.pivot(index="time", columns="run", values=name)
        axes.plot(paths.iloc[:, :_MOST_RUNS], color=COLOURS[0], linewidth=0.5, alpha=0.35)
        axes.plot(paths.mean(axis=1), color="black", linewidth=1.1)
        axes.set(xlabel="time", ylabel=name)
    shown = f"; {min(runs, _MOST_RUNS)} runs, and in black the mean of {runs:,}" if runs > 1 else ""
    more = f"; the first {_MOST_PANELS} columns" if len(names) > _MOST_PANELS else ""
    figure.suptitle(f"{table.attrs['name']}: {path_source(table)}{totals}{shown}{more}", size=8)
    return figure
