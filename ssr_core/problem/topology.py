"""The arrangement of patches: a periodic lattice, which has faster kernels, or any graph."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ssr_core.problem.edge_lists import read_edge_list
from ssr_core.problem.graph_objects import read_object
from ssr_core.problem.graphs import Graph
from ssr_core.problem.lattices import Lattice
from ssr_core.problem.shapes import parse_shape

Topology = Lattice | Graph
# A name, a path, a networkx graph or an adjacency matrix.
TopologyLike: TypeAlias = Any


def read_topology(given: TopologyLike | None) -> Topology:
    """None is well mixed."""
    if isinstance(given, Topology):
        return given
    if given is None:
        return Lattice()
    if is_edge_list(given):
        return read_edge_list(Path(given))
    if np.isscalar(given):
        return parse_shape(str(given)) or Lattice.parse(str(given))
    return read_object(given)


def is_edge_list(given: TopologyLike | None) -> bool:
    """Whether it is the path of a file."""
    if isinstance(given, str):
        return given.lower().endswith((".csv", ".tsv", ".txt"))
    return isinstance(given, os.PathLike)
