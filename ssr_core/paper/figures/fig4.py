"""**Fig 4.** (a) Mean numbers per patch on a large lattice, by stochastic simulation and by the
ODE, from the same start. The shaded transient lasts until the deterministic population stops
growing. (b) Producers in each patch of the stochastic run.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ssr_core.paper.lattice_frames import Frames
from ssr_core.paper.requirements import PathsWith, Requirements
from ssr_core.plots.style import COLOURS, PAGE_WIDTH, path_source, scientific
from ssr_core.problem.lattices import Lattice

REQUIRES = Requirements(
    {
        "fig4_paths": PathsWith(frames=True),
        "fig4_ode": PathsWith(deterministic=True, like="fig4_paths"),
    }
)

_STILLS = (0.1, 0.2, 0.4, 0.6, 1.0)  # of the time


def draw(stochastic: pd.DataFrame, deterministic: pd.DataFrame) -> Figure:
    frames, figure = Frames(stochastic), Figure(figsize=(PAGE_WIDTH, 4.7))
    top, bottom = figure.subfigures(2, 1, height_ratios=[3.1, 1.6], squeeze=False).flat
    axes = top.subplots()
    # The collapse onto the manifold is over when the deterministic population stops growing.
    peak = int(np.argmax(deterministic["X"] + deterministic["Y"]))
    end = deterministic["time"].iloc[peak] / 1e6
    transient = axes.axvspan(0, end, color="0.88", label="fast transient")
    for table, dashes in [(stochastic, "solid"), (deterministic, "dashed")]:
        patches = Lattice.from_list(table.attrs["provenance"]["lattice"]).patches
        for _, run in table.groupby("run"):
            for name, colour in zip("XY", COLOURS, strict=True):
                axes.plot(run["time"] / 1e6, run[name] / patches, color=colour, ls=dashes, lw=1.1)
    lines = [
        Line2D([], [], color=COLOURS[0], label="producers $X$"),
        Line2D([], [], color=COLOURS[1], label="non-producers $Y$"),
        Line2D([], [], color="black", lw=1.1, label=f"stochastic ({path_source(stochastic)})"),
        Line2D([], [], color="black", lw=1.1, ls="dashed", label="deterministic (ODE)"),
    ]
    axes.legend(handles=[*lines, transient], loc="upper left", bbox_to_anchor=(0.04, 1))
    axes.set(xlim=(0, frames.times[-1] / 1e6), ylim=(0, None))
    axes.set(xlabel="time ($10^6$ s)", ylabel="individuals per patch")
    values = stochastic.attrs["provenance"]["parameters"]
    rates = ", ".join(f"${name} = {scientific(values[name])}$" for name in ("p_x", "m", "D"))
    axes.set_title(
        rf"$\bf(a)$ {frames.size}; $\varepsilon = {values['epsilon']:g}$; per second, {rates}"
    )

    stills = bottom.subplots(1, len(_STILLS))
    for still, share in zip(stills, _STILLS, strict=True):
        sample = round(share * (len(frames.times) - 1))
        image = frames.show_producers(still, sample)
        still.set_xlabel(f"${frames.times[sample] / 1e6:.3g}{{\\times}}10^6$ s")
    stills[0].set_title(r"$\bf(b)$ The lattice")
    bottom.colorbar(
        image, ax=stills, label="producers", extend="max", shrink=0.85, aspect=12, pad=0.02
    )
    return figure
