"""What one invocation of the workflow has to do, given a config and the work already stored."""

import math
from collections.abc import Sequence
from pathlib import Path

from ssr_core.documents import Document
from ssr_core.sweep.checks import check_sweeps, share_to_examine
from ssr_core.sweep.config import Config
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.jobs import Job, Piece, pack, split
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.paths import PathJob, check_paths
from ssr_core.sweep.survey import survey_paths, survey_sweep

MAX_JOBS = 20_000

# On one machine, jobs shorter than the target keep every core busy to the end.
_JOBS_PER_CORE = 4
_SHORTEST_JOB_SECONDS = 10.0


class Plan:
    """Making a plan changes nothing on disk. `local_cores` is None on a cluster."""

    def __init__(
        self, document: Document, local_cores: int | None, results: Path = Path("results")
    ) -> None:
        self.config = config = document.validate(Config)
        self.sweeps = check_sweeps(config, document)
        self.paths = check_paths(config, document)
        self.layout = layout = Layout(results / config.name)
        share = share_to_examine(config)
        self._surveys = {
            name: survey_sweep(sweep, layout, share) for name, sweep in self.sweeps.items()
        }
        # Counted before packing as well, which would take long for a hopeless config.
        left = {name: survey.seconds_left for name, survey in self._surveys.items()}
        divisible = sum(seconds for name, seconds in left.items() if self._splits(name))
        target = 60 * config.job_minutes
        _limit_jobs(math.ceil(divisible / target), document)
        if local_cores and config.cells_per_job is None:
            even = sum(left.values()) / (_JOBS_PER_CORE * local_cores)
            target = min(max(even, _SHORTEST_JOB_SECONDS), target)
        self.jobs: dict[str, Sequence[Job | PathJob]] = {
            name: self._jobs(name, target) for name in self.sweeps
        }
        for name, job in self.paths.items():
            self._surveys[name] = survey_paths(job, layout)
            self.jobs[name] = [job] if self._surveys[name].gaps else []
        _limit_jobs(sum(map(len, self.jobs.values())), document)
        self.damaged = [path for survey in self._surveys.values() for path in survey.damaged]

    def _splits(self, name: str) -> bool:
        """Whether a cell of the sweep can be shared among jobs."""
        return self.sweeps[name].stores_tallies and not self.sweeps[name].precision

    def _jobs(self, name: str, target: float) -> list[Job]:
        longest = target if self._splits(name) else math.inf
        if self.sweeps[name].stationary:  # each job that has a piece of a cell solves its start
            longest = max(longest, 60 * self.config.job_minutes)
        pieces: list[Piece] = []
        for gap in self._surveys[name].gaps:
            pieces += split(*gap, longest)
        packed = pack(pieces, target, self.config.cells_per_job)
        return [Job.model_construct(sweep=self.sweeps[name], pieces=own) for own in packed]

    def entry(self, table: str) -> Sweep | PathJob:
        return self.sweeps.get(table) or self.paths[table]

    def is_current(self, table: str) -> bool:
        return not self.jobs[table] and self.layout.seal(self.entry(table)).holds()

    def summary(self) -> str:
        """A table of cells, jobs and predicted cost, for the user."""
        rows = [["sweep", "cells", "masked", "done", "jobs", "core-hours", "of them left"]]
        figures = {
            name: [p.cells, p.masked, p.done, len(self.jobs[name]), p.seconds, p.seconds_left]
            for name, p in self._surveys.items()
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
        notes = [f"Damaged, so not counted: {path}" for path in self.damaged]
        notes += [f"Note: {note}" for survey in self._surveys.values() for note in survey.notes]
        notes += [f"Warning: {text}" for one in self._surveys.values() for text in one.warnings]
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
