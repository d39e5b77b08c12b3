"""How much of a sweep is stored, and what the rest will cost."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ssr_core import versions
from ssr_core.checksums import Checksum
from ssr_core.estimate.critical import TYPICAL_EVALUATIONS
from ssr_core.formats import open_parquet
from ssr_core.methods.base import Work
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
    runs, costs, set_ups = _forecast(cells, share)
    survey.masked = int(masked.sum())
    survey.seconds = float((runs * costs + set_ups)[~masked].sum())

    identities, planned = sweep.identities(cells), set()
    for cell in np.flatnonzero(~masked).tolist():
        gaps = _gaps(sweep, cell, stored[cell], Work(runs[cell], costs[cell], set_ups[cell]))
        survey.done += not gaps
        if identities[cell] not in planned:  # cells that differ in an unused parameter are one
            survey.gaps += [gap._replace(cell=sweep.first_cell + cell) for gap in gaps]
            planned.add(identities[cell])
    survey.seconds = max(survey.seconds, survey.seconds_left)  # those go to the end of a stage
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


def _forecast(cells: Cells, share: float) -> Work:
    """For each cell, taken from the nearest of a coarser grid."""
    chosen, stand_ins = np.unique(cells.sweep.stand_ins(share), return_inverse=True)
    coarse = cells[chosen]
    if coarse.masked.all():
        return Work(*np.zeros((3, len(cells))))
    known = cells.sweep.method.forecast_work(coarse.unmasked().problem.directions())
    if cells.sweep.search:  # its one replicate is a whole search
        known = Work(1, TYPICAL_EVALUATIONS * (known.runs * known.seconds_per_run + known.set_up))
    work = np.empty((len(known), len(coarse)))
    for row, values in zip(work, known, strict=True):
        row[:], row[~coarse.masked] = np.mean(values), values
    return Work(*work[:, stand_ins])


def _gaps(sweep: Sweep, cell: int, parts: list[store.Part], work: Work) -> list[Gap]:
    needed, method = store.runs_needed(sweep, parts), sweep.method
    gaps = store.cover(parts, range(needed))[1]
    costs = float(work.seconds_per_run), float(work.set_up)
    if not (gaps and method.options.precision and sweep.is_divisible):
        return [Gap(cell, gap, *costs) for gap in gaps]
    stages, wanted = list(method.stages(sweep.problem)), work.runs
    if done := max((runs for runs in stages if runs < needed), default=0):
        rows = store.read_by_direction(store.cover(parts, range(done))[0])
        wanted = method.runs_wanted(sweep.problem, rows, done)
    likely = next((runs for runs in stages if runs >= max(needed, wanted)), stages[-1])
    return [Gap(cell, range(gaps[0].start, likely), *costs, budget=method.options.runs)]


def _superseded(cells: Cells, layout: Layout) -> Counter[str]:
    """Of the cells that earlier versions of their methods stored, how many for each reason."""
    stalled = "a rate that is zero on paper no longer stalls a run"
    counts = Counter({stalled: store.count_stalled(layout.store, cells)})
    for old, reason in versions.earlier(cells.sweep.versions):
        stored = np.array(list(map(bool, store.find_parts(layout.store, cells, old)[0])), bool)
        counts[reason] += int(stored.sum())
        cells = cells[~stored]
    return +counts
