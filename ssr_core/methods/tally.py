"""What is kept of a set of runs. Tallies add exactly, so no way of splitting the work shows."""

import functools
import itertools
import operator
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssr_core.errors import InputError
from ssr_core.kernels.ensemble import Outcomes

_LARGEST = 1e300


class Tally(NamedTuple):
    """`time` and `time_squared` are sums over the runs in which the invader fixed.

    `scores` has further sums, if runs were scored: see `martingale.scores`.
    """

    runs: int = 0
    fixed: int = 0
    unfinished: int = 0
    events: int = 0
    time: Fraction = Fraction(0)
    time_squared: Fraction = Fraction(0)
    scores: tuple[Fraction, ...] = ()

    @classmethod
    def of(cls, runs: Outcomes) -> "Tally":
        times = runs.time[runs.fixed]
        fixed, unfinished, events = (
            int(x.sum()) for x in (runs.fixed, runs.unfinished, runs.events)
        )
        time, time_squared = exact_sums([times, times * times])
        return cls(len(runs.fixed), fixed, unfinished, events, time, time_squared)

    def plus(self, other: "Tally") -> "Tally":
        totals: list[Any] = list(map(operator.add, self[:-1], other[:-1]))
        pairs = itertools.zip_longest(self.scores, other.scores, fillvalue=Fraction(0))
        return Tally(*totals)._replace(scores=tuple(a + b for a, b in pairs))

    @classmethod
    def total(cls, rows: Sequence[dict[str, Any]]) -> "Tally":
        return functools.reduce(cls.plus, map(cls.from_row, rows))

    def to_row(self) -> dict[str, Any]:
        """For storing, with the exact sums as text."""
        sums = {"time": str(self.time), "time_squared": str(self.time_squared)}
        return self._asdict() | sums | {"scores": " ".join(map(str, self.scores))}

    @classmethod
    def from_row(cls, row: dict[str, Any]) -> "Tally":
        sums = Fraction(row["time"]), Fraction(row["time_squared"])
        scores = tuple(map(Fraction, row["scores"].split()))
        return cls(row["runs"], row["fixed"], row["unfinished"], row["events"], *sums, scores)


def exact_sums(rows: ArrayLike) -> list[Fraction]:
    """Of each row, by the extraction of Rump, Ogita and Oishi (2008).

    Adding and subtracting a large power of two rounds the terms so coarsely that they add without
    error. What that leaves of them is the next pass's sum.
    """
    rest = np.array(rows, dtype=float)
    if not (np.abs(rest) < _LARGEST).all():
        raise InputError("the times or scores of the runs overflow. Rescale the parameters.")
    totals, room = [Fraction(0)] * len(rest), rest.shape[1].bit_length() + 1
    while (largest := np.abs(rest).max(axis=1, keepdims=True, initial=0)).any():
        shift = np.ldexp(1.0, np.frexp(largest)[1] + room)
        coarse = (rest + shift) - shift
        parts = coarse.sum(axis=1).tolist()
        totals = [
            total + Fraction(part) if part else total
            for total, part in zip(totals, parts, strict=True)
        ]
        rest -= coarse
    return totals
