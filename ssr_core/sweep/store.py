"""Finished work: a Parquet file for each part of a cell, a part being a range of replicates.
A cell that is one answer, not a tally of runs, has the one part 0-1.

A file is called `<identity>.<first>-<stop>.<checksum>.parquet`. Its name alone says what it holds
and whether it is whole, so nothing depends on dates or on Snakemake's records. No rule declares
these files, since Snakemake deletes what a failed job declared.
"""

import functools
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ssr_core.files import write_atomically
from ssr_core.formats import as_metadata
from ssr_core.kernels.program import build_program
from ssr_core.methods.base import Row
from ssr_core.model.network import Model
from ssr_core.problem.lattices import Lattice
from ssr_core.sweep.grid import Cells, Sweep
from ssr_core.versions import Version

_FILE_NAME = re.compile(r"([0-9a-f]{32})\.(\d+)-(\d+)\.[0-9a-f]{16}\.parquet")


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


def find_parts(
    store: Path, cells: Cells, versions: list[Version] | None = None
) -> tuple[list[list[Part]], list[str]]:
    """The whole parts of each cell, and the paths of the damaged ones.

    They are those of today's versions of the methods, or else of the given ones.
    """
    sweep = cells.sweep
    names = [sweep.identities(cells, versions)]
    if all(version.number == 1 for version in versions or sweep.versions):
        names += sweep.released_identities(cells)
    whole, damaged = _scan(store, {identity for column in names for identity in column})
    if sweep.is_divisible and _subtracts_counts(sweep.model):
        for name in {identity for column in names[1:] for identity in column} & whole.keys():
            whole[name] = [part for part in whole[name] if not _has_stalled_runs(sweep, part)]
    by_cell = (dict.fromkeys(identities) for identities in zip(*names, strict=True))
    return [[part for name in found for part in whole.get(name, [])] for found in by_cell], damaged


def count_stalled(store: Path, cells: Cells) -> int:
    """The cells for which `find_parts` sets aside something that release 0.1.0 stored."""
    sweep = cells.sweep
    if not (sweep.is_divisible and _subtracts_counts(sweep.model)):
        return 0
    whole, _ = _scan(store, {name for names in sweep.released_identities(cells) for name in names})
    return sum(any(_has_stalled_runs(sweep, part) for part in parts) for parts in whole.values())


def _subtracts_counts(model: Model) -> bool:
    """If so, release 0.1.0 could stall a run at a rate that was zero but for rounding."""
    return any(channel.subtracts for channel in build_program(model, Lattice()).channels)


def _has_stalled_runs(sweep: Sweep, part: Part) -> bool:
    budget = sweep.method.options.max_events
    return any(row["events"] < row["unfinished"] * budget for row in read_part(part))


def _scan(store: Path, identities: set[str]) -> tuple[dict[str, list[Part]], list[str]]:
    whole: dict[str, list[Part]] = defaultdict(list)
    damaged = []
    for folder in {store / prefix for prefix in {identity[:2] for identity in identities}}:
        for entry in os.scandir(folder) if folder.is_dir() else []:
            match = _FILE_NAME.fullmatch(entry.name)
            if match and match[1] in identities:
                try:
                    _verified_bytes(entry.path)
                    whole[match[1]].append(Part(int(match[2]), int(match[3]), entry.path))
                except DamagedPartError:
                    damaged.append(entry.path)
                except OSError:
                    continue  # unreadable for now: it does not count, but it is not deleted
    return whole, damaged


def discard_damaged(paths: Iterable[str]) -> None:
    """Delete those that fail their checksum a second time, since the first read may be at fault."""
    for path in paths:
        try:
            _verified_bytes(path)
        except DamagedPartError:
            Path(path).unlink(missing_ok=True)
        except OSError:
            continue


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


def runs_needed(sweep: Sweep, parts: list[Part]) -> int:
    """The replicates that a cell needs, as far as its stored parts can tell."""
    *early, last = [1] if sweep.search else list(sweep.method.stages(sweep.problem)) or [0]
    for runs in early:
        chosen, gaps = cover(parts, range(runs))
        if gaps or sweep.method.is_enough(sweep.problem, read_by_direction(chosen), runs):
            return runs
    return last


def write_part(
    store: Path, identity: str, replicates: range, rows: list[Row], provenance: Row
) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    sink, table = pa.BufferOutputStream(), pa.Table.from_pylist(rows)
    with pq.ParquetWriter(sink, table.schema, store_schema=False, write_statistics=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(as_metadata(provenance))
    data = sink.getvalue().to_pybytes()
    name = f"{identity}.{replicates.start}-{replicates.stop}.{_checksum(data)}.parquet"
    write_atomically(store / identity[:2] / name, data)


@functools.lru_cache(maxsize=256)  # the name fixes the content, and each stage reads the earlier
def read_part(part: Part) -> list[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(_verified_bytes(part.path)))
    return list(file.read(use_threads=False).to_pylist())


def read_by_direction(parts: list[Part]) -> list[list[Row]]:
    return [list(rows) for rows in zip(*map(read_part, parts), strict=True)]
