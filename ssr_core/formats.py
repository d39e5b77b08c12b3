"""Stored tables: their format version and provenance, and writing and reading them."""

import contextlib
import json
import os
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ssr_core.errors import InputError
from ssr_core.files import replacing
from ssr_core.versions import Version, label

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow.parquet as pq

FORMAT_VERSION = 1
_METADATA_KEY = b"ssr"


def provenance(methods: Sequence[Version], /, **details: Any) -> dict[str, Any]:
    """What made a file. It has no date or host, so equal work gives equal files."""
    libraries = {name: version(name) for name in ("numba", "numpy", "scipy")}
    return {
        "format_version": FORMAT_VERSION,
        "simulator": label(methods),
        "versions": {"ssr": version("ssr-core"), **libraries},
        **details,
    }


def as_metadata(record: dict[str, Any]) -> dict[bytes, bytes]:
    return {_METADATA_KEY: json.dumps(record).encode()}


def write_parquet(path: Path, columns: Mapping[str, Any], record: dict[str, Any]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with replacing(path) as file:
        table = pa.table(columns, metadata=as_metadata(record))
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)


def write_table(path: Path, table: "pd.DataFrame") -> None:
    """As CSV or as Parquet, by the suffix. Only Parquet keeps `attrs["provenance"]`."""
    if path.suffix.lower() == ".parquet":
        write_parquet(
            path, {name: table[name] for name in table.columns}, table.attrs["provenance"]
        )
    else:
        with replacing(path) as file:
            table.to_csv(file, index=False, lineterminator="\n")


def open_parquet(source: object) -> "pq.ParquetFile":
    """Provenance that holds a large graph is longer than pyarrow allows by default."""
    import pyarrow.parquet as pq

    return pq.ParquetFile(
        source, page_checksum_verification=True, thrift_string_size_limit=2**31 - 1
    )


def record_if_whole(path: Path) -> dict[str, Any] | None:
    """A file's provenance; None if it is damaged or gone. Any other OSError may be passing."""
    import pyarrow as pa

    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        file = open_parquet(pa.BufferReader(data))
        return dict(json.loads(file.read(use_threads=False).schema.metadata[_METADATA_KEY]))
    return None


def read_table(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """Any Parquet file that ssr wrote. `attrs["provenance"]` says what made it.

    Example:
        >>> paths = simulate(until=1e5, samples=2, seed=1, snapshots="patches")
        >>> read_table("patches/run0000-sample00001.parquet").attrs["provenance"]["seed"]
        1
    """
    import pyarrow as pa

    try:
        table = open_parquet(path).read()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path} as Parquet: {error}") from None
    if _METADATA_KEY not in (table.schema.metadata or {}):
        raise InputError(f"{path} was not written by ssr. Open it with pandas.read_parquet.")
    record = json.loads(table.schema.metadata[_METADATA_KEY])
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {record['format_version']}, and this ssr reads up to "
            f"{FORMAT_VERSION}. Upgrade ssr."
        )
    frame: pd.DataFrame = table.to_pandas()
    frame.attrs["provenance"] = record
    return frame
