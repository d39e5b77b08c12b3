"""Writing files so that a crash or a full disk never leaves half of one."""

import uuid
from pathlib import Path


def write_atomically(path: Path, data: bytes) -> None:
    """After this `path` holds all of `data`, or is as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
