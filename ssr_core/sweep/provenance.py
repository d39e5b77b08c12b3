"""What a table, or a stored cell, records of the sweeps that made it."""

from ssr_core import formats, versions
from ssr_core.checksums import Checksum
from ssr_core.methods.base import Row
from ssr_core.problem.graphs import Graph
from ssr_core.sweep.grid import Cells, Sweep
from ssr_core.sweep.layout import Layout

_BY_LATTICE = ("lattice", "graph", "patch", "max_events")
_MOST_EDGES_IN_A_CELL = 1000


def table_checksum(sweeps: list[Sweep], layout: Layout) -> Checksum:
    settings = [(one.describe(), one.lattice, one.place, one.names_patch) for one in sweeps]
    return layout.checksum(sweeps[0].name, settings)


def of_table(sweeps: list[Sweep], cells: Cells) -> Row:
    """With an axis of lattices, what differs among them is listed under `lattices`."""
    first, records = sweeps[0], [one.describe() | one.problem.topology.describe() for one in sweeps]
    if first.place is None:
        return formats.provenance(first.versions, **records[0], columns=cells.columns)
    shared = {key: value for key, value in records[0].items() if key not in _BY_LATTICE}
    shared["axes"] = {"lattice": [one.lattice for one in sweeps], **first.axes}
    shared["columns"] = {"lattice": "lattice", **cells.columns}
    shared["lattices"] = [
        {key: record[key] for key in _BY_LATTICE if key in record}
        | {"simulator": versions.label(one.versions)}
        for one, record in zip(sweeps, records, strict=True)
    ]
    used = dict.fromkeys(version for one in sweeps for version in one.versions)
    return formats.provenance(list(used), **shared)


def of_cells(sweep: Sweep) -> Row:
    """A long edge list would dwarf each cell's result, so only the table has that."""
    record, topology = sweep.deciding(), sweep.problem.topology
    if isinstance(topology, Graph) and (
        topology.is_named_shape or len(topology.edges.weights) <= _MOST_EDGES_IN_A_CELL
    ):
        record |= topology.describe()
    return formats.provenance(sweep.versions, model=sweep.describe()["model"], **record)
