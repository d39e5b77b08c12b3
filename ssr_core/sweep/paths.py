"""A config's entries under `paths`: each is one job, which follows them, and one table."""

import contextlib
import math
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np

from ssr_core import versions
from ssr_core.documents import Document, Schema
from ssr_core.dynamics.course import Course
from ssr_core.dynamics.snapshots import is_whole, snapshot_path
from ssr_core.errors import InputError
from ssr_core.formats import read_table, write_parquet, write_table
from ssr_core.model.expression import evaluate
from ssr_core.model.files import load_model
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import digest
from ssr_core.model.rates import smooth_rates
from ssr_core.model.residents import resident_state
from ssr_core.sweep.config import Config
from ssr_core.sweep.cost import pace, seconds_per_sde_step
from ssr_core.sweep.jobs import minutes_for
from ssr_core.sweep.layout import Layout

_SECONDS_PER_EVENT = 2.5e-8


class PathJob(Schema):
    name: str
    course: Course
    snapshots: bool

    def is_stored(self, layout: Layout) -> bool:
        course, folder = self.course, layout.root / self._folder
        pairs = product(range(course.runs), range(course.samples)) if self.snapshots else []
        snapshots = (snapshot_path(folder, run, sample) for run, sample in pairs)
        return all(is_whole(path, course) for path in chain([self._totals(layout)], snapshots))

    def why_superseded(self, layout: Layout) -> str | None:
        """What has changed in the method, if an earlier version of it left these paths."""
        for old, reason in versions.earlier(self.course.method_versions):
            if any(layout.root.glob(f"paths/{self.course.identity(*old.values())}*")):
                return reason
        return None

    def run(self, layout: Layout) -> None:
        from ssr_core.dynamics.follow import follow

        folder = layout.root / self._folder if self.snapshots else None
        record = self.course.describe() | {"snapshots": self._folder if self.snapshots else None}
        write_parquet(self._totals(layout), follow(self.course, folder), record)

    def tabulate(self, layout: Layout) -> None:
        table = read_table(self._totals(layout))
        for path in layout.tables(self.name):
            write_table(path, table)
        layout.seal(self).write()

    @property
    def _folder(self) -> str:
        return f"paths/{self.course.identity()}"

    def _totals(self, layout: Layout) -> Path:
        settings = self.model_dump_json(exclude={"name": True, "course": {"max_events"}})
        return layout.root / f"{self._folder}.{digest(settings)[:16]}.parquet"

    @property
    def seconds(self) -> float:
        """Predicted from the busiest of the start and the residents' states, so often high."""
        course, model, values = self.course, self.course.model, self.course.parameters
        if course.method == "ode":
            return 1.0
        states: list[Any] = [course.start]
        for phenotype in model.phenotypes:
            with contextlib.suppress(InputError):
                states.append(resident_state(model, phenotype, values))
        counts = np.array([list(state.values()) for state in states], dtype=float)
        if course.step:
            work = pace(model, values, counts).max() / course.step
            cost = seconds_per_sde_step(model, course.lattice)
        else:
            hops = [evaluate(model.dispersal.get(s, 0.0), values) for s in model.species]
            events = smooth_rates(model, values, counts).sum(axis=1)
            work, cost = (events + course.lattice.degree * counts @ hops).max(), _SECONDS_PER_EVENT
        steps = np.fmin(work * course.until * course.lattice.patches, course.max_events)
        return float(course.runs * steps * cost)

    def runtime(self, attempt: int) -> int:
        return minutes_for(self.seconds, attempt)

    def memory(self, attempt: int) -> int:
        course = self.course
        values = (course.runs * course.samples + 8 * course.lattice.patches) * (
            len(course.start) + 2
        )
        return math.ceil(800 + 32e-6 * values) * attempt


def check_paths(config: Config, document: Document) -> dict[str, PathJob]:
    jobs = {}
    for name, entry in config.paths.items():
        with document.blaming("paths", name):
            if name in config.sweeps:
                raise InputError("a sweep has this name too, and each names a table. Rename one.")
            model, lattice = load_model(entry.model), Lattice.parse(entry.lattice)
            course = Course.set_up(
                model, model.with_defaults(entry.changes), lattice, entry, config.seed
            )
        jobs[name] = PathJob(name=name, course=course, snapshots=entry.snapshots)
    return jobs
