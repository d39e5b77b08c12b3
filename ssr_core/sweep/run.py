"""Do a job: work out what the store still lacks of it, and save each cell as soon as it ends."""

from collections.abc import Iterator
from pathlib import Path

from ssr_core.estimate import critical
from ssr_core.estimate.tally import ensemble_for, tally_ensembles
from ssr_core.formats import provenance
from ssr_core.model.invasion import Invasion
from ssr_core.model.residents import have_residents
from ssr_core.progress import silent
from ssr_core.sweep import store
from ssr_core.sweep.columns import CRITICAL_RESULTS
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.jobs import Job

_Task = tuple[dict[str, float], range]  # a cell's parameters, and replicates


def run_job(job: Job, folder: Path) -> None:
    sweep = job.sweep
    cells = sweep.cells()[[piece.cell for piece in job.pieces]]
    have_residents(sweep.model, cells.values)  # all at once, which is far quicker than one by one
    identities = sweep.identities(cells)
    shared = provenance(sweep.method_versions, **sweep.describe(*sweep.deciding_fields))
    work = _tally if sweep.stores_tallies else _solve
    # The store is asked afresh, because an earlier attempt may have done some cells already, and
    # because a cell with a target precision shows only stage by stage how many runs it needs.
    written = None
    while missing := _missing(job, identities, folder):
        if missing == written:
            raise OSError(f"cells written to {folder} cannot be read back. Check the file system.")
        written = missing
        for start in range(0, len(missing), job.cells_at_once):
            batch = missing[start : start + job.cells_at_once]
            tasks = [
                ({name: float(cells.values[name][row]) for name in sweep.model.parameters}, gap)
                for row, gap in batch
            ]
            for index, rows in work(sweep, tasks):
                (row, gap), parameters = batch[index], tasks[index][0]
                record = shared | {"parameters": parameters, "replicates": [gap.start, gap.stop]}
                store.write_part(folder, identities[row], gap, rows, record)


def _missing(job: Job, identities: list[str], folder: Path) -> list[tuple[int, range]]:
    stored, _ = store.find_parts(folder, identities)
    missing = []
    for row, piece in enumerate(job.pieces):
        parts = stored[identities[row]]
        own = range(piece.first, min(piece.stop, store.runs_needed(job.sweep, parts)))
        missing += [(row, gap) for gap in store.cover(parts, own)[1]]
    return missing


def _invasions(sweep: Sweep, parameters: dict[str, float]) -> list[Invasion]:
    return [
        Invasion.set_up(sweep.model, parameters, sweep.lattice, invader, sweep.start)
        for invader in sweep.model.phenotypes
    ]


def _tally(sweep: Sweep, tasks: list[_Task]) -> Iterator[tuple[int, list[store.Row]]]:
    """Each task's index and a row for each invader, in the order they finish."""
    ensembles = [
        ensemble_for(invasion, sweep, replicates)
        for parameters, replicates in tasks
        for invasion in _invasions(sweep, parameters)
    ]
    rows = {}
    for index, tally in tally_ensembles(ensembles):
        rows[index] = {"invader": ensembles[index].invasion.invader, **tally.to_row()}
        task = index // 2
        if 2 * task in rows and 2 * task + 1 in rows:
            yield task, [rows.pop(2 * task), rows.pop(2 * task + 1)]


def _solve(sweep: Sweep, tasks: list[_Task]) -> Iterator[tuple[int, list[store.Row]]]:
    from ssr_core.exact.fixation import solve  # imports scipy, which is slow

    for index, (parameters, _) in enumerate(tasks):
        if search := sweep.critical:
            root = critical.find(
                sweep.model, parameters, sweep.lattice, sweep.start, search, sweep, 1, silent
            )
            yield (
                index,
                [{column: getattr(root, name) for column, name in CRITICAL_RESULTS.items()}],
            )
        else:
            invasions = _invasions(sweep, parameters)
            yield index, [{"invader": one.invader, **solve(one)._asdict()} for one in invasions]
