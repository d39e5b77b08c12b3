"""The arrangement of patches: a periodic lattice, which has faster kernels, or any graph."""

from typing import Any, TypeAlias

import numpy as np

from ssr_core.problem.graphs import Edges, Graph
from ssr_core.problem.lattices import Lattice

Topology = Lattice | Graph
# A name or a path; or a networkx graph or an adjacency matrix, from libraries that ssr does not need.
TopologyLike: TypeAlias = Any


def read_topology(given: TopologyLike | None) -> Topology:
    if isinstance(given, str) and given.startswith("star:"):
        leaves = np.arange(1, int(given[5:]), dtype=np.int32)
        ends = np.concatenate([0 * leaves, leaves]), np.concatenate([leaves, 0 * leaves])
        edges = Edges(*ends, np.ones(2 * len(leaves)))
        return Graph(given, len(leaves) + 1, edges, is_named_shape=True)
    return Lattice.parse(given)
