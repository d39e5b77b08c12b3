"""Where a config's results live, and whether its tables are current."""

import contextlib
import hashlib
from pathlib import Path
from typing import NamedTuple

from ssr_core.files import write_atomically
from ssr_core.model.network import digest
from ssr_core.provenance import tabulator_digest
from ssr_core.sweep.grid import Sweep


class Layout(NamedTuple):
    root: Path  # results/<name>

    @property
    def store(self) -> Path:
        return self.root / "cells"

    def tables(self, sweep: str) -> tuple[Path, Path]:
        return self.root / f"tables/{sweep}.parquet", self.root / f"tables/{sweep}.csv"

    def seal_tables(self, sweep: Sweep) -> None:
        """Record that the tables as they now stand were made from this sweep by this code."""
        write_atomically(self._seal_path(sweep), self._seal(sweep))

    def tables_are_current(self, sweep: Sweep) -> bool:
        with contextlib.suppress(OSError):
            return self._seal_path(sweep).read_bytes() == self._seal(sweep)
        return False

    def _seal_path(self, sweep: Sweep) -> Path:
        return self.root / f"tables/.{sweep.name}.seal"

    def _seal(self, sweep: Sweep) -> bytes:
        contents = []
        for path in self.tables(sweep.name):
            with path.open("rb") as file:
                contents.append(hashlib.file_digest(file, "sha256").hexdigest())
        return digest([sweep.model_dump_json(), tabulator_digest(), contents]).encode()
