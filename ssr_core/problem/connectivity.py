"""Which patches of a graph can reach which."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ssr_core.problem.graphs import Graph
from ssr_core.problem.topology import Topology


def adjacency(graph: Graph) -> sparse.csr_array:
    """The weights, from row to column."""
    sources, targets, weights = graph.edges
    return sparse.csr_array((weights, (sources, targets)), shape=(graph.patches,) * 2)


def pooled_patches(topology: Topology) -> int:
    """The most patches that can all reach one another."""
    if isinstance(topology, Graph) and not topology.is_named_shape:
        return int(np.bincount(_components(topology)).max())
    return topology.patches


def roots_of(graph: Graph) -> NDArray[np.intp]:
    """The patches from which every patch can be reached. There may be none."""
    parts, (sources, targets, _) = _components(graph), graph.edges
    unfed = np.setdiff1d(parts, parts[targets[parts[sources] != parts[targets]]])
    return np.flatnonzero((parts == unfed[0]) & (len(unfed) == 1))


def _components(graph: Graph) -> NDArray[np.int32]:
    return np.asarray(csgraph.connected_components(adjacency(graph), connection="strong")[1])
