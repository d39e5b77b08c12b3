"""**Where the theory fails.** (a, b) Its relative error against precise estimates; a hatched cell
has the theory inside its interval. (c, d) The true boundary beside the predicted one. The mottling
and the scatter come from rounding the residents to whole numbers.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer, ColorizingArtist
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ssr_core.paper.maps import MASKED, label_plane
from ssr_core.paper.requirements import PLANE, Requirements, SweepWith
from ssr_core.plots import planes
from ssr_core.plots.lines import POINTS
from ssr_core.plots.style import COLOURS, PAGE_WIDTH, signed_numbers

REQUIRES = Requirements(
    {"precise": SweepWith(PLANE), "precise_boundary": SweepWith(("p_x",), searches=True)},
    varies=PLANE,
    usual=True,
)


def draw(cells: pd.DataFrame, boundary: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 5.6))
    (left, right), (lines, gaps) = figure.subplots(2, 2)
    _draw_errors(figure, {"X": left, "Y": right}, cells)
    _draw_boundary(lines, gaps, boundary.sort_values("p_x"))
    figure.suptitle(f"Precise values in (a) and (b): {planes.source_of(cells).lower()}", size=8)
    keys = planes.marks_in([cells], MASKED)
    keys[0].set_label("the theory is inside the interval")
    figure.legend(handles=keys, loc="outside lower left", ncols=3)
    return figure


def _draw_errors(figure: Figure, panels: dict[str, Axes], cells: pd.DataFrame) -> None:
    theory = cells["theory_probability"]
    cells = cells.assign(
        error=100 * (theory / cells["probability"].where(cells["probability"] > 0) - 1),
        within=theory.between(cells["ci_low"], cells["ci_high"]),
    )
    largest = np.fmax(cells["error"][~cells["within"]].abs().max(), 1)
    scale = Colorizer("PuOr_r", AsinhNorm(largest / 3, vmin=-largest, vmax=largest))
    for letter, (invader, axes) in zip("ab", panels.items(), strict=True):
        errors, within = (planes.grid(cells, name, *PLANE, invader) for name in ("error", "within"))
        planes.draw_cells(axes, cells, errors, within.to_numpy(bool), scale)
        label_plane(axes)
        axes.set_title(rf"$\bf({letter})$ Error of the theory's $\phi_{invader.lower()}$")
    ticks = MaxNLocator(6, symmetric=True)
    bar = figure.colorbar(
        ColorizingArtist(scale), ax=list(panels.values()), ticks=ticks, format=signed_numbers()
    )
    bar.long_axis.set_minor_locator(NullLocator())
    bar.set_label("theory / precise − 1 (%, arcsinh scale)")


def _draw_boundary(lines: Axes, gaps: Axes, boundary: pd.DataFrame) -> None:
    p_x, true, root = (boundary[name] for name in ("p_x", "critical_value", "theory_critical_cost"))
    reach = [true - boundary["ci_low"], boundary["ci_high"] - true]
    for axes, baseline in [(lines, 0 * root), (gaps, root)]:
        axes.plot(p_x, root - baseline, label=r"theory: $\phi_x = \phi_y$", **planes.ROOT)
        leading = boundary["theory_leading_critical_cost"] - baseline
        axes.plot(p_x, leading, label="theory: leading order", **planes.LEADING_ORDER)
        label = f"true ({boundary['method'].iloc[0]}), 95%"
        axes.errorbar(p_x, true - baseline, reach, label=label, color=COLOURS[0], **POINTS)
        label_plane(axes)
    lines.set_title(r"$\bf(c)$ Producers win below the boundary")
    lines.legend(loc="upper left")
    gaps.set_title(r"$\bf(d)$ The boundary less the theory's")
    gaps.set_ylabel(r"critical $\varepsilon$ less the theory's")
