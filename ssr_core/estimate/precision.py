"""Running until a standard error is small enough."""

import itertools
import math
from collections.abc import Iterator, Sequence

from ssr_core.estimate.settings import Settings
from ssr_core.estimate.statistics import summarise
from ssr_core.estimate.tally import Tally


def stages(settings: Settings) -> Iterator[int]:
    """The run counts at which to stop and look: 1,000, 1,500, 2,000, 3,000, ..., then the budget.

    They depend on nothing else, so a tighter target carries on from the same stored runs.
    """
    if settings.precision:
        ladder = (runs << doubling for doubling in itertools.count() for runs in (1000, 1500))
        yield from itertools.takewhile(lambda runs: runs < settings.runs, ladder)
    yield settings.runs


def is_precise(tallies: Sequence[Tally], settings: Settings) -> bool:
    """Whether the standard error of one probability, or of a difference, has reached the target."""
    errors = summarise(tallies)["standard_error"]
    return settings.precision is not None and math.hypot(*errors) <= settings.precision


def precision_met(tallies: Sequence[Tally], settings: Settings) -> bool:
    """Whether, as well, unfinished runs leave less open than the target. More runs cannot help."""
    left_open = sum(tally.unfinished / tally.runs for tally in tallies)
    return is_precise(tallies, settings) and left_open <= (settings.precision or 0)
