"""The formats of stored results: their version, columns and provenance."""

import json
import os
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from ssr_core.errors import InputError
from ssr_core.model.network import Model
from ssr_core.provenance import simulator_digest

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_METADATA_KEY = b"ssr"


# The stored columns of a critical value, and the field of `CriticalCost` that each comes from.
CRITICAL_RESULTS = {
    "critical_value": "value",
    **{
        name: name
        for name in ("standard_error", "ci_low", "ci_high", "favoured_below", "evaluations")
    },
}


def result_columns(model: Model, critical: bool) -> dict[str, str]:
    """A table's columns after the parameters, with their Arrow types. See docs/outputs.md."""
    roots = [
        ("string", "parameter"),
        ("bool", "masked"),
        ("double", "critical_value standard_error ci_low ci_high"),
        ("string", "favoured_below"),
        ("int64", "evaluations"),
        ("double", "theory_critical_cost theory_leading_critical_cost"),
    ]
    invasions = [
        ("string", "invader"),
        ("bool", "masked"),
        ("double", "probability standard_error ci_low ci_high truncation_error"),
        ("int64", "runs fixed unfinished events"),
        ("double", "mean_fixation_time mean_fixation_time_error"),
        ("double", "difference difference_error difference_low difference_high"),
        ("string", "favoured"),
        ("bool", "precision_met"),
        ("double", "theory_probability theory_difference theory_leading_critical_cost"),
        ("int64", " ".join(f"start_{species}" for species in model.species)),
    ]
    settings = [
        ("int64", "cell"),
        ("string", "sweep model lattice method approximation start"),
        ("int64", "seed max_events"),
        ("double", "precision"),
        ("string", "simulator"),
        ("int64", "format_version"),
    ]
    groups = (roots if critical else invasions) + settings
    return {name: kind for kind, names in groups for name in names.split()}


def provenance(**details: Any) -> dict[str, Any]:
    """What made a file. It has no date or host, so equal work gives equal files."""
    return {
        "format_version": FORMAT_VERSION,
        "simulator": simulator_digest(),
        "versions": {name: version(name) for name in ("ssr", "numba", "numpy", "scipy")},
        **details,
    }


def as_metadata(record: dict[str, Any]) -> dict[bytes, bytes]:
    return {_METADATA_KEY: json.dumps(record).encode()}


def read_table(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """A sweep's table or a cell's file, from Parquet. `attrs["provenance"]` says what made it."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(path, page_checksum_verification=True).read()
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
