"""Where a config's results live, and whether its tables are current."""

from pathlib import Path
from typing import NamedTuple, Protocol

from ssr_core.files import source_digest
from ssr_core.seals import Seal


class Entry(Protocol):
    """A sweep, or an entry under `paths`."""

    @property
    def name(self) -> str: ...

    def model_dump_json(self) -> str: ...


class Layout(NamedTuple):
    root: Path  # results/<name>

    @property
    def store(self) -> Path:
        return self.root / "cells"

    def tables(self, name: str) -> tuple[Path, Path]:
        return self.root / f"tables/{name}.parquet", self.root / f"tables/{name}.csv"

    def seal(self, entry: Entry) -> Seal:
        """A table is quick to make, so any change to the code that makes it dates it."""
        packages = ("model", "theory", "estimate", "dynamics", "sweep")
        source = source_digest("*.py", *(f"{package}/*.py" for package in packages))
        return Seal(self.tables(entry.name), [entry.model_dump_json(), source])
