"""**Fig 3.** The same difference on a lattice. The approximate theory assumes rare dispersal and no
diffusion, as in (a). Panel (b) has the paper's values for yeast, (c) fast dispersal and (d) fast
diffusion. Each has its simulated boundary beside the theory's.
"""

import textwrap
from collections import defaultdict

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper import maps
from ssr_core.paper.requirements import PLANE, Requirements, SweepWith
from ssr_core.plots import planes
from ssr_core.plots.style import PAGE_WIDTH, scientific

REQUIRES = Requirements(
    dict.fromkeys(
        ["fig3_theory", "fig3a", "fig3b", "fig3c", "fig3d"],
        SweepWith(PLANE, by_theory=None, on_lattice=True),
    ),
    varies=(*PLANE, "m", "D"),
    usual=True,
)


def draw(theory: pd.DataFrame, *simulations: pd.DataFrame) -> Figure:
    tables = [theory, *simulations]
    figure = Figure(figsize=(PAGE_WIDTH, 4.9))
    axes = figure.subplot_mosaic([["theory", "a", "b"], ["key", "c", "d"]])
    scale = planes.shared_scale(tables)
    maps.draw_plane(axes["theory"], theory, theory, scale)
    axes["theory"].set_title(f"{planes.source_of(theory)}\nrare dispersal, no diffusion")
    for letter, table in zip("abcd", simulations, strict=True):
        maps.draw_plane(axes[letter], table, theory, scale)
        rates = [rf"${name} = {scientific(table[name].max())}$" for name in ("m", "D")]
        axes[letter].set_title(rf"$\bf({letter})$ {', '.join(rates)}", fontsize=7.5)
    for letter in "abd":
        axes[letter].set_ylabel("")

    key = axes["key"]
    key.set_axis_off()
    bar = key.inset_axes((0, 0.93, 1, 0.06))
    label = maps.advantage_label(r"\Pi")
    planes.add_colour_bar(figure, scale, label, cax=bar, orientation="horizontal")
    entries = maps.legend_entries(tables, r"\Pi", r"$C \to \infty$")
    key.legend(handles=entries, loc="upper left", bbox_to_anchor=(-0.2, 0.6)).set_in_layout(False)
    panels_by_source: dict[str, str] = defaultdict(str)
    for letter, table in zip("abcd", simulations, strict=True):
        panels_by_source[planes.source_of(table)] += letter
    sources = [
        textwrap.fill(f"{source}." if len(letters) == 4 else f"({letters}) {source}.", 46)
        for source, letters in panels_by_source.items()
    ]
    lattice = f"{theory['lattice'].iloc[0].replace('x', '×')} periodic lattice;"
    note = "\n".join([*sources, lattice + r" $m$, $D$ per neighbour, in $\mathrm{s}^{-1}$."])
    key.text(-0.22, -0.2, note, fontsize=6.5, va="bottom", in_layout=False, linespacing=1.4)
    return figure
