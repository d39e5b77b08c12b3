"""A warning that holds at some of many points of parameter space."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Caveat(NamedTuple):
    applies: NDArray[np.bool_]  # by point
    sentence: Callable[[int], str]  # for one of those points

    @classmethod
    def saying(cls, applies: NDArray[np.bool_], sentence: str) -> "Caveat":
        return cls(applies, lambda point: sentence)


def sentences(caveats: Iterable[Caveat], point: int = 0) -> list[str]:
    return [caveat.sentence(point) for caveat in caveats if caveat.applies[point]]


def listed(species: Iterable[str], counts: Iterable[float]) -> str:
    """A state, as --start takes one."""
    return ",".join(f"{name}={count:.0f}" for name, count in zip(species, counts, strict=True))
