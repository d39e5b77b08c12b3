"""From stored cells to a sweep's table. dask takes the cells in chunks, written in turn."""

import contextlib
import functools
from collections.abc import Iterator

import pyarrow.csv
import pyarrow.parquet as pq
from dask.base import compute
from dask.delayed import Delayed, delayed

from ssr_core import formats
from ssr_core.errors import InputError
from ssr_core.files import replacing
from ssr_core.sweep import provenance, store
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.tables import schema_of, tabulate

CELLS_PER_CHUNK = 2000
_CHUNKS_AT_ONCE = 16  # what is in memory, however large the grid
_SECONDS_TO_CONNECT = 15


def aggregate(sweeps: list[Sweep], layout: Layout, scheduler: str | None = None) -> None:
    """Write their one table as Parquet and CSV, on dask's local scheduler or the one given."""
    chunks = [chunk for sweep in sweeps for chunk in _chunks(sweep, layout)]
    first, cells = sweeps[0], sweeps[0].cells()
    record = provenance.of_table(sweeps, cells)
    schema = schema_of(first, cells).with_metadata(formats.as_metadata(record))
    parquet_path, csv_path = layout.tables(first.name)
    with (
        _scheduler(scheduler) as where,
        replacing(parquet_path) as parquet_file,
        replacing(csv_path) as csv_file,
        pq.ParquetWriter(parquet_file, schema, write_page_checksum=True) as parquet,
        pyarrow.csv.CSVWriter(csv_file, schema) as csv,
    ):
        for start in range(0, len(chunks), _CHUNKS_AT_ONCE):
            for table in compute(*chunks[start : start + _CHUNKS_AT_ONCE], scheduler=where):
                parquet.write_table(table)
                csv.write_table(table)
    provenance.table_checksum(sweeps, layout).write()


def _chunks(sweep: Sweep, layout: Layout) -> Iterator[Delayed]:
    cells = sweep.cells()
    stored = store.find_parts(layout.store.resolve(), cells)[0] if sweep.has_jobs else []
    for start in range(0, len(cells), CELLS_PER_CHUNK):
        chunk = cells[start : start + CELLS_PER_CHUNK]
        parts = [stored[i] for i in chunk.unmasked().index] if stored else []
        yield delayed(functools.partial(tabulate, sweep, chunk, parts), pure=False)()


@contextlib.contextmanager
def _scheduler(address: str | None) -> Iterator[object]:
    if address is None:
        yield None
        return
    from distributed import Client

    try:
        # Even a client that fails to connect would stay the default.
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:  # the last three for TLS
        certificates = " with certificates in dask's config" if address.startswith("tls") else ""
        raise InputError(
            f"dask_scheduler: cannot reach {address} ({str(error).partition('.  ')[0]}). Start "
            f"it{certificates}, or remove the setting; the simulated cells are kept."
        ) from None
    try:
        yield client
    finally:
        client.close()
