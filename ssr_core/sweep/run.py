"""Do a job: simulate what the store still lacks of it, and save each cell as soon as it ends."""

import json
from collections.abc import Iterator
from pathlib import Path

from ssr_core.estimate.tally import Tally, tally_ensembles
from ssr_core.model.invasion import Invasion
from ssr_core.simulate.ensemble import Ensemble
from ssr_core.sweep import store
from ssr_core.sweep.formats import provenance
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.jobs import Job


def run_job(job: Job, folder: Path) -> None:
    sweep = job.sweep
    cells = sweep.cells()[[piece.cell for piece in job.pieces]]
    identities = sweep.identities(cells)
    # An earlier attempt, or a job left by an earlier Snakemake, may have done some already.
    stored, _ = store.find_parts(folder, identities)
    missing = [
        (row, gap)
        for row, piece in enumerate(job.pieces)
        for gap in store.cover(stored[identities[row]], range(piece.first, piece.stop))[1]
    ]
    settings = sweep.model_dump(include={"lattice", "method", "seed", "max_events"})
    shared = provenance(model=json.loads(sweep.model_definition), **settings)
    for start in range(0, len(missing), job.cells_at_once):
        rows, gaps = zip(*missing[start : start + job.cells_at_once], strict=True)
        points = [
            {name: float(cells.values[name][row]) for name in sweep.model.parameters}
            for row in rows
        ]
        for index, tallies in _both_directions(sweep, points, gaps):
            gap = gaps[index]
            record = shared | {"parameters": points[index], "replicates": [gap.start, gap.stop]}
            store.write_part(folder, identities[rows[index]], gap, tallies, record)


def _both_directions(
    sweep: Sweep, points: list[dict[str, float]], replicates: tuple[range, ...]
) -> Iterator[tuple[int, dict[str, Tally]]]:
    """Each point's index and its tally for each invader, in the order they finish."""
    model = sweep.model
    ensembles = [
        Ensemble(
            Invasion.set_up(model, point, sweep.lattice, one), sweep.seed, own, sweep.max_events
        )
        for point, own in zip(points, replicates, strict=True)
        for one in model.phenotypes
    ]
    done: list[dict[str, Tally]] = [{} for _ in points]
    for index, tally in tally_ensembles(ensembles):
        tallies = done[index // 2]
        tallies[ensembles[index].invasion.invader] = tally
        if len(tallies) == 2:
            yield index // 2, {one: tallies[one] for one in model.phenotypes}
