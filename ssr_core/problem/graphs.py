"""Patches joined by any one-way, weighted edges."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError, unknown_name

MAX_PATCHES = 4_000_000
MAX_EDGES = 20_000_000


class Edges(NamedTuple):
    """In the order of their sources. An individual takes one at its dispersal rate × the weight."""

    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Graph:
    """Its edges are sorted, and none is repeated, weightless or a loop. So equal graphs are stored
    alike. Without `names`, a patch's label is its number."""

    label: str  # what to call it in results
    patches: int
    edges: Edges
    names: tuple[str, ...] | None = None
    is_named_shape: bool = False  # whether the label is enough to build it again
    is_spatial = True

    @cached_property
    def outflows(self) -> NDArray[np.float64]:
        """The total weight of the edges out of each patch."""
        return np.bincount(self.edges.sources, self.edges.weights, self.patches).astype(float)

    @property
    def degree(self) -> float:
        """The mean of those."""
        return float(self.outflows.mean())

    def to_list(self) -> list[int | str]:
        """What identifies it, and seeds random streams: it must never change."""
        return ["graph", self._digest]

    @cached_property
    def _digest(self) -> str:
        content = hashlib.sha256(json.dumps([self.patches, self.names]).encode())
        for column, kind in zip(self.edges, ("<i4", "<i4", "<f8"), strict=True):
            content.update(column.astype(kind).tobytes())
        return content.hexdigest()

    def describe(self) -> dict[str, Any]:
        """For provenance: enough to build it again."""
        if self.is_named_shape:
            return {"graph": {"name": self.label}}
        sources, targets, weights = (column.tolist() for column in self.edges)
        labels = list(self.names or map(str, range(self.patches)))
        edges = {"from": sources, "to": targets, "weight": weights}  # by place among the labels
        return {"graph": {"name": self.label, "labels": labels, **edges}}

    @cached_property
    def warnings(self) -> list[str]:
        return []


def check_size(label: str, patches: int, edges: int = 0) -> None:
    """Call it before making arrays of that size."""
    if patches < 2:
        has = "only one patch" if patches else "no patches"
        raise InputError(
            f"{label} has {has}. Give 2 or more, or leave out the lattice for a well-mixed model."
        )
    for count, limit, things in (patches, MAX_PATCHES, "patches"), (edges, MAX_EDGES, "edges"):
        if count > limit:
            raise InputError(f"{label} is over the limit of {limit:,} {things}. Shrink it.")


def find_patch(label: object, patches: int, names: Sequence[str] | None) -> int:
    """The number of the patch with this label."""
    text = str(label).strip()
    if names is None:
        if text.isascii() and text.isdigit() and len(text) < 10 and int(text) < patches:
            return int(text)
        raise InputError(f"patch: there is no patch {text!r}. They are 0 to {patches - 1}.")
    if text not in names:
        raise InputError(f"patch: {unknown_name('patch', text, names[:20])}")
    return names.index(text)
