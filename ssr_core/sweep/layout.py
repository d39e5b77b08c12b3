"""Where a config's results live, and whether its tables are current."""

import contextlib
import hashlib
from pathlib import Path
from typing import NamedTuple, Protocol

from ssr_core.files import source_digest, write_atomically
from ssr_core.model.network import digest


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

    def seal_tables(self, entry: Entry) -> None:
        """Record that the tables as they now stand were made from this entry by this code."""
        write_atomically(self._seal_path(entry), self._seal(entry))

    def tables_are_current(self, entry: Entry) -> bool:
        with contextlib.suppress(OSError):
            return self._seal_path(entry).read_bytes() == self._seal(entry)
        return False

    def _seal_path(self, entry: Entry) -> Path:
        return self.root / f"tables/.{entry.name}.seal"

    def _seal(self, entry: Entry) -> bytes:
        contents = []
        for path in self.tables(entry.name):
            with path.open("rb") as file:
                contents.append(hashlib.file_digest(file, "sha256").hexdigest())
        return digest([entry.model_dump_json(), source_digest("**/*.py"), contents]).encode()
