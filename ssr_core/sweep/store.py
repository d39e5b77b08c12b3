"""Finished work: a Parquet file for each part of a cell, a part being a range of replicates.

A file is called `<identity>.<first>-<stop>.<checksum>.parquet`. Its name alone says what it holds
and whether it is whole, so nothing depends on dates or on Snakemake's records. No rule declares
these files, since Snakemake deletes what a failed job declared.
"""

import dataclasses
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ssr_core.estimate.tally import Tally
from ssr_core.files import write_atomically
from ssr_core.sweep.formats import as_metadata

_FILE_NAME = re.compile(r"([0-9a-f]{32})\.(\d+)-(\d+)\.[0-9a-f]{16}\.parquet")
_TALLY_FIELDS = [field.name for field in dataclasses.fields(Tally)]


class Part(NamedTuple):
    first: int
    stop: int
    path: str


class DamagedPartError(OSError):
    """A cell's file does not match its checksum."""


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _verified_bytes(path: str) -> bytes:
    with open(path, "rb") as file:  # noqa: PTH123 (pathlib doubles the time to plan a big grid)
        data = file.read()
    if not path.endswith(f".{_checksum(data)}.parquet"):
        raise DamagedPartError(f"{path} is damaged. Run the workflow again to recompute it.")
    return data


def find_parts(store: Path, identities: Iterable[str]) -> tuple[dict[str, list[Part]], list[str]]:
    """The whole parts of each cell, and the paths of the damaged ones."""
    wanted = set(identities)
    whole: dict[str, list[Part]] = defaultdict(list)
    damaged = []
    for folder in {store / prefix for prefix in {identity[:2] for identity in wanted}}:
        for entry in os.scandir(folder) if folder.is_dir() else []:
            match = _FILE_NAME.fullmatch(entry.name)
            if match and match[1] in wanted:
                try:
                    _verified_bytes(entry.path)
                    whole[match[1]].append(Part(int(match[2]), int(match[3]), entry.path))
                except DamagedPartError:
                    damaged.append(entry.path)
    return whole, damaged


def cover(parts: list[Part], replicates: range) -> tuple[list[Part], list[range]]:
    """Parts that hold as many of `replicates` as can be, none twice, and the gaps they leave.

    Parts may overlap, because runs with other settings split a cell in other places.
    """
    inside = [p for p in parts if replicates.start <= p.first and p.stop <= replicates.stop]
    # For each stop so far, the best choice that ends there or earlier, and its size.
    best: list[tuple[int, int, list[Part]]] = [(replicates.start, 0, [])]
    for part in sorted(inside, key=lambda part: (part.stop, part.first, part.path)):
        _, size, chosen = next(entry for entry in reversed(best) if entry[0] <= part.first)
        if size + part.stop - part.first > best[-1][1]:
            best.append((part.stop, size + part.stop - part.first, [*chosen, part]))
    chosen = best[-1][2]
    starts = [replicates.start, *(part.stop for part in chosen)]
    stops = [*(part.first for part in chosen), replicates.stop]
    return chosen, [gap for gap in map(range, starts, stops) if gap]


def write_part(
    store: Path,
    identity: str,
    replicates: range,
    tallies: Mapping[str, Tally],
    provenance: dict[str, Any],
) -> None:
    """Store each invader's tally as a row. Exact sums are kept as text, as fractions."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns: dict[str, list[int | str]] = {"invader": list(tallies)}
    for name in _TALLY_FIELDS:
        values = [getattr(tally, name) for tally in tallies.values()]
        columns[name] = [str(value) if isinstance(value, Fraction) else value for value in values]
    sink = pa.BufferOutputStream()
    table = pa.table(columns)
    with pq.ParquetWriter(sink, table.schema, store_schema=False, write_statistics=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(as_metadata(provenance))
    data = sink.getvalue().to_pybytes()
    name = f"{identity}.{replicates.start}-{replicates.stop}.{_checksum(data)}.parquet"
    write_atomically(store / identity[:2] / name, data)


def read_part(part: Part) -> dict[str, Tally]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(_verified_bytes(part.path)))
    tallies = {}
    for row in file.read(use_threads=False).to_pylist():
        invader = row.pop("invader")
        sums: dict[str, Any] = {k: Fraction(v) for k, v in row.items() if isinstance(v, str)}
        tallies[invader] = Tally(**row | sums)
    return tallies
