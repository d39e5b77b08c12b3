"""The one form of a graph, however it was spelt or ordered.

A graph's digest is of this form and seeds random streams, so nothing here may ever change it.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ssr_core.errors import InputError
from ssr_core.problem.graphs import Edges, Graph, check_size, patch_name

_DIGITS = re.compile("0*([0-9]+)")


def build_graph(
    label: str, nodes: Sequence[object], sources: ArrayLike, targets: ArrayLike, weights: ArrayLike
) -> Graph:
    """Sources and targets are places among the nodes. Every node becomes a patch."""
    weights = np.asarray(weights, dtype=float)
    check_size(label, len(nodes), len(weights))
    given = [patch_name(node) for node in nodes]
    names = _in_order(label, given)
    number = {name: index for index, name in enumerate(names or map(str, range(len(given))))}
    numbers = np.array([number[name] for name in given])
    sources, targets = np.asarray(sources, dtype=int), np.asarray(targets, dtype=int)
    for bad in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
        raise InputError(
            f"{label}: the edge from {given[sources[bad]]!r} to {given[targets[bad]]!r} has the "
            f"weight {weights[bad]:g}. Give a finite number, 0 or more."
        )
    moves = (sources != targets) & (weights > 0)
    if not moves.any():
        raise InputError(f"{label} has no edge between two patches. Add one, of a weight above 0.")
    with np.errstate(over="ignore"):
        edges = _merged(numbers[sources[moves]], numbers[targets[moves]], weights[moves])
        if not np.isfinite(edges.weights.sum()):
            raise InputError(f"{label}: the weights are too large to add up. Scale them down.")
    return Graph(label, len(given), edges, names)


def _in_order(label: str, names: list[str]) -> tuple[str, ...] | None:
    """None if they are the numbers from 0."""
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"{label}: two patches have the label {name!r}. Rename one.")
        seen.add(name)
    if seen.issuperset(map(str, range(len(names)))):
        return None
    return tuple(sorted(names, key=_natural_key))


def _natural_key(name: str) -> tuple[str, str]:
    """A number's length goes before its digits, so p2 comes before p10. Then 01 is before 1."""
    return _DIGITS.sub(lambda run: f"{len(run[1]):09}{run[1]}", name), name


def _merged(
    sources: NDArray[np.int64], targets: NDArray[np.int64], weights: NDArray[np.float64]
) -> Edges:
    """Repeated edges become one. Their weights add smallest first, since order affects rounding."""
    pairs, places = np.unique(sources << 32 | targets, return_inverse=True)
    order = np.argsort(weights)
    totals = np.bincount(places[order], weights[order]).astype(float)
    return Edges((pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32), totals)
