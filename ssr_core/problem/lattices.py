"""Periodic lattices, in which every patch is alike."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.problem.graphs import MAX_PATCHES, Edges

_DIMENSIONS = {"ring": 1, "square": 2, "hex": 2, "cubic": 3}


class Lattice(NamedTuple):
    """A periodic lattice, its patches numbered row by row. One patch is the well-mixed system.

    A hexagonal lattice is a square one with a diagonal added, so each patch has six neighbours.
    """

    sides: tuple[int, ...] = (1, 1)
    hexagonal: bool = False

    @classmethod
    def parse(cls, text: str | None) -> "Lattice":
        """From `4x4`, `4x4x4`, `ring:16` or `hex:4x4`; None is well mixed."""
        if text is None:
            return cls()
        kind, _, shape = "".join(str(text).lower().split()).rpartition(":")
        sides = re.split("[x×]", shape)
        dimensions = [_DIMENSIONS.get(kind)] if kind else [2, 3]
        if len(sides) not in dimensions or not all(re.fullmatch("[0-9]{1,9}", s) for s in sides):
            raise InputError(
                f"cannot read the lattice {text!r}. Write rows x columns, as in 4x4; or 4x4x4, "
                "ring:16, hex:4x4, open:4x4, star:5, line:5, complete:5 or an edge list, FILE.csv."
            )
        lattice = cls(tuple(map(int, sides)), kind == "hex")
        if lattice != cls() and min(lattice.sides) < 2:
            raise InputError(f"the lattice {text} is too thin. Give each side 2 patches or more.")
        if lattice.patches > MAX_PATCHES:
            raise InputError(
                f"the lattice {text} is over the limit of {MAX_PATCHES:,} patches. Shrink it."
            )
        return lattice

    @property
    def label(self) -> str | None:
        """What `parse` reads."""
        if not self.is_spatial:
            return None
        kind = "hex:" if self.hexagonal else "ring:" if len(self.sides) == 1 else ""
        return kind + "x".join(map(str, self.sides))

    def to_list(self) -> list[int | str]:
        """The form that is stored, and that seeds random streams: it must never change."""
        return [*self.sides, "hex"] if self.hexagonal else [*self.sides]

    @classmethod
    def from_list(cls, items: list[int | str]) -> "Lattice":
        return cls(tuple(item for item in items if isinstance(item, int)), "hex" in items)

    @property
    def patches(self) -> int:
        return math.prod(self.sides)

    @property
    def is_spatial(self) -> bool:
        return self.patches > 1

    @property
    def degree(self) -> int:
        """Neighbours of a patch. Along a side of 2 the same patch counts twice."""
        return 2 * (len(self.sides) + self.hexagonal) if self.is_spatial else 0

    @property
    def names(self) -> None:
        """A patch's label is its number."""

    @property
    def warnings(self) -> list[str]:
        return []

    def describe(self) -> dict[str, Any]:
        """Its stored form says all."""
        return {}

    @property
    def edges(self) -> Edges:
        targets = self.neighbours().ravel()
        sources = np.repeat(np.arange(self.patches, dtype=np.int32), self.degree)
        return Edges(sources, targets, np.ones(len(targets)))

    def neighbours(self) -> NDArray[np.int32]:
        """A row for each patch."""
        axes = tuple(range(len(self.sides)))
        ways = [*np.eye(len(axes), dtype=int), *[np.array([1, -1])] * self.hexagonal]
        numbers = np.arange(self.patches, dtype=np.int32).reshape(self.sides)
        columns = [np.roll(numbers, sign * way, axes).ravel() for way in ways for sign in (1, -1)]
        return np.stack(columns, axis=1)[:, : self.degree]
