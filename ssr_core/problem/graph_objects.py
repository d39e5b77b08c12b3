"""Graphs from Python: networkx graphs, adjacency matrices and tables of edges."""

import dataclasses
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.problem.canonical import build_graph
from ssr_core.problem.edge_lists import parse_edge_list
from ssr_core.problem.edge_titles import are_titles
from ssr_core.problem.graphs import Graph, check_size, patch_name

_MATRIX = "the adjacency matrix"
_FOR_EDGES = "For edges, give a DataFrame with the columns from, to and weight."


def read_object(given: Any) -> Graph:
    """It is known by its attributes, so that networkx need not be installed."""
    if hasattr(given, "is_directed") and hasattr(given, "nodes"):
        graph = _from_networkx(given)
    elif hasattr(given, "columns") and hasattr(given, "index"):
        graph = _from_frame(given)
    else:
        graph = _from_matrix(given)
        if isinstance(given, list | tuple):
            _check_is_not_edges(np.asarray(given, dtype=float))
    # It has no name, and a table of results must tell one from another.
    return dataclasses.replace(graph, label=f"graph-{graph.digest[:8]}")


def _from_networkx(network: Any) -> Graph:
    label, is_directed = "the networkx graph", network.is_directed()
    check_size(label, len(network), network.number_of_edges() * (1 if is_directed else 2))
    places = {node: place for place, node in enumerate(network.nodes)}
    sources, targets, weights = [], [], []
    for source, target, attributes in network.edges(data=True):
        weight = attributes.get("weight", 1)
        for name, value in () if "weight" in attributes else attributes.items():
            if isinstance(value, Real) and not isinstance(value, bool):
                raise InputError(
                    f"{label}: the edge from {source!r} to {target!r} has no weight, but {name!r} "
                    "may be meant as one. Give it the attribute weight, which may be 1."
                )
        sources.append(places[source])
        targets.append(places[target])
        try:
            weights.append(float(weight))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{label}: the edge from {source!r} to {target!r} has the weight {weight!r:.60}. "
                "Give a finite number, 0 or more."
            ) from None
    if not is_directed:
        sources, targets, weights = sources + targets, targets + sources, weights * 2
    return build_graph(label, list(places), sources, targets, weights)


def _from_frame(frame: Any) -> Graph:
    rows, columns = ([patch_name(name) for name in axis] for axis in (frame.index, frame.columns))
    if sorted(rows) == sorted(columns):
        places = {name: place for place, name in enumerate(columns)}
        graph = _from_matrix(frame.to_numpy()[:, [places[name] for name in rows]], rows)
        if columns == rows == list(map(str, range(len(rows)))):
            _check_is_not_edges(frame.to_numpy(dtype=float))
        return graph
    if are_titles(columns):
        return parse_edge_list(frame.to_csv(index=False), "the table of edges")
    raise InputError(
        "the DataFrame's index and columns have different labels. Give both the same patches, for "
        "an adjacency matrix; or give the columns from, to and weight, for a list of edges."
    )


def _check_is_not_edges(matrix: NDArray[np.float64]) -> None:
    """Two pairs are square, and so are three triples. A matrix seldom has loops, as they would."""
    if len(matrix) <= 3 and matrix.diagonal().any() and (matrix[:, :2] % 1 == 0).all():
        raise InputError(
            f"this may be an adjacency matrix or a list of edges. For a matrix, give a numpy "
            f"array. {_FOR_EDGES}"
        )


def _from_matrix(given: Any, names: list[str] | None = None) -> Graph:
    from scipy import sparse  # it is slow to import

    advice = (
        "Give a square table of numbers: the weights from each row's patch to each column's. "
        + _FOR_EDGES
    )
    try:
        matrix: Any = given if sparse.issparse(given) else np.asarray(given)
        if matrix.dtype.kind not in "biufc":
            matrix = matrix.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"cannot read this {type(given).__name__} as an adjacency matrix. {advice}"
        ) from None
    if matrix.dtype.kind == "c":
        raise InputError(f"{_MATRIX} has complex numbers. Give real weights.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{_MATRIX} has the shape {matrix.shape}. {advice}")
    patches = matrix.shape[0]
    if sparse.issparse(matrix):
        check_size(_MATRIX, patches, matrix.nnz)
        entries = matrix.tocoo()
        sources, targets, weights = entries.row, entries.col, entries.data
    else:
        check_size(_MATRIX, patches)
        check_size(_MATRIX, patches, int(np.count_nonzero(matrix)))
        sources, targets = np.nonzero(matrix)
        weights = matrix[sources, targets]
    return build_graph(_MATRIX, names or range(patches), sources, targets, weights)
