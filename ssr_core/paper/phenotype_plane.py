"""The public-good model in the plane of X and Y, and the projection onto its manifold."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from ssr_core.model.equilibria import Floats
from ssr_core.model.files import load_model
from ssr_core.model.rates import flow, smooth_rates
from ssr_core.paper.closed_forms import closed_forms
from ssr_core.plots.style import Look

NOISE = "#E69F00"
MANIFOLD: Look = {"color": "black", "linewidth": 1, "dashes": (4, 2)}


def with_good(values: Mapping[str, float], x: Any, y: Any) -> Floats:
    """Counts by (..., species), with Q at the level that X and Y sustain."""
    return np.stack([x, y, (values["p_x"] * x + values["p_y"] * y) / values["delta"]], axis=-1)


def draw_flow(axes: Axes, values: Mapping[str, float], low: float, high: float) -> None:
    """Streamlines, and the manifold to leading order in ε, from `low` to `high` times each N."""
    line = Line.of(values)
    x, y = np.meshgrid(*(np.linspace(low * size, high * size, 200) for size in line))
    u, v, _ = np.moveaxis(flow(load_model(), values, with_good(values, x, y)), -1, 0)
    axes.streamplot(x, y, u, v, density=0.7, color="0.45", linewidth=0.5, arrowsize=0.6)
    axes.plot([0, line.n_x], [line.n_y, 0], **MANIFOLD)
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    axes.set(xlabel="producers $X$", ylabel="non-producers $Y$")


def without_cost(values: Mapping[str, float]) -> dict[str, float]:
    return {**values, "epsilon": values["epsilon_y"]}


class Line(NamedTuple):
    """The fixed points when there is no cost. The flow then runs along rays from the origin."""

    n_x: float
    n_y: float

    @classmethod
    def of(cls, values: Mapping[str, float]) -> "Line":
        theory = closed_forms(without_cost(values))
        return cls(theory.n_x, theory.n_y)

    def project(self, x: Any, y: Any) -> tuple[Any, Any]:
        crowding = x / self.n_x + y / self.n_y
        return x / crowding, y / crowding


class Fluctuation(NamedTuple):
    """The Gaussian spread of X and Y from the middle of the line, in half a generation."""

    centre: Any
    spread: Floats
    seconds: float

    @classmethod
    def of(cls, values: Mapping[str, float]) -> "Fluctuation":
        model, centre, seconds = load_model(), np.array(Line.of(values)) / 2, 0.5 / values["b"]
        rates = smooth_rates(model, without_cost(values), with_good(values, *centre))
        return cls(centre, np.sqrt(seconds * rates @ model.changes[:, :2] ** 2), seconds)

    def draw(self, axes: Axes, line: Line, names: tuple[str, str]) -> None:
        """The ellipse, its top and bottom, and where the flow takes those two."""
        ellipse = Ellipse(self.centre, *2 * self.spread, color=NOISE, alpha=0.45, lw=0, zorder=2)
        axes.add_patch(ellipse)
        arrow = {"arrowstyle": "-|>", "color": "black", "lw": 0.7, "shrinkA": 1.5, "shrinkB": 1.5}
        landings = []
        for side in (1, -1):
            away = self.centre + self.spread * (0, side)
            landings.append(back := line.project(*away))
            axes.annotate("", away, self.centre, arrowprops=arrow | {"ls": (0, (2, 1.5))}, size=7)
            axes.annotate("", back, away, arrowprops=arrow, size=7)
            for point, name, shift in [
                (away, names[0], (0, 7 * side)),
                (back, names[1], (-8 * side, -5 * side)),
            ]:
                axes.plot(*point, "ko", markersize=2.5, zorder=4)
                axes.annotate(
                    name, point, shift, textcoords="offset points", ha="center", va="center"
                )
        axes.plot(*self.centre, "ko", markersize=3, zorder=4, label="where the fluctuation starts")
        mean = np.mean(landings, axis=0)
        label = f"mean of the two {names[1]}"
        axes.plot(*mean, "D", color="#0072B2", markersize=3, zorder=5, label=label)
