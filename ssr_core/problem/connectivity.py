"""Which patches of a graph can reach which."""

import numpy as np
from numpy.typing import NDArray

from ssr_core.problem.graphs import Graph
from ssr_core.problem.topology import Topology


def pooled_patches(topology: Topology) -> int:
    """The most patches that can all reach one another."""
    if isinstance(topology, Graph) and not topology.is_named_shape:
        return int(np.bincount(topology.pools).max())
    return topology.patches


def roots_of(graph: Graph) -> NDArray[np.intp]:
    """The patches from which every patch can be reached. There may be none."""
    parts, (sources, targets, _) = graph.pools, graph.edges
    unfed = np.setdiff1d(parts, parts[targets[parts[sources] != parts[targets]]])
    return np.flatnonzero((parts == unfed[0]) & (len(unfed) == 1))
