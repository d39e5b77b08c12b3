"""Patches joined by any one-way, weighted edges."""

import hashlib
import json
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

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
        return ["graph", self.digest]

    @cached_property
    def digest(self) -> str:
        content = hashlib.sha256(json.dumps([self.patches, self.names]).encode())
        for column, kind in zip(self.edges, ("<i4", "<i4", "<f8"), strict=True):
            content.update(np.asarray(column, dtype=kind).tobytes())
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
        """One, if some patch cannot be reached from some other."""
        if self.is_named_shape:
            return []
        sources, targets, weights = self.edges
        matrix = sparse.csr_array((weights, (sources, targets)), shape=(self.patches,) * 2)
        count, parts = csgraph.connected_components(matrix, connection="strong")
        if count == 1:
            return []
        count, islands = csgraph.connected_components(matrix, connection="weak")
        if count > 1:
            start, end = 0, np.argmax(islands != islands[0])
            cause = f"the graph is {count:,} separate islands, so check its labels or join them"
        else:
            one_way = np.argmax(parts[sources] != parts[targets])
            start, end = targets[one_way], sources[one_way]
            cause = (
                "edges are probably listed one way only, so add the reverse of each that should "
                "go both ways"
            )
        there, here = (self.names[patch] if self.names else str(patch) for patch in (end, start))
        return [f"Patch {there!r} cannot be reached from patch {here!r}: {cause}."]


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


def patch_name(label: object) -> str:
    """A label as text, the same whether an accent is typed with its letter or after it."""
    return unicodedata.normalize("NFC", str(label).strip())


def find_patch(label: object, patches: int, names: Sequence[str] | None) -> int:
    """The number of the patch with this label."""
    text = patch_name(label)
    if names is None:
        if text.isascii() and text.isdigit() and len(text) < 10 and int(text) < patches:
            return int(text)
        raise InputError(f"patch: there is no patch {text!r}. They are 0 to {patches - 1}.")
    if text not in names:
        raise InputError(f"patch: {unknown_name('patch', text, names[:20])}")
    return names.index(text)
