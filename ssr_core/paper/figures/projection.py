"""**The projection.** (a) With no cost, the flow returns a fluctuation to the centre manifold along
a ray from the origin. (b) So symmetric Gaussian noise leaves a skewed distribution on the manifold,
whose mean has moved towards the producers. This is the approximation that the theory rests on.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import norm

from ssr_core.paper.phenotype_plane import MANIFOLD, NOISE, Fluctuation, Line
from ssr_core.paper.requirements import Requirements
from ssr_core.plots.style import COLOURS, PAGE_WIDTH, scientific

REQUIRES = Requirements({"fig1_paths": None})

_QUANTILES = norm.ppf((np.arange(1500) + 0.5) / 1500)


def draw(paths: pd.DataFrame) -> Figure:
    values = paths.attrs["provenance"]["parameters"]
    line, fluctuation = Line.of(values), Fluctuation.of(values)
    figure = Figure(figsize=(PAGE_WIDTH, 3.1))
    diagram, result = figure.subplots(1, 2)

    diagram.plot([0, line.n_x], [line.n_y, 0], label="centre manifold", **MANIFOLD)
    for side in (1, -1):
        x, y = fluctuation.centre + fluctuation.spread * (0, side)
        diagram.axline((0, 0), (x, y), color="0.7", linewidth=0.5, zorder=1)
    fluctuation.draw(diagram, line, ("$x^{(1)}$", "$x^{(2)}$"))
    diagram.set(xlim=(0, 1.05 * line.n_x), ylim=(0, 1.3 * line.n_y))
    diagram.set(xlabel="producers $X$", ylabel="non-producers $Y$")
    diagram.set_title(r"$\bf(a)$ Fluctuations return along rays from the origin")
    diagram.legend(loc="upper left")

    x, y = (mean + sd * _QUANTILES for mean, sd in zip(*fluctuation[:2], strict=True))
    landed = line.project(*np.meshgrid(x.clip(0), y.clip(1e-9)))[0].ravel()
    result.hist(landed, 70, density=True, color=NOISE, alpha=0.6, histtype="stepfilled")
    if (lost := (y <= 0).mean()) > 0.002:
        place = (line.n_x, result.get_ylim()[1] / 4)
        result.annotate(f"$Y$ is lost\n({lost:.1%})", place, ha="right", va="bottom", size=7)
    start, mean = fluctuation.centre[0], landed.mean()
    result.axvline(start, color="black", linewidth=0.9, label=f"start: {start:.1f}")
    result.axvline(mean, color=COLOURS[0], linewidth=0.9, label=f"mean: {mean:.1f}")
    result.set(xlabel="producers $X$, back on the manifold", ylabel="probability density")
    result.set_title(rf"$\bf(b)$ After Gaussian noise of ${scientific(fluctuation.seconds)}$ s")
    result.legend(loc="upper right")
    return figure
