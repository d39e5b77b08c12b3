"""What is kept of a set of runs. Tallies add exactly, so no way of splitting the work shows."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ssr_core.simulate.ensemble import Ensemble, Runs, simulate


@dataclass(frozen=True)
class Tally:
    """`time` and `time_squared` are sums over the runs in which the invader fixed."""

    runs: int = 0
    fixed: int = 0
    unfinished: int = 0
    events: int = 0
    time: Fraction = Fraction(0)
    time_squared: Fraction = Fraction(0)

    @classmethod
    def of(cls, runs: Runs) -> "Tally":
        times = runs.time[runs.fixed]
        counts = map(int, (runs.fixed.sum(), runs.unfinished.sum(), runs.events.sum()))
        fixed, unfinished, events = counts
        sums = _exact_sum(times.tolist()), _exact_sum((times * times).tolist())
        return cls(len(runs.fixed), fixed, unfinished, events, *sums)

    def __add__(self, other: "Tally") -> "Tally":
        names = (field.name for field in dataclasses.fields(self))
        return Tally(*(getattr(self, name) + getattr(other, name) for name in names))


def _exact_sum(values: list[float]) -> Fraction:
    # fsum rounds only its result; what the rounding left out is the next pass's sum.
    total = Fraction(0)
    while part := math.fsum(values):
        total += Fraction(part)
        values.append(-part)
    return total


def tally_ensembles(
    ensembles: Sequence[Ensemble],
    threads: int = 1,
    on_progress: Callable[[int], None] = lambda runs: None,
) -> Iterator[tuple[int, Tally]]:
    """Simulate, and yield each ensemble's index and tally as soon as it is complete.

    `on_progress` is called several times a second with the number of runs done since last time.
    """
    tallies = [Tally()] * len(ensembles)
    for batch in simulate(ensembles, threads):
        on_progress(sum(len(runs.fixed) for runs in batch))
        for runs in batch:
            tallies[runs.ensemble] += Tally.of(runs)
            if tallies[runs.ensemble].runs == len(ensembles[runs.ensemble].replicates):
                yield runs.ensemble, tallies[runs.ensemble]
