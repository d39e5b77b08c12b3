"""Graphs that have names, such as star:5. Every edge goes both ways, with a weight of 1."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.problem.graphs import Edges, Graph, check_size

_EXAMPLES = {
    "star": "star:5",
    "line": "line:5",
    "complete": "complete:5",
    "open": "open:4x4 or open:4x4x4",
}


def parse_shape(text: str) -> Graph | None:
    """None if the text does not name one of these shapes."""
    kind, _, size = "".join(text.lower().split()).partition(":")
    if kind not in _EXAMPLES:
        return None
    words = re.split("[x×]", size)
    dimensions = (2, 3) if kind == "open" else (1,)
    if len(words) not in dimensions or not all(re.fullmatch("[0-9]{1,30}", w) for w in words):
        raise InputError(f"cannot read the lattice {text!r}. Write it as in {_EXAMPLES[kind]}.")
    sides = tuple(map(int, words))
    label, patches = f"{kind}:{'x'.join(map(str, sides))}", math.prod(sides)
    check_size(label, patches)
    if kind == "star":
        ends = np.zeros(patches - 1, dtype=int), np.arange(1, patches)
    elif kind == "complete":
        check_size(label, patches, patches * (patches - 1))
        ends = np.triu_indices(patches, 1)
    else:
        check_size(label, patches, 2 * sum(patches - patches // side for side in sides))
        ends = _grid(sides)
    sources, targets = (np.concatenate(pair, dtype=np.int32) for pair in (ends, ends[::-1]))
    order = np.lexsort((targets, sources))
    edges = Edges(sources[order], targets[order], np.ones(len(order)))
    return Graph(label, patches, edges, is_named_shape=True)


def _grid(sides: tuple[int, ...]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The pairs of neighbours in a grid that does not wrap, numbered row by row."""
    numbers = np.arange(math.prod(sides)).reshape(sides)
    views = [np.moveaxis(numbers, axis, 0) for axis in range(len(sides))]
    return (
        np.concatenate([view[:-1].ravel() for view in views]),
        np.concatenate([view[1:].ravel() for view in views]),
    )
