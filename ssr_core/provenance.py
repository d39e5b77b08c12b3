"""What made a result."""

import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parent
_SIMULATOR = ["model/*.py", "simulate/*.py", "estimate/tally.py"]


@functools.cache
def simulator_digest() -> str:
    """A digest of the source that decides what a seeded run does."""
    return source_digest(_SIMULATOR)


def source_digest(patterns: list[str]) -> str:
    """A digest of the package's files that match, whatever their line endings."""
    total = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(_PACKAGE.glob(pattern)):
            total.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]
