"""Jobs: packing the missing work into them, and what they ask of a cluster."""

import abc
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ssr_core.sweep.layout import Layout

_SECONDS_PER_FILE = 1.5e-3
_MEGABYTES = 800  # for any job, and the Snakemake around it


class Piece(NamedTuple):
    """Some replicates of a cell, in every direction, and the CPU seconds predicted for them.

    One that is `open` ends as soon as the cell has its precision. It saves its work at least every
    `chunk` runs, and if it `waits`, starts only once the cell's other pieces are done.
    """

    cell: int
    first: int
    stop: int
    seconds: float
    is_open: bool = False
    waits: bool = False
    chunk: int = 2**62


class Gap(NamedTuple):
    """Replicates of a cell that the store lacks.

    With a precision they are those that it is likely to need, and it may go on to the `budget`.
    """

    cell: int
    replicates: range
    seconds_per_run: float
    set_up: float = 0.0
    budget: int | None = None

    @property
    def seconds(self) -> float:
        return len(self.replicates) * self.seconds_per_run + self.set_up

    def split(self, longest: float) -> Iterator[Piece]:
        """In equal pieces whose runs each take `longest` seconds or less."""
        runs, overhead = len(self.replicates), self.set_up + _SECONDS_PER_FILE
        count = min(max(math.ceil(runs * self.seconds_per_run / longest), 1), runs)
        seconds = runs / count * self.seconds_per_run + overhead
        if self.budget is None or count > 1:
            for index in range(count):
                part = self.replicates[runs * index // count : runs * (index + 1) // count]
                yield Piece(self.cell, part.start, part.stop, seconds)
        if self.budget is not None:
            chunk = math.ceil(min(longest / (self.seconds_per_run + 1e-300), self.budget))
            yield Piece(self.cell, 0, self.budget, seconds, True, count > 1, chunk)


@dataclass
class Survey:
    """How much of an entry is stored, and what the rest will cost."""

    cells: int
    masked: int = 0
    done: int = 0
    seconds: float = 0.0  # predicted for all of it
    gaps: list[Gap] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __add__(self, other: "Survey") -> "Survey":
        return Survey(**{name: value + getattr(other, name) for name, value in vars(self).items()})

    @property
    def seconds_left(self) -> float:
        return sum(gap.seconds for gap in self.gaps)


class Entry(abc.ABC):
    """What makes one table: a sweep of a config, or one of its `paths`."""

    name: str
    has_jobs = True

    @abc.abstractmethod
    def survey(self, layout: Layout, share: float) -> Survey:
        """`share` is the part of its cells that there is time to examine."""

    def longest_piece(self, target: float, limit: float) -> float:
        """In seconds, given the length of job that is aimed at, and the most that is allowed."""
        return math.inf

    @abc.abstractmethod
    def megabytes(self, pieces: list[Piece]) -> int:
        """That a job needs for them, beyond the usual."""

    @abc.abstractmethod
    def run(self, pieces: list[Piece], layout: Layout) -> None:
        """Store what the store still lacks of them."""

    @abc.abstractmethod
    def tabulate(self, layout: Layout, scheduler: str | None = None) -> None:
        """Write the table, on dask's local scheduler or the one given."""

    @abc.abstractmethod
    def is_tabulated(self, layout: Layout) -> bool: ...


class Job(NamedTuple):
    entry: Entry
    pieces: list[Piece]

    @property
    def seconds(self) -> float:
        return sum(piece.seconds for piece in self.pieces)

    @property
    def waits(self) -> bool:
        """For the other pieces of its cells."""
        return self.pieces[0].waits

    def runtime(self, attempt: int) -> int:
        """Minutes to ask for, with room for start-up, a slower node and a rare long takeover."""
        return math.ceil(5 + 3 * self.seconds / 60) << (attempt - 1)

    def memory(self, attempt: int) -> int:
        """Megabytes to ask for."""
        return (_MEGABYTES + self.entry.megabytes(self.pieces)) * attempt

    def run(self, layout: Layout) -> None:
        self.entry.run(self.pieces, layout)


def pack(pieces: list[Piece], target: float, cells_per_job: int | None) -> list[list[Piece]]:
    """Group pieces into jobs of up to `target` seconds, and up to `cells_per_job` cells.

    The dearest go first, so that cheap cells fill the lanes while the last takeovers run.
    """
    jobs: list[list[Piece]] = []
    seconds, cells = math.inf, set[int]()
    for piece in sorted(pieces, key=lambda piece: (piece.waits, -piece.seconds)):
        full = len(cells) == cells_per_job and piece.cell not in cells
        if full or seconds + piece.seconds > target or piece.waits != jobs[-1][0].waits:
            jobs.append([])
            seconds, cells = 0.0, set[int]()
        jobs[-1].append(piece)
        seconds += piece.seconds
        cells.add(piece.cell)
    return jobs
