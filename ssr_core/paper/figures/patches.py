"""**The reversal against the number of patches.** Left: the producers' advantage at the paper's
values for yeast, with the rates of each of Fig 3's panels, per neighbour and second. Points are set
slightly apart, and their 95% intervals are lopsided where one phenotype hardly ever takes over.
Right: the cost below which producers are favoured, at the rates of (a). The approximate theory
assumes rare dispersal and no diffusion, so it speaks for (a) alone. Two patches are a ring, in
which an individual leaves half as fast as on the square lattices.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssr_core.paper.requirements import Requirements, SweepWith
from ssr_core.plots import lines
from ssr_core.plots.planes import LEADING_ORDER, ROOT, WARNED, source_of
from ssr_core.plots.style import MARKERS, PAGE_WIDTH, PALETTE, scientific

REQUIRES = Requirements(
    {
        **dict.fromkeys(
            ["fig_patches_a", "fig_patches_b", "fig_patches_c", "fig_patches_d"],
            SweepWith(("lattice",)),
        ),
        "fig_patches_critical": SweepWith(("lattice",), searches=True),
    },
    varies=("lattice", "p_x", "epsilon", "m", "D"),
)


def draw(*tables: pd.DataFrame) -> Figure:
    *contests, roots = tables
    figure = Figure(figsize=(PAGE_WIDTH, 4.0))
    left, right = figure.subplots(1, 2)
    _draw_advantages(left, contests)
    _draw_roots(right, roots)
    for axes, shown in [(left, contests), (right, [roots])]:
        patches = np.unique(pd.concat(shown)["patches"])
        axes.set(xscale="log", xlabel="number of patches $C$, on a periodic lattice")
        axes.set_xticks(patches, map(str, patches))
        axes.set_xticks([], minor=True)
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.17))
    return figure


def _draw_advantages(axes: Axes, tables: list[pd.DataFrame]) -> None:
    series = [table[table["invader"] == "X"].sort_values("patches") for table in tables]
    label = "theory (approximate): rare dispersal, no diffusion"
    axes.plot(series[0]["patches"], series[0]["theory_difference"], label=label, **ROOT)
    for index, (letter, rows) in enumerate(zip("abcd", series, strict=True)):
        # The title has the first table's cost and production, so the key gives any others.
        others = [name for name in ("p_x", "epsilon") if rows[name].max() != series[0][name].max()]
        lines.draw_estimates(
            axes,
            rows["patches"] * 1.035 ** (index - 1.5),  # apart, so that no bar hides another
            rows.assign(ci_low=rows["difference_low"], ci_high=rows["difference_high"]),
            "difference",
            color=PALETTE[index],
            marker=MARKERS[index],
            label=f"Fig 3({letter}): {_values(rows, 'm', 'D', *others)}",
        )
    cells = pd.concat(series)
    if len(warned := cells[cells["warnings"].notna()]):
        axes.plot(warned["patches"], warned["difference"], **WARNED)
    if len(cut_short := cells[cells["unfinished"] > 0]):
        axes.scatter(cut_short["patches"], cut_short["difference"], 40, **lines.RING)
    axes.axhline(0, color="0.7", linewidth=0.5, zorder=0)
    axes.set_ylabel(r"$\Pi_x - \Pi_y$: producers favoured above 0")
    sources = dict.fromkeys(map(source_of, tables))
    axes.set_title("\n".join([_values(series[0], "p_x", "epsilon"), *sources]))


def _draw_roots(axes: Axes, roots: pd.DataFrame) -> None:
    # The leading order has only two values, so a line between them would mean nothing.
    leading = "theory_leading_critical_cost"
    for label, rows, look in [
        (r"$C \to \infty$", roots[roots["patches"] > 1], LEADING_ORDER),
        ("one patch", roots[roots["patches"] == 1], LEADING_ORDER | {"dashes": (1, 2)}),
    ]:
        for cost in rows[leading].dropna()[:1]:
            axes.axhline(cost, label=f"theory, leading order: {label}", **look)
    lines.draw_critical_values(axes, roots.assign(**{leading: np.nan}), "patches")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.set_ylabel(r"critical cost $\varepsilon$: producers favoured below")
    axes.set_title(f"{_values(roots, 'p_x', 'm', 'D')}\n{source_of(roots)}")


def _values(table: pd.DataFrame, *names: str) -> str:
    cell = table.iloc[0]
    return ", ".join(
        rf"$\varepsilon = {cell[name]:g}$"
        if name == "epsilon"
        else f"${name} = {scientific(cell[name])}$"
        for name in names
    )
