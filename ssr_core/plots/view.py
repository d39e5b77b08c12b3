"""What a figure of a sweep needs to know of the kind of question that the sweep asks."""

import abc

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssr_core.plots.style import verbatim


class View(abc.ABC):
    """It is made from the whole table, so that the panels share their scales and colours.

    `shown` are the columns along a panel's axes: none, one or two. Along one, points are `joined`
    if they are a series.
    """

    runs_are_for = "each way"

    def __init__(self, table: pd.DataFrame, shown: list[str], joined: bool) -> None:
        self.table, self.shown, self.record = table, shown, table.attrs["provenance"]
        self.joined = joined

    def question(self) -> list[str]:
        """Lines for the title."""
        return []

    @property
    def counts(self) -> str | None:
        """The start in words, unless it is one mutant."""
        if not isinstance(start := self.record["start"], dict):
            return None
        counts = ", ".join(f"{name} = {n}" for name, n in start.items() if n) or "nothing"
        if self.table["lattice"].notna().any():
            counts += " in one patch" if self.record.get("resident") else " in each patch"
        return counts

    def panels(self, others: list[str]) -> list[tuple[str, pd.DataFrame]]:
        """The title and the rows of each. `others` are the sweep's further axes."""
        if not others:
            return [("", self.table)]
        return [
            (", ".join(_setting(name, rows[name].iloc[0]) for name in others), rows)
            for _, rows in self.table.groupby(others, observed=True)
        ]

    @abc.abstractmethod
    def draw(self, axes: Axes, rows: pd.DataFrame) -> list[Artist]:
        """Draw a panel, and return its keys for the legend."""

    def finish(self, figure: Figure, panels: list[Axes]) -> None:  # noqa: B027 (it is optional)
        """Add what the panels share."""


def _setting(name: str, value: float | str) -> str:
    return verbatim(value) if isinstance(value, str) else f"{name} = {value:g}"
