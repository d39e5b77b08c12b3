"""Where a config's results live."""

import json
from pathlib import Path
from typing import NamedTuple

from ssr_core.checksums import Checksum
from ssr_core.files import source_digest

_TABULATING = ("model", "problem", "theory", "methods", "estimate", "paths", "sweep")


class Layout(NamedTuple):
    root: Path  # results/<name>

    @property
    def store(self) -> Path:
        return self.root / "cells"

    def tables(self, name: str) -> tuple[Path, Path]:
        return self.root / f"tables/{name}.parquet", self.root / f"tables/{name}.csv"

    def checksum(self, name: str, description: object) -> Checksum:
        """A table is quick to make, so any change to the code that makes it dates it."""
        source = source_digest("*/models/*.py", *(f"{package}/**/*.py" for package in _TABULATING))
        return Checksum(self.tables(name), [json.dumps(description), source])
