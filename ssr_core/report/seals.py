"""Whether a figure's files are those that this code makes of its tables."""

import contextlib
from pathlib import Path

from ssr_core.files import file_digest, source_digest
from ssr_core.seals import Seal


def figure_seal(module: str, tables: list[Path], outputs: list[Path]) -> Seal:
    source = source_digest("figures/*.py", "report/*.py", "theory/*.py")
    return Seal(outputs, [module, source, *map(file_digest, tables)])


def is_drawn(module: str, tables: list[Path], outputs: list[Path]) -> bool:
    with contextlib.suppress(OSError):
        return figure_seal(module, tables, outputs).holds()
    return False
