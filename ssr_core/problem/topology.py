"""The arrangement of patches: a periodic lattice, which has faster kernels, or any graph."""

from typing import Any, TypeAlias

from ssr_core.problem.graphs import Graph
from ssr_core.problem.lattices import Lattice
from ssr_core.problem.shapes import parse_shape

Topology = Lattice | Graph
# A name, a path, a networkx graph or an adjacency matrix.
TopologyLike: TypeAlias = Any


def read_topology(given: TopologyLike | None) -> Topology:
    if isinstance(given, str) and (shape := parse_shape(given)):
        return shape
    return Lattice.parse(given)
