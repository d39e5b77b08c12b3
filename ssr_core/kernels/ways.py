"""The ways out of each patch, as the kernels read them.

On a lattice they are each patch's neighbours. On a graph the table begins with where each patch's
ways begin, and where the last end. A way is four cells: its target, another target, and a float.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from ssr_core.problem.graphs import Graph
from ssr_core.problem.topology import Topology

WAY = 4


@functools.lru_cache(maxsize=2)
def ways_out(topology: Topology, *, for_drawing: bool) -> NDArray[np.int32]:
    """The float is the way's share of its patch's outflow. For drawing, it is the chance of the
    first target and not the other: Walker's alias method, which takes one draw at any degree."""
    if not isinstance(topology, Graph):
        return np.ascontiguousarray(topology.neighbours())
    sources, targets, weights = topology.edges
    # A patch with no way out gets one that is looked up but never taken. It must lead elsewhere,
    # since a step writes to the patch and then to its neighbour.
    closed = np.flatnonzero(topology.outflows == 0)
    places = np.searchsorted(sources, closed)
    shares = np.insert(weights / topology.outflows[sources], places, 1.0)
    sources = np.insert(sources, places, closed)
    targets = np.insert(targets, places, (closed + 1) % topology.patches)
    firsts = np.searchsorted(sources, np.arange(topology.patches + 1))
    ways = np.zeros(len(targets), dtype=[("target", "i4"), ("other", "i4"), ("chance", "f8")])
    ways["target"], ways["other"], ways["chance"] = targets, targets, 1 if for_drawing else shares
    is_uneven = shares != shares[firsts[sources]]
    for patch in np.unique(sources[is_uneven]) if for_drawing else []:
        own = slice(firsts[patch], firsts[patch + 1])
        ways["chance"][own], others = _aliases(shares[own].tolist())
        ways["other"][own] = targets[own][others]
    header = np.zeros(-(-len(firsts) // WAY) * WAY, dtype=np.int32)
    header[: len(firsts)] = len(header) + WAY * firsts
    return np.concatenate([header, ways.view(np.int32)])


def _aliases(shares: list[float]) -> tuple[list[float], list[int]]:
    """By Vose's pairing: each way that is under the mean is topped up from one that is over it."""
    sizes = [share * len(shares) for share in shares]
    chances, others = [1.0] * len(sizes), list(range(len(sizes)))
    small = [way for way, size in enumerate(sizes) if size < 1]
    large = [way for way, size in enumerate(sizes) if size >= 1]
    while small and large:
        way, donor = small.pop(), large[-1]
        chances[way], others[way] = sizes[way], donor
        sizes[donor] = (sizes[donor] + sizes[way]) - 1
        if sizes[donor] < 1:
            small.append(large.pop())
    return chances, others
