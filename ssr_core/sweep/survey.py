"""How much of a sweep is stored, and what the rest will cost."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core import versions
from ssr_core.sweep import store
from ssr_core.sweep.cost import seconds_per_replicate
from ssr_core.sweep.grid import Cells, Sweep
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.paths import PathJob


class Gap(NamedTuple):
    """Replicates of a cell that the store lacks."""

    cell: int
    replicates: range
    seconds_per_run: float


@dataclass
class Survey:
    cells: int
    masked: int = 0
    done: int = 0
    seconds: float = 0.0  # predicted for the whole sweep
    gaps: list[Gap] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def seconds_left(self) -> float:
        return sum(len(gap.replicates) * gap.seconds_per_run for gap in self.gaps)


def survey_paths(job: PathJob, layout: Layout) -> Survey:
    seconds = job.seconds
    if job.is_stored(layout):
        return Survey(1, done=1, seconds=seconds)
    survey = Survey(1, seconds=seconds, gaps=[Gap(0, range(1), seconds)])
    if reason := job.why_superseded(layout):
        survey.notes.append(f"{job.name} is followed again, since {reason}. The old files stay.")
    return survey


def survey_sweep(sweep: Sweep, layout: Layout, share: float) -> Survey:
    """`share` is the part of the cells for which there is time to work anything out."""
    cells = sweep.cells()
    survey = Survey(len(cells), warnings=_warnings(cells, share * sweep.has_jobs))
    if not sweep.has_jobs:
        return survey
    stored, survey.damaged = store.find_parts(layout.store, cells)
    unstored = np.array([not parts for parts in stored])
    masked = np.zeros(len(cells), dtype=bool)
    if (found := _find_masked(cells[unstored], layout, share)) is None:
        masked = ~cells.bounded
        survey.notes.append(
            f"{sweep.name} is too large to find every resident now. Its jobs do that, so more of "
            "its cells may turn out to be masked."
        )
    else:
        masked[unstored] = found
    costs = _forecast(cells, share)
    survey.masked = int(masked.sum())
    survey.seconds = float(costs[~masked].sum()) * (sweep.runs if sweep.stores_tallies else 1)

    identities, planned = sweep.identities(cells), set()
    for cell in np.flatnonzero(~masked).tolist():
        gaps = _gaps(sweep, cell, stored[cell], float(costs[cell]))
        survey.done += not gaps
        if identities[cell] not in planned:  # cells that differ in an unused parameter are one
            survey.gaps += gaps
            planned.add(identities[cell])
    lacking = cells[np.array(sorted({gap.cell for gap in survey.gaps}), dtype=int)]
    for reason, count in _superseded(lacking, layout).items():
        survey.notes.append(
            f"{count:,} stored cells of {sweep.name} are computed again, since {reason}. "
            "The old files stay."
        )
    return survey


def _warnings(cells: Cells, share: float) -> list[str]:
    """Each kind of warning once, as it stands in the first cell that has it."""
    examined = cells[np.unique(cells.sweep.stand_ins(share))].unmasked()
    which = "cells" if share == 1 else "cells examined"
    return [
        f"in {caveat.applies.sum():,} of {len(examined):,} {which} of {cells.sweep.name}: "
        + caveat.sentence(int(caveat.applies.argmax()))
        for caveat in examined.warnings().caveats
    ]


def _find_masked(cells: Cells, layout: Layout, share: float) -> NDArray[np.bool_] | None:
    """Which of the cells are masked; None if that would take too long."""
    sweep = cells.sweep
    total = math.prod(map(len, sweep.axes.values()))
    if not sweep.searches_for_residents or len(cells) <= max(share * total, 100):
        return cells.masked
    if not layout.seal(sweep).holds():
        return None
    import pyarrow.parquet as pq

    table = pq.ParquetFile(layout.tables(sweep.name)[0]).read(["cell", "masked"]).to_pydict()
    return np.isin(cells.index, np.compress(table["masked"], table["cell"]))


def _forecast(cells: Cells, share: float) -> NDArray[np.float64]:
    """Seconds for a replicate of each cell, taken from the nearest of a coarser grid."""
    chosen, stand_ins = np.unique(cells.sweep.stand_ins(share), return_inverse=True)
    coarse = cells[chosen]
    if coarse.masked.all():
        return np.zeros(len(cells))
    known = seconds_per_replicate(cells.sweep, coarse.unmasked().values)
    costs = np.full(len(coarse), np.mean(known))
    costs[~coarse.masked] = known
    return costs[stand_ins]


def _gaps(sweep: Sweep, cell: int, parts: list[store.Part], seconds: float) -> list[Gap]:
    chosen, gaps = store.cover(parts, range(store.runs_needed(sweep, parts)))
    if gaps and sweep.precision and sweep.stores_tallies:
        # Its job finds out how many runs it needs, so it is planned whole, at its budget.
        done = sum(part.stop - part.first for part in chosen)
        return [Gap(cell, range(sweep.runs), seconds * (1 - done / sweep.runs))]
    return [Gap(cell, gap, seconds) for gap in gaps]


def _superseded(cells: Cells, layout: Layout) -> Counter[str]:
    """Of the cells that earlier versions of their methods stored, how many for each reason."""
    counts: Counter[str] = Counter()
    for old, reason in versions.earlier(cells.sweep.method_versions):
        stored = np.array(list(map(bool, store.find_parts(layout.store, cells, old)[0])), bool)
        counts[reason] += int(stored.sum())
        cells = cells[~stored]
    return +counts
