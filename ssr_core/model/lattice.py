"""The arrangement of patches."""

import re
from typing import NamedTuple

from ssr_core.errors import InputError

MAX_PATCHES = 1024


class Lattice(NamedTuple):
    """A periodic square lattice. One patch alone is the well-mixed system."""

    rows: int = 1
    columns: int = 1

    @classmethod
    def parse(cls, text: str | None) -> "Lattice":
        """From `4x4`; None is well mixed."""
        if text is None:
            return cls()
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", str(text))
        if not match:
            raise InputError(f"cannot read the lattice {text!r}. Write rows x columns, as in 4x4.")
        lattice = cls(int(match[1]), int(match[2]))
        if lattice != cls() and min(lattice) < 2:
            raise InputError(f"the lattice {text} is too thin. Give each side 2 patches or more.")
        if lattice.patches > MAX_PATCHES:
            raise InputError(
                f"the lattice {text} is over the limit of {MAX_PATCHES} patches. "
                "Use 32x32 or smaller."
            )
        return lattice

    @property
    def label(self) -> str | None:
        """What `parse` reads."""
        return f"{self.rows}x{self.columns}" if self.degree else None

    @property
    def patches(self) -> int:
        return self.rows * self.columns

    @property
    def degree(self) -> int:
        """Neighbours of a patch. Along a side of 2 the same patch counts twice."""
        return 4 if self.patches > 1 else 0

    def ends_of_edges(self) -> list[int]:
        """The neighbours of the first patch, then of the second, and so on."""
        return [
            (row + down) % self.rows * self.columns + (column + right) % self.columns
            for row in range(self.rows)
            for column in range(self.columns)
            for down, right in [(-1, 0), (1, 0), (0, -1), (0, 1)][: self.degree]
        ]
