"""Rankings as numbered colours: the hue says who leads, and the tint tells the orders apart."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from scipy.ndimage import distance_transform_edt

from ssr_core.plots import planes
from ssr_core.plots.style import PALETTE

_MOST_KEYS = 16  # past this, only who leads is shown
_REST, _CYCLE, _CYCLE_COLOUR = "the rest", "cycle", "#F0E442"


class Rankings:
    """Those of a table."""

    def __init__(self, table: pd.DataFrame, phenotypes: list[str]) -> None:
        orders = {text: tuple(text.split(" > ")) for text in table["ranking"].dropna().unique()}
        if len(set(orders.values())) > _MOST_KEYS:
            orders = {
                text: () if _is_cycle(order) else (order[0], _REST)
                for text, order in orders.items()
            }
        places = {name: place for place, name in enumerate([*phenotypes, _REST])}
        kinds = sorted(
            set(orders.values()), key=lambda order: (_is_cycle(order), [places[o] for o in order])
        )
        hues = [_CYCLE_COLOUR if _is_cycle(order) else PALETTE[places[order[0]]] for order in kinds]
        self.numbers = {text: kinds.index(order) + 1 for text, order in orders.items()}
        self.labels = [_label(order) for order in kinds]
        self.colours = [
            _tint(hue, hues[:index].count(hue) / hues.count(hue)) for index, hue in enumerate(hues)
        ]

    def draw(self, axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
        """Colour and number the cells, and mark them as on any map."""
        unfinished = rows.groupby("cell")["unfinished"].transform("sum")
        cells = rows.assign(ranking=rows["ranking"].map(self.numbers), unfinished=unfinished)
        cells = cells.drop_duplicates("cell")
        numbers = planes.grid(cells, "ranking", x, y).astype(float)
        colours = self.colours or [(1.0, 1.0, 1.0)]
        scale = Colorizer(ListedColormap(colours), Normalize(0.5, len(colours) + 0.5))
        planes.draw_cells(axes, cells, numbers, numbers.isna().to_numpy(), scale)
        _write_numbers(axes, numbers)

    def keys(self, table: pd.DataFrame) -> list[Artist]:
        keys: list[Artist] = [
            Patch(facecolor=colour, label=textwrap.fill(f"{number}: {label}", 42))
            for number, (label, colour) in enumerate(zip(self.labels, self.colours, strict=True), 1)
        ]
        if (table["ranking"].isna() & ~table["masked"]).any():
            keys.append(Patch(label=why_unranked(table), **planes.UNDECIDED))
        return keys


def why_unranked(table: pd.DataFrame) -> str:
    method = planes.method_of(table)
    reason = "no ranking in the theory"
    if method.has_intervals:
        reason = f"ranking unresolved {'at 95%' if method.is_sampled else 'within the error bound'}"
    is_withheld = (table["ranking"].isna() & table["warnings"].notna()).any()
    return f"{reason}, or withheld" if is_withheld else reason


def _is_cycle(order: tuple[str, ...]) -> bool:
    """The empty order stands for any cycle."""
    return order[:1] == order[-1:]


def _label(order: tuple[str, ...]) -> str:
    text = " > ".join(order)
    return f"{_CYCLE} {text}".strip() if _is_cycle(order) else text


def _tint(hue: str, paleness: float) -> tuple[float, float, float]:
    red, green, blue = (part + (1 - part) * 0.9 * paleness for part in to_rgb(hue))
    return red, green, blue


def _write_numbers(axes: Axes, numbers: pd.DataFrame) -> None:
    """Each in the cell that lies deepest within its region, so that none rests on colour alone."""
    middles = []
    for centres, axis in [(numbers.columns, axes.xaxis), (numbers.index, axes.yaxis)]:
        scale = axis.get_transform()
        edges = scale.transform(planes.edges(centres)[0])
        middles.append(scale.inverted().transform((edges[:-1] + edges[1:]) / 2))
    values = numbers.to_numpy()
    for number in np.unique(values[~np.isnan(values)]):
        region = values == number
        depth = distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
        deepest = np.argwhere(depth == depth.max())
        off_centre = np.linalg.norm(deepest - np.argwhere(region).mean(axis=0), axis=1)
        row, column = deepest[off_centre.argmin()]
        axes.text(
            middles[0][column],
            middles[1][row],
            f"{number:.0f}",
            size=7,
            ha="center",
            va="center_baseline",
            path_effects=[withStroke(linewidth=1.8, foreground="white")],
        )
