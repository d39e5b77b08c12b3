"""What one invocation of the workflow has to do, given a config and the work already stored."""

import contextlib
import fcntl
import math
import secrets
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ssr_core.documents import Document
from ssr_core.errors import InputError
from ssr_core.files import write_atomically
from ssr_core.sweep import store
from ssr_core.sweep.checks import check_sweeps
from ssr_core.sweep.config import Config
from ssr_core.sweep.cost import seconds_per_replicate
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.jobs import Job, Piece, pack, split
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.paths import PathJob, check_paths

MAX_JOBS = 20_000

# On one machine, jobs shorter than the target keep every core busy to the end.
_JOBS_PER_CORE = 4
_SHORTEST_JOB_SECONDS = 10.0


@dataclass
class _Progress:
    """How much of a sweep is stored."""

    cells: int = 0
    masked: int = 0
    done: int = 0
    seconds: float = 0.0  # predicted for the whole sweep
    missing: list[tuple[int, range, float]] = field(default_factory=list)  # with seconds a run
    damaged: list[str] = field(default_factory=list)

    @property
    def seconds_left(self) -> float:
        return sum(len(gap) * seconds for _, gap, seconds in self.missing)


class Plan:
    """Making a plan changes nothing on disk; `begin` does.

    Jobs are named afresh at each invocation. So a receipt left by an earlier one vouches for
    nothing, and only the store says what is done.
    """

    def __init__(self, document: Document, local_cores: int | None) -> None:
        self.config = config = document.validate(Config)
        self.sweeps = check_sweeps(config, document)
        self.paths = check_paths(config, document)
        self.layout = Layout(Path("results", config.name))
        self.invocation = f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
        self._progress = {name: self._survey(sweep) for name, sweep in self.sweeps.items()}

        longest = target = 60 * config.job_minutes
        left = sum(progress.seconds_left for progress in self._progress.values())
        if local_cores and config.cells_per_job is None:
            target = min(max(left / (_JOBS_PER_CORE * local_cores), _SHORTEST_JOB_SECONDS), longest)
        # Counted before packing as well, which would take long for a hopeless config.
        whole = sum(p.seconds_left for name, p in self._progress.items() if not self._splits(name))
        _limit_jobs(math.ceil((left - whole) / longest), document)
        self.jobs: dict[str, Sequence[Job | PathJob]] = {
            name: self._jobs(name, target) for name in self.sweeps
        }
        for name, job in self.paths.items():
            self.jobs[name] = [] if job.is_stored(self.layout) else [job]
            seconds = job.seconds
            missing = [(0, range(1), seconds)] * len(self.jobs[name])
            self._progress[name] = _Progress(1, 0, 1 - len(missing), seconds, missing)
        _limit_jobs(sum(map(len, self.jobs.values())), document)

    def _survey(self, sweep: Sweep) -> _Progress:
        everything = sweep.cells()
        cells = everything.unmasked()
        progress = _Progress(len(everything), len(everything) - len(cells), done=len(cells))
        if not sweep.has_jobs:
            return progress
        identities = sweep.identities(cells)
        stored, progress.damaged = store.find_parts(self.layout.store, identities)
        costs = seconds_per_replicate(sweep, cells.values)
        costs = np.broadcast_to(costs, len(cells)).tolist()
        progress.seconds = sum(costs) * (sweep.runs if sweep.stores_tallies else 1)
        for cell, identity, cost in zip(cells.index.tolist(), identities, costs, strict=True):
            parts = stored[identity]
            chosen, gaps = store.cover(parts, range(store.runs_needed(sweep, parts)))
            if gaps and sweep.precision and sweep.stores_tallies:
                # Its job finds out how many runs it needs, so it is planned whole, at its budget.
                gaps = [range(sweep.runs)]
                cost *= 1 - sum(part.stop - part.first for part in chosen) / sweep.runs
            progress.missing += [(cell, gap, cost) for gap in gaps]
            progress.done -= bool(gaps)
        return progress

    def _splits(self, name: str) -> bool:
        """Whether a cell of the sweep can be shared among jobs."""
        return self.sweeps[name].stores_tallies and not self.sweeps[name].precision

    def _jobs(self, name: str, target: float) -> list[Job]:
        pieces: list[Piece] = []
        for cell, gap, seconds in self._progress[name].missing:
            pieces += split(cell, gap, seconds, target if self._splits(name) else math.inf)
        packed = pack(pieces, target, self.config.cells_per_job)
        return [Job.model_construct(sweep=self.sweeps[name], pieces=own) for own in packed]

    def entry(self, table: str) -> Sweep | PathJob:
        return self.sweeps.get(table) or self.paths[table]

    def is_current(self, table: str) -> bool:
        return not self.jobs[table] and self.layout.tables_are_current(self.entry(table))

    def receipts(self, table: str) -> list[str]:
        """The files that the table's jobs leave when they succeed."""
        suffix = "followed" if table in self.paths else "done"
        return [f"{self._folder}/{table}/{job}.{suffix}" for job in range(len(self.jobs[table]))]

    @property
    def _folder(self) -> Path:
        return self.layout.root / "jobs" / self.invocation

    def begin(self) -> None:
        """Claim the results folder, and write each job where a compute node will find it."""
        self.layout.root.mkdir(parents=True, exist_ok=True)
        # Unlike Snakemake's lock, this one ends with its process, even after kill -9.
        self._lock = (self.layout.root / ".lock").open("w")
        try:
            fcntl.lockf(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"another Snakemake is working in {self.layout.root}. Wait for it, or use another "
                "name; `snakemake -n` shows its progress."
            ) from None
        except OSError:
            pass  # a file system without locks: two runs at once waste time, but spoil nothing
        for name, jobs in self.jobs.items():
            for path in self._progress[name].damaged:
                with contextlib.suppress(OSError):
                    Path(path).unlink()
            for receipt, job in zip(self.receipts(name), jobs, strict=True):
                write_atomically(Path(receipt).with_suffix(".json"), job.model_dump_json().encode())

    def finish(self) -> None:
        """Remove the jobs of this and earlier invocations, and any writes that a kill cut short."""
        shutil.rmtree(self._folder.parent, ignore_errors=True)
        for path in self.layout.root.rglob(".*.partial"):
            path.unlink(missing_ok=True)

    def summary(self) -> str:
        """A table of cells, jobs and predicted cost, for the user."""
        rows = [["sweep", "cells", "masked", "done", "jobs", "core-hours", "of them left"]]
        figures = {
            name: [p.cells, p.masked, p.done, len(self.jobs[name]), p.seconds, p.seconds_left]
            for name, p in self._progress.items()
            if name in self.paths or self.sweeps[name].has_jobs
        }
        usual = {name: row for name, row in figures.items() if not self.config.is_extra(name)}
        extra = {name: row for name, row in figures.items() if name not in usual}
        listed = {**usual, "(total)": _sums(usual), **extra}
        for name, (*counts, seconds, left) in (
            listed | {"(everything)": _sums(figures)} if extra else listed
        ).items():
            hours = (
                f"{value / 3600:.3g}" if value < 36e4 else f"{value / 3600:,.0f}"
                for value in (seconds, left)
            )
            rows.append([name, *(f"{count:,}" for count in counts), *hours])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
            for name, *rest in rows
        ]
        damaged = [path for progress in self._progress.values() for path in progress.damaged]
        notes = [f"Damaged, so not counted: {path}" for path in damaged]
        return "\n".join([f"Work for {self.layout.root} (costs are predictions):", *lines, *notes])


def _sums(rows: dict[str, list[float]]) -> list[float]:
    return [sum(row[column] for row in rows.values()) for column in range(6)]


def _limit_jobs(count: int, document: Document) -> None:
    if count > MAX_JOBS:
        raise document.error(
            (),
            f"{count:,} jobs are over the limit of {MAX_JOBS:,}. "
            "Raise job_minutes, leave cells_per_job at auto, or ask for less.",
        )
