"""The question that every method answers: does this phenotype take over from this start?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.documents import to_integer
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model, digest
from ssr_core.model.residents import resident_state
from ssr_core.model.validity import MAX_COUNT, Values, check_point

STATIONARY = "quasi_stationary"


class Distribution(NamedTuple):
    """States of a patch, as counts by state and species, and the chance of each."""

    states: NDArray[np.int64]
    chances: NDArray[np.float64]


@dataclass(frozen=True)
class Invasion:
    """`start` is the state of the patch that the invader is in.

    If `stationary`, it is only typical: residents are drawn from their quasi-stationary state.
    """

    model: Model
    parameters: Mapping[str, float]
    lattice: Lattice
    invader: str
    start: Mapping[str, int]
    stationary: bool = False
    from_counts: bool = False  # whether the start was given, and is not one mutant

    @classmethod
    def set_up(
        cls,
        model: Model,
        parameters: Mapping[str, float],
        lattice: Lattice,
        invader: str,
        start: Mapping[str, object] | str | None = None,
    ) -> "Invasion":
        """Check the question. Without a `start`, one mutant replaces one settled resident."""
        model.rival(invader)
        check_point(model, parameters, lattice)
        if not isinstance(start, Mapping) and start not in (None, STATIONARY):
            raise InputError(f"start: cannot use {start!r}. Give counts by name, or {STATIONARY}.")
        if isinstance(start, Mapping):
            return cls(
                model,
                parameters,
                lattice,
                invader,
                checked_counts(model, start, 1),
                from_counts=True,
            )
        counts = {s: int(n) for s, n in mutant_start(model, invader, parameters).items()}
        return cls(model, parameters, lattice, invader, counts, start == STATIONARY)

    def require_fair(self) -> None:
        """Refuse a start from which the two directions cannot be compared."""
        first, second = (self.start[phenotype] for phenotype in self.model.phenotypes)
        if self.from_counts and (self.lattice.degree or first != second):
            raise InputError(
                "this start suits one phenotype, so it cannot show which is favoured. Give equal "
                "numbers, well mixed; or for one direction, `ssr invade --invader`."
            )

    def mutation(self) -> list[int]:
        return mutation(self.model, self.invader)

    def patches(self) -> list[list[int]]:
        """The counts in each patch. Away from the first, residents stand in for the invaders."""
        elsewhere = dict(self.start)
        elsewhere[self.model.rival(self.invader)] += elsewhere[self.invader]
        elsewhere[self.invader] = 0
        states = [self.start] + [elsewhere] * (self.lattice.patches - 1)
        return [[state[species] for species in self.model.species] for state in states]

    def identity(self) -> str:
        """A digest of what shapes the runs."""
        process = self.model.process(self.parameters, self.lattice.patches > 1)
        start = STATIONARY if self.stationary else self.start
        return digest([*process, self.lattice.to_list(), self.invader, start])


def mutation(model: Model, invader: str) -> list[int]:
    """The change in each species when a mutant replaces a resident."""
    changes = {invader: 1, model.rival(invader): -1}
    return [changes.get(species, 0) for species in model.species]


def mutant_start(model: Model, invader: str, values: Values) -> dict[str, Any]:
    """The settled resident's counts, halves rounded up, with one replaced by a mutant."""
    resident = model.rival(invader)
    # A half on paper may come out a few bits under one.
    counts = {
        species: np.floor(count * (1 + 1e-13) + 0.5).astype(np.int64)
        for species, count in resident_state(model, resident, values).items()
    }
    return counts | {resident: counts[resident] - 1, invader: counts[invader] + 1}


def checked_counts(model: Model, start: Mapping[str, object], fewest: int = 0) -> dict[str, int]:
    """A count for every species, with at least `fewest` of each phenotype."""
    counts = dict.fromkeys(model.species, 0)
    for species, value in start.items():
        if species not in counts:
            raise InputError(f"start: {unknown_name('species', species, counts)}")
        try:
            counts[species] = to_integer(value)
        except InputError as error:
            raise InputError(f"start: {species}: {error}.") from None
    for species, count in counts.items():
        least = fewest * (species in model.phenotypes)
        if not least <= count <= MAX_COUNT:
            raise InputError(
                f"start: {species} is {count}. Give a count from {least} to {MAX_COUNT:.0e}."
            )
    return counts
