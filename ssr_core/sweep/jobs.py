"""Jobs: packing the missing work into them, and what they ask of a cluster."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ssr_core.documents import Schema
from ssr_core.sweep.grid import Sweep

_SECONDS_PER_FILE = 1.5e-3


class Piece(NamedTuple):
    """Some replicates of a cell, in both directions, and the CPU seconds predicted for them."""

    cell: int
    first: int
    stop: int
    seconds: float


class Job(Schema):
    sweep: Sweep
    pieces: list[Piece]

    @property
    def seconds(self) -> float:
        return sum(piece.seconds for piece in self.pieces)

    def runtime(self, attempt: int) -> int:
        return minutes_for(self.seconds, attempt)

    def memory(self, attempt: int) -> int:
        """Megabytes to ask for: the job, the Snakemake around it, and the cells in its queue."""
        queued = min(len(self.pieces), self.cells_at_once)
        solver = 1800 if self.sweep.method == "exact" else 700 if self.sweep.stationary else 0
        return (800 + solver + queued * max(self.sweep.lattice.patches, 10) // 200) * attempt

    @property
    def cells_at_once(self) -> int:
        """How many cells queue for the lanes together. It bounds the job's memory."""
        if self.sweep.stationary:  # each brings a table of starts
            return 16
        return 20_000 // max(self.sweep.lattice.patches, 10)


def minutes_for(seconds: float, attempt: int) -> int:
    """The time to ask for: room for start-up, a slower node and a rare long takeover."""
    return math.ceil(5 + 3 * seconds / 60) << (attempt - 1)


def split(cell: int, gap: range, seconds_per_run: float, longest: float) -> Iterator[Piece]:
    """A cell's missing replicates, in equal pieces that each take `longest` seconds or less."""
    count = min(max(math.ceil(len(gap) * seconds_per_run / longest), 1), len(gap))
    for index in range(count):
        own = gap[len(gap) * index // count : len(gap) * (index + 1) // count]
        yield Piece(cell, own.start, own.stop, len(own) * seconds_per_run + _SECONDS_PER_FILE)


def pack(pieces: list[Piece], target: float, cells_per_job: int | None) -> list[list[Piece]]:
    """Group pieces into jobs of up to `target` seconds, and up to `cells_per_job` cells.

    The dearest go first, so that cheap cells fill the lanes while the last takeovers run.
    """
    jobs: list[list[Piece]] = []
    seconds, cells = math.inf, set[int]()
    for piece in sorted(pieces, key=lambda piece: -piece.seconds):
        full = len(cells) == cells_per_job and piece.cell not in cells
        if full or seconds + piece.seconds > target:
            jobs.append([])
            seconds, cells = 0.0, set[int]()
        jobs[-1].append(piece)
        seconds += piece.seconds
        cells.add(piece.cell)
    return jobs
