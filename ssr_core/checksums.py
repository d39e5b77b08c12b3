"""Judging tables and figures by their content, since dates do not survive a copy."""

import contextlib
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ssr_core.files import file_digest, write_atomically


class Checksum(NamedTuple):
    """A hidden file beside some `outputs`, with a digest of them and of their sources."""

    outputs: Sequence[Path]
    made_from: Sequence[str]

    def write(self) -> None:
        write_atomically(self._path, self._digest())

    def holds(self) -> bool:
        with contextlib.suppress(OSError):
            return self._path.read_bytes() == self._digest()
        return False

    @property
    def _path(self) -> Path:
        return self.outputs[0].with_name(f".{self.outputs[0].stem}.checksum")

    def _digest(self) -> bytes:
        text = "\n".join([*self.made_from, *map(file_digest, self.outputs)])
        return hashlib.sha256(text.encode()).hexdigest().encode()
