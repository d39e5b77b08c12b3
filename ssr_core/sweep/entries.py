"""The two kinds of entry in a config."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path

from pydantic_core import to_json

from ssr_core import versions
from ssr_core.checksums import Checksum
from ssr_core.formats import read_table, write_parquet, write_table
from ssr_core.model.network import digest
from ssr_core.paths.follow import follow
from ssr_core.paths.request import Paths
from ssr_core.paths.snapshots import is_whole, snapshot_path
from ssr_core.problem.graphs import Graph
from ssr_core.problem.topology import Topology
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.jobs import Entry, Gap, Piece, Survey
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.provenance import table_checksum
from ssr_core.sweep.run import PATCHES_AT_ONCE, cells_at_once, run_pieces
from ssr_core.sweep.survey import survey_sweep


class SweepEntry(Entry):
    """It has one sweep, or one for each of an axis of lattices. Their cells follow each other."""

    def __init__(self, sweeps: list[Sweep]) -> None:
        self.sweeps, self.name, self.has_jobs = sweeps, sweeps[0].name, sweeps[0].has_jobs

    def survey(self, layout: Layout, share: float) -> Survey:
        table = table_checksum(self.sweeps, layout)
        return sum((survey_sweep(sweep, layout, share, table) for sweep in self.sweeps), Survey(0))

    def longest_piece(self, target: float, limit: float) -> float:
        sweep = self.sweeps[0]
        if not sweep.is_divisible:
            return math.inf
        # Each job that has a piece of a cell must solve its quasi-stationary start.
        return limit if sweep.problem.is_stationary else target

    def megabytes(self, pieces: list[Piece]) -> int:
        graphs = sum(_graph_megabytes(sweep.problem.topology) for sweep in self.sweeps)
        return graphs + max(_megabytes(sweep, len(own)) for sweep, own in self._by_sweep(pieces))

    def run(self, pieces: list[Piece], layout: Layout) -> None:
        for sweep, own in self._by_sweep(pieces):
            run_pieces(sweep, own, layout.store)

    def _by_sweep(self, pieces: list[Piece]) -> list[tuple[Sweep, list[Piece]]]:
        groups, size = defaultdict(list), self.sweeps[0].size
        for piece in pieces:
            groups[piece.cell // size].append(piece)
        return [(self.sweeps[place], own) for place, own in groups.items()]

    def tabulate(self, layout: Layout, scheduler: str | None = None) -> None:
        from ssr_core.sweep.aggregate import aggregate  # dask is slow to import

        aggregate(self.sweeps, layout, scheduler)

    def is_tabulated(self, layout: Layout) -> bool:
        return table_checksum(self.sweeps, layout).holds()


def _megabytes(sweep: Sweep, cells: int) -> int:
    problem, queued = sweep.problem, min(cells, cells_at_once(sweep))
    solver = max(sweep.method.megabytes(problem), 700 if problem.is_stationary else 0)
    patches = max(problem.topology.patches, 10)
    in_lanes = min(queued * patches, PATCHES_AT_ONCE) // 200
    return solver + in_lanes + patches * (len(problem.model.reactions) + 10) // 100_000


def _graph_megabytes(topology: Topology) -> int:
    """For its edges, and the kernels' tables of them."""
    return len(topology.edges.weights) // 10_000 if isinstance(topology, Graph) else 0


@dataclass
class PathsEntry(Entry):
    """It is one cell, and one job."""

    name: str
    paths: Paths
    snapshots: bool

    def survey(self, layout: Layout, share: float) -> Survey:
        problem, method = self.paths
        seconds = self.paths.runs * method.path_forecast(problem)
        warnings = [f"in {self.name}: {warning}" for warning in self.paths.warnings]
        if self._is_stored(layout):
            return Survey(1, done=1, seconds=seconds, warnings=warnings)
        notes = [
            f"{self.name} is followed again, since {reason}. The old files stay."
            for [old], reason in versions.earlier([method.path_version])
            if any(layout.root.glob(f"paths/{self.paths.identity(old)}*"))
        ]
        gaps = [Gap(0, range(1), seconds)]
        return Survey(1, seconds=seconds, gaps=gaps, notes=notes[:1], warnings=warnings)

    def _is_stored(self, layout: Layout) -> bool:
        samples = range(self.paths.problem.sample_times.samples if self.snapshots else 0)
        folder = layout.root / self._folder
        pairs = product(range(self.paths.runs), samples)
        snapshots = (snapshot_path(folder, run, sample) for run, sample in pairs)
        return all(is_whole(path, self.paths) for path in chain([self._totals(layout)], snapshots))

    def megabytes(self, pieces: list[Piece]) -> int:
        problem = self.paths.problem
        rows = self.paths.runs * problem.sample_times.samples + 8 * problem.topology.patches
        values = rows * (len(problem.model.species) + 2)
        return math.ceil(32e-6 * values) + 3 * _graph_megabytes(problem.topology)  # and provenance

    def run(self, pieces: list[Piece], layout: Layout) -> None:
        folder = layout.root / self._folder if self.snapshots else None
        record = self.paths.describe() | {"snapshots": self._folder if self.snapshots else None}
        write_parquet(self._totals(layout), follow(self.paths, folder), record)

    def tabulate(self, layout: Layout, scheduler: str | None = None) -> None:
        table = read_table(self._totals(layout))
        table.attrs["provenance"] |= self.paths.problem.topology.describe()  # it may be renamed
        for path in layout.tables(self.name):
            write_table(path, table)
        self._checksum(layout).write()

    def is_tabulated(self, layout: Layout) -> bool:
        return self._checksum(layout).holds()

    def _checksum(self, layout: Layout) -> Checksum:
        sources = [self._totals(layout).name, self.paths.problem.topology.label]
        return layout.checksum(self.name, sources)

    @property
    def _folder(self) -> str:
        return f"paths/{self.paths.identity()}"

    def _totals(self, layout: Layout) -> Path:
        """Its name covers all that its table holds. The keys are those of release 0.1.0."""
        problem = self.paths.problem
        question = self.paths.settings() | {
            "model_definition": problem.model.definition,
            "parameters": problem.parameters,
            "lattice": problem.topology.to_list(),
        }
        text = to_json({"course": question, "snapshots": self.snapshots}).decode()
        return layout.root / f"{self._folder}.{digest(text)[:16]}.parquet"
