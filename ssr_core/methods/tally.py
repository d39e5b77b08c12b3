"""What is kept of a set of runs. Tallies add exactly, so no way of splitting the work shows."""

import functools
import itertools
import math
import operator
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.kernels.ensemble import Outcomes

FOLDS = 4


class Tally(NamedTuple):
    """`time` and `time_squared` are sums over the runs in which the invader fixed.

    `scores` is empty unless runs were scored. Then, for each fold of replicates in turn, it has the
    sums of the products of each pair from (1, first score, second score, ...).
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
        scores = []
        for fold in range(FOLDS if runs.scores.size else 0):
            columns = runs.scores[runs.replicate % FOLDS == fold].T
            pairs = itertools.combinations_with_replacement(columns, 2)
            scores += [Fraction(columns.shape[1]), *map(_exact_sum, columns)]
            scores += [_exact_sum(first * second) for first, second in pairs]
        time, time_squared = _exact_sum(times), _exact_sum(times * times)
        return cls(len(runs.fixed), fixed, unfinished, events, time, time_squared, tuple(scores))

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


def _exact_sum(array: NDArray[np.float64]) -> Fraction:
    # fsum rounds only its result; what the rounding left out is the next pass's sum.
    total, values = Fraction(0), array.tolist()
    while part := math.fsum(values):
        total += Fraction(part)
        values.append(-part)
    return total
