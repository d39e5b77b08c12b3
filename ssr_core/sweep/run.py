"""Do a job: work out what the store still lacks of it, and save each cell as soon as it ends."""

from collections.abc import Iterator
from pathlib import Path

from ssr_core.estimate import critical
from ssr_core.estimate.tally import ensemble_for, tally_ensembles
from ssr_core.formats import provenance
from ssr_core.kernels.ensemble import Ensemble
from ssr_core.model.invasion import Invasion
from ssr_core.progress import silent
from ssr_core.sweep import store
from ssr_core.sweep.columns import CRITICAL_RESULTS
from ssr_core.sweep.grid import Cells
from ssr_core.sweep.jobs import Job, Piece

_Task = tuple[int, range]  # a cell's row in the batch, and replicates


def run_job(job: Job, folder: Path) -> None:
    cells = job.sweep.cells()[[piece.cell for piece in job.pieces]]
    rows = [row for row, masked in enumerate(cells.masked) if not masked]
    for start in range(0, len(rows), job.cells_at_once):
        own = rows[start : start + job.cells_at_once]
        _Batch(cells[own], [job.pieces[row] for row in own], folder).run()


class _Batch:
    """Cells that queue for the lanes together, each with the piece of it that is to be done."""

    def __init__(self, cells: Cells, pieces: list[Piece], folder: Path) -> None:
        self.sweep, self.cells, self.pieces, self.folder = cells.sweep, cells, pieces, folder
        self._ensembles: dict[int, list[Ensemble]] = {}

    def run(self) -> None:
        sweep, identities = self.sweep, self.sweep.identities(self.cells)
        shared = provenance(sweep.method_versions, **sweep.describe(*sweep.deciding_fields))
        work = self._tally if sweep.stores_tallies else self._solve
        # The store is asked afresh, because an earlier attempt may have done some cells, and
        # because a cell with a target precision shows only stage by stage how many runs it needs.
        written = None
        while tasks := self._missing():
            if tasks == written:
                raise OSError(f"cells in {self.folder} cannot be read back. Check the file system.")
            written = tasks
            for (row, gap), results in work(tasks):
                details = {"parameters": self._parameters(row), "replicates": [gap.start, gap.stop]}
                store.write_part(self.folder, identities[row], gap, results, shared | details)

    def _missing(self) -> list[_Task]:
        stored, _ = store.find_parts(self.folder, self.cells)
        missing = []
        for row, (piece, parts) in enumerate(zip(self.pieces, stored, strict=True)):
            own = range(piece.first, min(piece.stop, store.runs_needed(self.sweep, parts)))
            missing += [(row, gap) for gap in store.cover(parts, own)[1]]
        return missing

    def _parameters(self, row: int) -> dict[str, float]:
        return {name: float(self.cells.values[name][row]) for name in self.sweep.model.parameters}

    def _invasions(self, row: int) -> list[Invasion]:
        sweep, parameters = self.sweep, self._parameters(row)
        return [
            Invasion.set_up(sweep.model, parameters, sweep.lattice, invader, sweep.start)
            for invader in sweep.model.phenotypes
        ]

    def _ensembles_of(self, row: int) -> list[Ensemble]:
        """Kept from stage to stage, since a quasi-stationary start takes seconds to solve."""
        cell = self.pieces[row].cell
        if cell not in self._ensembles:
            invasions = self._invasions(row)
            self._ensembles[cell] = [ensemble_for(one, self.sweep, range(0)) for one in invasions]
        return self._ensembles[cell]

    def _tally(self, tasks: list[_Task]) -> Iterator[tuple[_Task, list[store.Row]]]:
        """Each task with a row for each invader, in the order they finish."""
        ensembles = [
            ensemble._replace(replicates=replicates)
            for row, replicates in tasks
            for ensemble in self._ensembles_of(row)
        ]
        rows = {}
        for index, tally in tally_ensembles(ensembles):
            rows[index] = {"invader": ensembles[index].invasion.invader, **tally.to_row()}
            task = index // 2
            if 2 * task in rows and 2 * task + 1 in rows:
                yield tasks[task], [rows.pop(2 * task), rows.pop(2 * task + 1)]

    def _solve(self, tasks: list[_Task]) -> Iterator[tuple[_Task, list[store.Row]]]:
        from ssr_core.exact.fixation import solve  # imports scipy, which is slow

        sweep = self.sweep
        for row, gap in tasks:
            if search := sweep.critical:
                question = sweep.model, self._parameters(row), sweep.lattice, sweep.start
                root = critical.find(*question, search, sweep, 1, silent)
                results = [{key: getattr(root, name) for key, name in CRITICAL_RESULTS.items()}]
            else:
                invasions = self._invasions(row)
                results = [{"invader": one.invader, **solve(one)._asdict()} for one in invasions]
            yield (row, gap), results
