"""Patches joined by any one-way, weighted edges."""

import hashlib
import json
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError, unknown_name

if TYPE_CHECKING:
    from scipy import sparse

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

    @property
    def adjacency(self) -> "sparse.csr_array":
        """The weights, from row to column."""
        from scipy import sparse  # it is slow to import

        sources, targets, weights = self.edges
        return sparse.csr_array((weights, (sources, targets)), shape=(self.patches,) * 2)

    @cached_property
    def islands(self) -> NDArray[np.int32]:
        """A number for each patch, shared by those that edges join in either direction."""
        return self._components("weak")

    @cached_property
    def pools(self) -> NDArray[np.int32]:
        """A number for each patch, shared by those that can reach one another."""
        return self._components("strong")

    def _components(self, connection: str) -> NDArray[np.int32]:
        from scipy.sparse import csgraph

        return np.asarray(csgraph.connected_components(self.adjacency, connection=connection)[1])

    @cached_property
    def warnings(self) -> list[str]:
        """One, if some patch cannot be reached from some other."""
        if self.is_named_shape or not self.pools.any():
            return []
        if self.has_islands:
            start, end = 0, np.argmax(self.islands != self.islands[0])
            count = self.islands.max() + 1
            cause = f"the graph is {count:,} separate islands, so check its labels or join them"
        else:
            sources, targets, _ = self.edges
            one_way = np.argmax(self.pools[sources] != self.pools[targets])
            start, end = targets[one_way], sources[one_way]
            cause = (
                "edges are probably listed one way only, so add the reverse of each that should "
                "go both ways"
            )
        there, here = (self.names[patch] if self.names else str(patch) for patch in (end, start))
        return [f"In {self.label}, patch {there!r} cannot be reached from patch {here!r}: {cause}."]

    @property
    def has_islands(self) -> bool:
        return not self.is_named_shape and bool(self.islands.any())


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
