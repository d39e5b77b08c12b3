"""How a run starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.documents import to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.network import Model
from ssr_core.versions import Version

STATIONARY = "quasi_stationary"
STATIONARY_VERSION = Version(STATIONARY)


@dataclass(frozen=True)
class OneMutant:
    """A mutant replaces one of the residents, which are where the deterministic flow settles."""

    as_given = None


@dataclass(frozen=True)
class QuasiStationary:
    """A mutant replaces one of the residents, which are drawn from their quasi-stationary state."""

    as_given = STATIONARY


@dataclass(frozen=True)
class Counts:
    """A count for every species. A whole one is an integer, and only the ODE takes any other."""

    as_given: dict[str, float]


Start = OneMutant | QuasiStationary | Counts


class Distribution(NamedTuple):
    """States of a patch, as counts by state and species, and the chance of each."""

    states: NDArray[np.int64]
    chances: NDArray[np.float64]


def read_start(model: Model, given: Mapping[str, object] | str | None) -> Start:
    if given is None:
        return OneMutant()
    if given == STATIONARY:
        return QuasiStationary()
    if not isinstance(given, Mapping):
        raise InputError(f"start: cannot use {given!r}. Give counts by name, or {STATIONARY}.")
    counts: dict[str, float] = dict.fromkeys(model.species, 0)
    for species, value in given.items():
        if species not in counts:
            raise InputError(f"start: {unknown_name('species', species, counts)}")
        try:
            count = to_number(value)
        except InputError as error:
            raise InputError(f"start: {species}: {error}.") from None
        if count < 0:
            raise InputError(f"start: {species} is {count:g}. Give 0 or more.")
        counts[species] = int(count) if count.is_integer() else count
    return Counts(counts)
