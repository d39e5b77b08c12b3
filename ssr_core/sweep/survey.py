"""How much of a sweep is stored, and what the rest will cost."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ssr_core import versions
from ssr_core.checksums import Checksum
from ssr_core.estimate.critical import TYPICAL_EVALUATIONS
from ssr_core.formats import open_parquet
from ssr_core.sweep import store
from ssr_core.sweep.grid import Cells, Sweep
from ssr_core.sweep.jobs import Gap, Survey
from ssr_core.sweep.layout import Layout


def survey_sweep(sweep: Sweep, layout: Layout, share: float, table: Checksum) -> Survey:
    """`share` is the part of the cells for which there is time to work anything out."""
    cells = sweep.cells()
    survey = Survey(len(cells), warnings=_warnings(cells, share if sweep.has_jobs else 0))
    if not sweep.has_jobs:
        return survey
    stored, survey.damaged = store.find_parts(layout.store, cells)
    unstored = np.array([not parts for parts in stored])
    masked = np.zeros(len(cells), dtype=bool)
    if (found := _find_masked(cells[unstored], share, table)) is None:
        masked = ~cells.bounded
        survey.notes.append(
            f"{sweep.title} is too large to find every resident now. Its jobs do that, so more of "
            "its cells may turn out to be masked."
        )
    else:
        masked[unstored] = found
    costs = _forecast(cells, share)
    survey.masked = int(masked.sum())
    survey.seconds = float(costs[~masked].sum()) * (
        sweep.method.options.runs if sweep.is_divisible else 1
    )

    identities, planned = sweep.identities(cells), set()
    for cell in np.flatnonzero(~masked).tolist():
        gaps = _gaps(sweep, cell, stored[cell], float(costs[cell]))
        survey.done += not gaps
        if identities[cell] not in planned:  # cells that differ in an unused parameter are one
            survey.gaps += [gap._replace(cell=sweep.first_cell + cell) for gap in gaps]
            planned.add(identities[cell])
    lacking = cells[np.array(sorted({gap.cell for gap in survey.gaps}), int) - sweep.first_cell]
    for reason, count in _superseded(lacking, layout).items():
        survey.notes.append(
            f"{count:,} stored cells of {sweep.title} are computed again, since {reason}. "
            "The old files stay."
        )
    return survey


def _warnings(cells: Cells, share: float) -> list[str]:
    """Each kind of warning once, as it stands in the first cell that has it."""
    examined = cells[np.unique(cells.sweep.stand_ins(share))].unmasked()
    which = "cells" if share == 1 else "cells examined"
    return [
        f"in {caveat.applies.sum():,} of {len(examined):,} {which} of {cells.sweep.title}: "
        + caveat.sentence(int(caveat.applies.argmax()))
        for caveat in examined.warnings().caveats
    ]


def _find_masked(cells: Cells, share: float, table: Checksum) -> NDArray[np.bool_] | None:
    """Which of the cells are masked; None if that would take too long."""
    sweep = cells.sweep
    if not sweep.searches_for_residents or len(cells) <= max(share * sweep.size, 100):
        return cells.masked
    if not table.holds():
        return None
    rows = open_parquet(table.outputs[0]).read(["cell", "masked"]).to_pydict()
    return np.isin(sweep.first_cell + cells.index, np.compress(rows["masked"], rows["cell"]))


def _forecast(cells: Cells, share: float) -> NDArray[np.float64]:
    """Seconds for a replicate of each cell, taken from the nearest of a coarser grid."""
    chosen, stand_ins = np.unique(cells.sweep.stand_ins(share), return_inverse=True)
    coarse = cells[chosen]
    if coarse.masked.all():
        return np.zeros(len(cells))
    method = cells.sweep.method
    known = sum(map(method.forecast, coarse.unmasked().problem.directions()))
    if cells.sweep.search:  # its one replicate is a whole search
        known *= TYPICAL_EVALUATIONS * (method.options.runs if method.is_sampled else 1)
    costs = np.full(len(coarse), np.mean(known))
    costs[~coarse.masked] = known
    return costs[stand_ins]


def _gaps(sweep: Sweep, cell: int, parts: list[store.Part], seconds: float) -> list[Gap]:
    chosen, gaps = store.cover(parts, range(store.runs_needed(sweep, parts)))
    options = sweep.method.options
    if gaps and options.precision and sweep.is_divisible:
        # Its job finds out how many runs it needs, so it is planned whole, at its budget.
        done = sum(part.stop - part.first for part in chosen)
        return [Gap(cell, range(options.runs), seconds * (1 - done / options.runs))]
    return [Gap(cell, gap, seconds) for gap in gaps]


def _superseded(cells: Cells, layout: Layout) -> Counter[str]:
    """Of the cells that earlier versions of their methods stored, how many for each reason."""
    stalled = "a rate that is zero on paper no longer stalls a run"
    counts = Counter({stalled: store.count_stalled(layout.store, cells)})
    for old, reason in versions.earlier(cells.sweep.versions):
        stored = np.array(list(map(bool, store.find_parts(layout.store, cells, old)[0])), bool)
        counts[reason] += int(stored.sum())
        cells = cells[~stored]
    return +counts
