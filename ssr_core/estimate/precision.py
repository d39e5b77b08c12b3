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
    """Whether one probability, or the difference of two, has reached the target."""
    errors = summarise(tallies)["standard_error"]
    return settings.precision is not None and math.hypot(*errors) <= settings.precision
