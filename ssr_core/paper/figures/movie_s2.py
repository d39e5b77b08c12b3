"""**Movie S2.** Which patches hold one phenotype and which hold both, through the run of Fig 4."""

from pathlib import Path

import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from ssr_core.paper.lattice_frames import Frames
from ssr_core.paper.requirements import MOVIE, Requirements
from ssr_core.plots.style import COLOURS

REQUIRES = Requirements({"fig4_paths": None}, suffixes=MOVIE)

_KINDS = {
    "empty": "white",
    "producers only": COLOURS[0],
    "non-producers only": COLOURS[1],
    "mixed": "#B5C4B1",
}


def write(tables: list[pd.DataFrame], outputs: list[Path]) -> None:
    frames, figure = Frames(tables[0]), Figure(figsize=(4.2, 4.5), dpi=110)

    def kinds(sample: int) -> ArrayLike:
        x, y = frames.counts(sample)
        return (x > 0) + 2 * (y > 0)

    axes = figure.subplots(subplot_kw={"xticks": [], "yticks": []})
    colours = ListedColormap(list(_KINDS.values()))
    image = axes.imshow(kinds(0), colours, vmin=-0.5, vmax=3.5, interpolation="nearest")
    keys = [Patch(facecolor=c, edgecolor="black", lw=0.4, label=kind) for kind, c in _KINDS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, columnspacing=1)
    frames.film(image, kinds, outputs[0])
