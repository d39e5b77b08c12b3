"""Lattices along the foot of a panel: by their number of patches, or else by their labels."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ssr_core.plots.planes import axis_scale
from ssr_core.plots.style import verbatim

_MOST_LABELS = 20  # evenly spaced, that a panel has room for
_SPREAD = 0.5  # of the gap between two labels


class LatticeAxis:
    column = "(lattice)"  # of each row's place along it: no parameter can be called that

    def __init__(self, table: pd.DataFrame) -> None:
        sizes = dict(zip(table["lattice"], table["patches"], strict=True))
        patches = np.unique(list(sizes.values()))
        are_distinct = len(patches) == len(sizes)
        spaced = np.log(patches) if axis_scale(patches) == "log" else patches
        kinds = {re.sub(r"\d+", "", label) for label, size in sizes.items() if size > 1}
        has_room = are_distinct and np.diff(spaced).min() * _MOST_LABELS > np.ptp(spaced)
        # A line through lattices of different kinds would show a trend that is not there.
        self.is_series = are_distinct and len(kinds) == 1
        self._by_patches = self.is_series or has_room
        self._is_labelled = has_room or not self._by_patches
        self.places = sizes if self._by_patches else {one: i for i, one in enumerate(sizes)}

    def places_of(self, table: pd.DataFrame) -> "pd.Series[float]":
        """At a label the invaders stand side by side, so that their intervals do not overlap."""
        places = table["lattice"].map(self.places).astype(float)
        if self._by_patches or "invader" not in table:
            return places
        order, invaders = pd.factorize(table["invader"], use_na_sentinel=False)
        return places + _SPREAD * ((order + 0.5) / len(invaders) - 0.5)

    def label(self, axes: Axes) -> None:
        axes.set_xlabel("number of patches" if self._by_patches else "lattice")
        if not self._by_patches:
            axes.set_xlim(-0.5, len(self.places) - 0.5)
        if not self._is_labelled:
            return
        texts = [verbatim(label) for label in self.places]
        if self._by_patches:
            texts = [f"{n} ({text})" for text, n in zip(texts, self.places.values(), strict=True)]
        axes.set_xticks(list(self.places.values()), texts, rotation=90)
        axes.set_xticks([], minor=True)
