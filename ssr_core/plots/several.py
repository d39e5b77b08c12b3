"""Three or more phenotypes: their probabilities under a strip of rankings, or a map of rankings."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ssr_core.plots import lines, planes, series
from ssr_core.plots.rankings import Rankings, why_unranked
from ssr_core.plots.style import MARKERS, PALETTE, legend_label, shorten_ticks
from ssr_core.plots.view import View

_PLACE = "(place)"  # a column that no parameter can be called


class _Several(View):
    def __init__(self, table: pd.DataFrame, shown: list[str], joined: bool) -> None:
        super().__init__(table, shown, joined)
        self.phenotypes = list(self.record["model"]["phenotypes"])
        self.rankings = Rankings(table, self.phenotypes)
        if self.counts:
            self.runs_are_for = "for each phenotype"

    def question(self) -> list[str]:
        if not self.counts:
            return ["Ranked in pairs: the one that invades the other more often comes first"]
        return [f"Ranked by the chance of being the last left, from {self.counts}"]

    def draw_invaders(self, axes: Axes, rows: pd.DataFrame, x: str) -> list[Artist]:
        label = "probability of being the last left" if self.counts else "invasion probability"
        axes.set(yscale=series.probability_scale(self.table), ylabel=label)
        names: list[Artist] = []
        keys = []
        for name, colour, marker in zip(self.phenotypes, PALETTE, MARKERS, strict=False):
            if len(own := rows[rows["invader"] == name]):
                keys += series.draw_series(axes, own, x, colour, marker, joined=self.joined)
            if (self.table["invader"] == name).any():
                label = legend_label(name if self.counts else f"{name} invades")
                names.append(Line2D([], [], color=colour, marker=marker, ms=4, lw=0, label=label))
        return names + keys


class SeveralPoints(_Several):
    """One cell. From one mutant, the invaders are grouped by their resident."""

    def question(self) -> list[str]:
        [result] = self.rankings.labels or [why_unranked(self.table)]
        return [*super().question(), f"Result: {result}"]

    def draw(self, axes: Axes, rows: pd.DataFrame) -> list[Artist]:
        role = "invader" if self.counts else "resident"
        groups = [name for name in self.phenotypes if (rows[role] == name).any()]
        places = rows[role].map(groups.index).astype(float)
        if not self.counts:
            places += 0.7 * (rows["invader"].map(groups.index) / (len(groups) - 1) - 0.5)
            for border in range(1, len(groups)):
                axes.axvline(border - 0.5, color="0.85", linewidth=0.5)
        keys = self.draw_invaders(axes, rows.assign(**{_PLACE: places}), _PLACE)
        axes.set_xticks(range(len(groups)), groups)
        axes.set(xlim=(-0.5, len(groups) - 0.5), xlabel="phenotype" if self.counts else role)
        series.share_limits([axes], rows)
        return keys + axes.get_legend_handles_labels()[0]


class SeveralLines(_Several):
    """From one mutant there is a panel for each resident, since all pairs would crowd one."""

    def panels(self, others: list[str]) -> list[tuple[str, pd.DataFrame]]:
        if self.counts:
            return super().panels(others)
        return [
            (", ".join(filter(None, [title, f"resident {name}"])), rows[rows["resident"] == name])
            for title, rows in super().panels(others)
            for name in self.phenotypes
        ]

    def draw(self, axes: Axes, rows: pd.DataFrame) -> list[Artist]:
        [x] = self.shown
        keys = self.draw_invaders(axes, rows, x)
        lines.mark_cells(axes, rows, x)
        strip = axes.inset_axes((0, 1.02, 1, 0.08))
        # The panel has the marks of these, which in the strip would hide the numbers.
        plain = rows.assign(warnings=None, unfinished=0, **{_PLACE: 1.0})
        self.rankings.draw(strip, plain, x, _PLACE)
        strip.set_xlim(axes.get_xlim())
        strip.xaxis.set_visible(False)
        strip.set_yticks([1], ["order"])
        strip.tick_params(left=False)
        shorten_ticks(axes)
        return keys + axes.get_legend_handles_labels()[0] + self.rankings.keys(self.table)

    def finish(self, figure: Figure, panels: list[Axes]) -> None:
        series.share_limits(panels, self.table)


class SeveralMap(_Several):
    def draw(self, axes: Axes, rows: pd.DataFrame) -> list[Artist]:
        self.rankings.draw(axes, rows, *self.shown)
        shorten_ticks(axes)
        return self.rankings.keys(self.table) + planes.flags_in([rows])
