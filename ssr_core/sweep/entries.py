"""The two kinds of entry in a config."""

import math
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path

from pydantic_core import to_json

from ssr_core import versions
from ssr_core.formats import read_table, write_parquet, write_table
from ssr_core.model.network import digest
from ssr_core.paths.follow import follow
from ssr_core.paths.request import Paths
from ssr_core.paths.snapshots import is_whole, snapshot_path
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.jobs import Entry, Gap, Piece, Survey
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.run import cells_at_once, run_pieces
from ssr_core.sweep.survey import survey_sweep


class SweepEntry(Entry):
    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.name, self.has_jobs = sweep, sweep.name, sweep.has_jobs

    def survey(self, layout: Layout, share: float) -> Survey:
        return survey_sweep(self.sweep, layout, share)

    def longest_piece(self, target: float, limit: float) -> float:
        if not self.sweep.is_divisible or self.sweep.method.options.precision:
            return math.inf
        # Each job that has a piece of a cell must solve its quasi-stationary start.
        return limit if self.sweep.problem.is_stationary else target

    def megabytes(self, pieces: list[Piece]) -> int:
        problem, queued = self.sweep.problem, min(len(pieces), cells_at_once(self.sweep))
        solver = max(self.sweep.method.megabytes, 700 if problem.is_stationary else 0)
        return solver + queued * max(problem.topology.patches, 10) // 200

    def run(self, pieces: list[Piece], layout: Layout) -> None:
        run_pieces(self.sweep, pieces, layout.store)

    def tabulate(self, layout: Layout, scheduler: str | None = None) -> None:
        from ssr_core.sweep.aggregate import aggregate  # dask is slow to import

        aggregate(self.sweep, layout, scheduler)

    def is_tabulated(self, layout: Layout) -> bool:
        return layout.checksum(self.name, self.sweep.describe()).holds()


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
        return math.ceil(32e-6 * rows * (len(problem.model.species) + 2))

    def run(self, pieces: list[Piece], layout: Layout) -> None:
        folder = layout.root / self._folder if self.snapshots else None
        record = self.paths.describe() | {"snapshots": self._folder if self.snapshots else None}
        write_parquet(self._totals(layout), follow(self.paths, folder), record)

    def tabulate(self, layout: Layout, scheduler: str | None = None) -> None:
        table = read_table(self._totals(layout))
        for path in layout.tables(self.name):
            write_table(path, table)
        layout.checksum(self.name, self._totals(layout).name).write()

    def is_tabulated(self, layout: Layout) -> bool:
        return layout.checksum(self.name, self._totals(layout).name).holds()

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
