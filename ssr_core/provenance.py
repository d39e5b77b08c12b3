"""Digests of our own source, so that a result of older code is never taken for a current one."""

import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parent


def simulator_digest() -> str:
    """Of the source that decides what a seeded run does, and what is kept of it."""
    parts = (
        "model/*.py",
        "kernels/*.py",
        "theory/diffusion.py",
        "estimate/tally.py",
        "sweep/run.py",
    )
    return _source_digest(*parts)


def dynamics_digest() -> str:
    """Of that, and the source that follows paths."""
    return simulator_digest() + _source_digest("dynamics/*.py")


def solver_digest() -> str:
    """Of the simulator, the master equation, the statistics and the root finding."""
    return simulator_digest() + _source_digest("exact/*.py", "estimate/*.py", "theory/*.py")


def tabulator_digest() -> str:
    """Of all that, and the source that turns stored results into tables."""
    return solver_digest() + _source_digest("dynamics/*.py", "sweep/*.py")


@functools.cache
def _source_digest(*patterns: str) -> str:
    total = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(_PACKAGE.glob(pattern)):
            total.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]
