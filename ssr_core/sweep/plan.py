"""What one invocation of the workflow has to do, given a config and the work already stored."""

import math
from collections import defaultdict
from functools import cached_property
from pathlib import Path

from tabulate import tabulate

from ssr_core.documents import Document
from ssr_core.sweep.checks import read_paths, read_sweeps, share_to_examine
from ssr_core.sweep.config import Config
from ssr_core.sweep.entries import PathsEntry, SweepEntry
from ssr_core.sweep.jobs import Entry, Job, pack
from ssr_core.sweep.layout import Layout

MAX_JOBS = 20_000

# On one machine, jobs shorter than the limit keep every core busy to the end.
_JOBS_PER_CORE = 4
_SHORTEST_JOB_SECONDS = 10.0


class Plan:
    """Making a plan changes nothing on disk. `local_cores` is None on a cluster."""

    def __init__(
        self, document: Document, local_cores: int | None, results: Path = Path("results")
    ) -> None:
        self.config = config = document.validate(Config)
        self.layout = Layout(results / config.name)
        self.sweeps = read_sweeps(config, document)
        self.paths = {
            name: PathsEntry(name, read_paths(name, config, document), spec.snapshots)
            for name, spec in config.paths.items()
        }
        entries: list[Entry] = [*map(SweepEntry, self.sweeps.values()), *self.paths.values()]
        self.entries = {entry.name: entry for entry in entries}
        share = share_to_examine(self.sweeps)
        self._surveys = {entry.name: entry.survey(self.layout, share) for entry in entries}
        self.damaged = [path for survey in self._surveys.values() for path in survey.damaged]

        target = limit = 60 * config.job_minutes
        if local_cores and config.cells_per_job is None:
            left = sum(survey.seconds_left for survey in self._surveys.values())
            target = min(max(left / (_JOBS_PER_CORE * local_cores), _SHORTEST_JOB_SECONDS), limit)
        longest = {entry.name: entry.longest_piece(target, limit) for entry in entries}
        # Counted before packing as well, which would take long for a hopeless config.
        fewest = sum(self._surveys[name].seconds_left / longest[name] for name in longest)
        _limit_jobs(math.ceil(fewest), document)
        self.jobs: dict[str, list[Job]] = {}
        for name, survey in self._surveys.items():
            pieces = [piece for gap in survey.gaps for piece in gap.split(longest[name])]
            packed = pack(pieces, target, config.cells_per_job)
            self.jobs[name] = [Job(self.entries[name], group) for group in packed]
        _limit_jobs(sum(map(len, self.jobs.values())), document)

    def awaited(self, table: str, job: int) -> list[int]:
        """The jobs that must end before this one starts."""
        if not self.jobs[table][job].waits:
            return []
        cells = (piece.cell for piece in self.jobs[table][job].pieces)
        return sorted({other for cell in cells for other in self._early_jobs[table, cell]})

    @cached_property
    def _early_jobs(self) -> dict[tuple[str, int], list[int]]:
        """By table and cell, those that do not wait."""
        found = defaultdict(list)
        for table, jobs in self.jobs.items():
            for number, job in enumerate(jobs):
                for piece in [] if job.waits else job.pieces:
                    found[table, piece.cell].append(number)
        return found

    def is_current(self, table: str) -> bool:
        return not self.jobs[table] and self.entries[table].is_tabulated(self.layout)

    def summary(self) -> str:
        """A table of cells, jobs and predicted cost, for the user."""
        listed = [name for name, entry in self.entries.items() if entry.has_jobs]
        extra = [name for name in listed if self.config.is_extra(name)]
        usual = [name for name in listed if name not in extra]
        groups = {name: [name] for name in usual} | {"(total)": usual}
        if extra:
            groups |= {name: [name] for name in extra} | {"(everything)": listed}
        table = tabulate(
            [[label, *self._totals(names)] for label, names in groups.items()],
            headers=["sweep", "cells", "masked", "done", "jobs", "core-hours", "of them left"],
            tablefmt="plain",
            colalign=["left"] + ["right"] * 6,
            disable_numparse=True,
        )
        lines = [f"Work for {self.layout.root} (costs are predictions):", table]
        lines += [f"Damaged, so not counted: {path}" for path in self.damaged]
        for survey in self._surveys.values():
            lines += [f"Note: {note}" for note in survey.notes]
            lines += [f"Warning: {warning}" for warning in survey.warnings]
        return "\n".join(lines)

    def _totals(self, names: list[str]) -> list[str]:
        def total(field: str) -> float:
            return sum(getattr(self._surveys[name], field) for name in names)

        jobs = sum(len(self.jobs[name]) for name in names)
        counts = [f"{count:,}" for count in (total("cells"), total("masked"), total("done"), jobs)]
        hours = total("seconds") / 3600, total("seconds_left") / 3600
        return counts + [f"{value:.3g}" if value < 100 else f"{value:,.0f}" for value in hours]


def _limit_jobs(count: int, document: Document) -> None:
    if count > MAX_JOBS:
        raise document.error(
            (),
            f"{count:,} jobs are over the limit of {MAX_JOBS:,}. "
            "Raise job_minutes, leave cells_per_job at auto, or ask for less.",
        )
