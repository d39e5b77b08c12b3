"""What is kept of a set of runs. Tallies add exactly, so no way of splitting the work shows."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.estimate.settings import Settings
from ssr_core.kernels.ensemble import Ensemble, Runs, simulate
from ssr_core.kernels.guide import choose_guide
from ssr_core.kernels.sde_ensemble import simulate_sde
from ssr_core.model.invasion import Invasion
from ssr_core.progress import Report, silent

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
    def of(cls, runs: Runs) -> "Tally":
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


def ensemble_for(
    invasion: Invasion, settings: Settings, replicates: range, report: Report = silent
) -> Ensemble:
    guide = choose_guide(invasion) if settings.method == "martingale" else None
    residents = None
    if invasion.stationary:
        from ssr_core.exact.stationary import quasi_stationary  # imports scipy, which is slow

        residents = quasi_stationary(invasion, report)
    return Ensemble(
        invasion,
        settings.seed,
        replicates,
        settings.max_events,
        guide,
        residents,
        settings.sde_step,
    )


def tally_ensembles(
    ensembles: Sequence[Ensemble],
    threads: int = 1,
    on_progress: Callable[[int], None] = lambda runs: None,
) -> Iterator[tuple[int, Tally]]:
    """Simulate, and yield each ensemble's index and tally as soon as it is complete.

    `on_progress` is called several times a second with the number of runs done.
    """
    tallies, done = [Tally()] * len(ensembles), 0
    for batch in (simulate_sde if ensembles[0].step else simulate)(ensembles, threads):
        on_progress(done := done + sum(len(runs.fixed) for runs in batch))
        for runs in batch:
            tallies[runs.ensemble] = tallies[runs.ensemble].plus(Tally.of(runs))
            if tallies[runs.ensemble].runs == len(ensembles[runs.ensemble].replicates):
                yield runs.ensemble, tallies[runs.ensemble]
