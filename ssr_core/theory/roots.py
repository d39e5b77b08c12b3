"""What of a graph decides a takeover, when dispersal is rare.

Only a root, from which every patch can be reached, can spread its phenotype to all. Nothing flows
back into the roots, so whoever wins them wins the rest. If each root's weights in and out are equal
they form a circulation, on which Moran's formula holds from any patch (Lieberman, Hauert and Nowak
2005).
"""

import functools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.equilibria import Floats
from ssr_core.problem.connectivity import roots_of
from ssr_core.problem.graphs import Graph
from ssr_core.problem.problem import Problem

if TYPE_CHECKING:
    from scipy import sparse

MAX_UNBALANCED = 12  # roots; each one more takes about six times as long
_BALANCED = 1e-9  # of the lightest edge, so that the flows across any cut agree as closely


class Roots(NamedTuple):
    """Of a graph on which Moran's formula does not hold as it stands."""

    start: Floats  # the chance that the mutant arises in each
    weights: Floats | None  # among them, from row to column; None for a circulation


# A number is that many patches in a circulation, as on any lattice.
Patches = int | Roots


def patches_of(problem: Problem) -> Patches:
    """What the theory needs of the topology and the origin. It refuses what it cannot solve."""
    graph, origin = problem.topology, problem.patch
    if not isinstance(graph, Graph):
        return graph.patches
    roots, among = _roots(graph)
    is_balanced = _is_circulation(among)
    if is_balanced and len(roots) == graph.patches:
        return graph.patches
    start = np.full(len(roots), 1 / graph.patches) if origin is None else 1.0 * (roots == origin)
    if is_balanced or not start.any():
        return Roots(start, None)
    if len(roots) > MAX_UNBALANCED:
        raise InputError(
            f"the method theory cannot take {graph.label}: its patches' weights in and out differ, "
            f"and {len(roots):,} of them can reach all the rest, which is over the limit of "
            f"{MAX_UNBALANCED}. Use the method ssa."
        )
    return Roots(start, among.toarray())


@functools.lru_cache(maxsize=1)
def _roots(graph: Graph) -> tuple[NDArray[np.intp], "sparse.csr_array"]:
    """The roots, if there are any, and the weights among them."""
    roots = roots_of(graph)
    return roots, graph.adjacency[roots][:, roots]


def _is_circulation(weights: "sparse.csr_array") -> bool:
    surplus = (weights - weights.T).sum(axis=1)  # exactly 0 where every edge goes both ways alike
    return bool(np.abs(surplus).sum() <= _BALANCED * weights.data.min(initial=np.inf))
