"""From stored cells to a sweep's table. dask takes the cells in chunks, written in turn."""

import contextlib
import functools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from dask.base import compute
from dask.delayed import delayed

from ssr_core.errors import InputError
from ssr_core.estimate import statistics
from ssr_core.estimate.tally import Tally
from ssr_core.files import replacing
from ssr_core.model.invasion import mutant_start
from ssr_core.provenance import simulator_digest
from ssr_core.sweep import formats, store
from ssr_core.sweep.grid import Cells, Sweep
from ssr_core.sweep.layout import Layout
from ssr_core.theory import predictions, public_good

CELLS_PER_CHUNK = 2000
_CHUNKS_AT_ONCE = 16  # what is in memory, however large the grid


def aggregate(sweep: Sweep, layout: Layout, scheduler: str | None = None) -> None:
    """Write the sweep's table as Parquet and CSV, on dask's local scheduler or the one given."""
    cells = sweep.cells()
    parts = _parts_of_cells(sweep, cells, layout.store.resolve())
    chunks = []
    for start in range(0, len(cells), CELLS_PER_CHUNK):
        chunk = cells[start : start + CELLS_PER_CHUNK]
        own = [parts.get(index, []) for index in chunk.unmasked().index]
        chunks.append(delayed(functools.partial(_tabulate, sweep, chunk, own), pure=False)())

    record = sweep.model_dump(exclude={"model_definition"})
    record = formats.provenance(model=json.loads(sweep.model_definition), **record)
    schema = _schema(sweep, cells).with_metadata(formats.as_metadata(record))
    parquet_path, csv_path = layout.tables(sweep.name)
    with (
        _scheduler(scheduler),
        replacing(parquet_path) as parquet_file,
        replacing(csv_path) as csv_file,
        pq.ParquetWriter(parquet_file, schema, write_page_checksum=True) as parquet,
        pyarrow.csv.CSVWriter(csv_file, schema) as csv,
    ):
        for start in range(0, len(chunks), _CHUNKS_AT_ONCE):
            for table in compute(*chunks[start : start + _CHUNKS_AT_ONCE]):
                parquet.write_table(table)
                csv.write_table(table)
    layout.seal_tables(sweep)


@contextlib.contextmanager
def _scheduler(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    from distributed import Client

    try:
        client = Client(address, timeout=15)
    except OSError:
        raise InputError(
            f"dask_scheduler: nothing answers at {address}. Start it, or remove the setting; "
            "the simulated cells are kept."
        ) from None
    with client:
        yield


def _parts_of_cells(sweep: Sweep, cells: Cells, folder: Path) -> dict[int, list[store.Part]]:
    if sweep.method == "theory":
        return {}
    wanted = cells.unmasked()
    identities = sweep.identities(wanted)
    stored, _ = store.find_parts(folder, identities)
    parts = {}
    for index, identity in zip(wanted.index, identities, strict=True):
        parts[index], gaps = store.cover(stored[identity], range(sweep.runs))
        if gaps:
            raise InputError(
                f"cell {index} of {sweep.name} is missing or damaged, or the simulator changed "
                "during the run. Run the workflow again to compute it."
            )
    return parts


def _schema(sweep: Sweep, cells: Cells) -> pa.Schema:
    columns = dict.fromkeys(cells.values, "double") | formats.result_columns(sweep.model)
    return pa.schema(columns.items())


def _tabulate(sweep: Sweep, cells: Cells, parts: list[list[store.Part]]) -> pa.Table:
    """Two rows for each cell, one for each invader. `parts` is for the cells that are unmasked."""
    model, schema, simulated = sweep.model, _schema(sweep, cells), sweep.method != "theory"
    unmasked = cells.unmasked()
    results: dict[str, dict[str, Any]] = {one: {} for one in model.phenotypes}
    if predictions.has_theory(model):
        results = _predicted(sweep, unmasked)
    if simulated:
        for invader, columns in _simulated(sweep, parts).items():
            results[invader] |= columns

    everywhere = {
        **cells.values,
        "masked": cells.masked,
        "cell": cells.index,
        "sweep": sweep.name,
        "model": model.name,
        "lattice": str(sweep.lattice) if sweep.lattice.degree else None,
        "method": sweep.method,
        "approximation": None if simulated else predictions.approximation(sweep.lattice),
        "seed": sweep.seed if simulated else None,
        "max_events": sweep.max_events if simulated else None,
        "simulator": simulator_digest(),
        "format_version": formats.FORMAT_VERSION,
    }
    row_of_result = pa.array(np.cumsum(~cells.masked) - 1, mask=cells.masked)
    tables = []
    for invader, result in results.items():
        for species, count in mutant_start(model, invader, unmasked.values).items():
            result[f"start_{species}"] = count
        given = everywhere | {"invader": invader}
        arrays = [
            _column(given[field.name], len(cells), field)
            if field.name in given
            else _column(result.get(field.name), len(unmasked), field).take(row_of_result)
            for field in schema
        ]
        tables.append(pa.table(arrays, schema=schema))
    return pa.concat_tables(tables).sort_by("cell")


def _column(values: Any, length: int, field: pa.Field) -> pa.Array:
    return pa.array(np.broadcast_to(values, length), type=field.type, from_pandas=True)


def _predicted(sweep: Sweep, cells: Cells) -> dict[str, dict[str, Any]]:
    """The theory's columns. They double as the estimate until simulation replaces that."""
    phenotypes, patches = sweep.model.phenotypes, sweep.lattice.patches
    logs = {one: public_good.log_pi(one, cells.values, patches) for one in phenotypes}
    results = {}
    for invader in phenotypes:
        probability = np.exp(logs[invader])
        difference = probability - np.exp(logs[sweep.model.rival(invader)])
        results[invader] = {
            "probability": probability,
            "difference": difference,
            "favoured": predictions.leader(phenotypes, *logs.values()),
            "theory_probability": probability,
            "theory_difference": difference,
            "theory_leading_critical_cost": public_good.leading_critical_cost(
                cells.values, patches
            ),
        }
    return results


def _simulated(sweep: Sweep, parts: list[list[store.Part]]) -> dict[str, statistics.Columns]:
    model = sweep.model
    stored = [[store.read_part(part) for part in own] for own in parts]
    estimates = {
        invader: statistics.summarise([sum((p[invader] for p in own), Tally()) for own in stored])
        for invader in model.phenotypes
    }
    gaps = {
        one: statistics.difference(estimates[one], estimates[model.rival(one)]) for one in estimates
    }
    favoured = statistics.favoured(model.phenotypes, gaps[model.phenotypes[0]])
    return {one: estimates[one] | gaps[one] | {"favoured": favoured} for one in estimates}
