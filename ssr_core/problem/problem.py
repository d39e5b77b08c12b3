"""The question that a method answers."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.expression import evaluate, names
from ssr_core.model.network import Model, digest
from ssr_core.model.residents import resident_state
from ssr_core.model.validity import MAX_COUNT, Values, check_bounded, check_limits, require
from ssr_core.problem.starts import STATIONARY, Counts, QuasiStationary, Start, read_start
from ssr_core.problem.stops import Fixation, SampleTimes, Stop
from ssr_core.problem.topology import Lattice


@dataclass(frozen=True, eq=False)
class Problem:
    """If `parameters` has arrays, this is a grid of problems that share all the rest.

    An `invader` starts in the first patch alone. Without one, every patch starts alike.
    """

    model: Model
    parameters: Values
    topology: Lattice
    start: Start
    stop: Stop
    invader: str | None = None

    @classmethod
    def read(
        cls,
        model: Model,
        parameters: Mapping[str, object] | None,
        lattice: str | None,
        start: Mapping[str, object] | str | None,
        stop: Stop,
        invader: str | None = None,
    ) -> "Problem":
        """From a user's words. `check` it, or its `directions`, before any work."""
        if isinstance(stop, SampleTimes) and not (invader or start):
            if not model.initial:
                raise InputError(
                    f"{model.name} has no `initial` counts. Add them to its file, or give --start "
                    "or --invader."
                )
            start = model.initial
        values, topology = model.with_defaults(parameters), Lattice.parse(lattice)
        return cls(model, values, topology, read_start(model, start), stop, invader)

    def at(self, parameters: Values) -> "Problem":
        return dataclasses.replace(self, parameters=parameters)

    def directions(self) -> list["Problem"]:
        """Each phenotype as the invader."""
        return [dataclasses.replace(self, invader=one) for one in self.model.competitors]

    @property
    def points(self) -> int:
        """In the grid: one, if the parameters are numbers."""
        return max(map(np.size, self.parameters.values()), default=1)

    @property
    def pair(self) -> tuple[str, str]:
        """The invader and the resident."""
        assert self.invader is not None
        return self.invader, self.model.rival(self.invader)

    @property
    def resident(self) -> str:
        return self.pair[1]

    @property
    def sample_times(self) -> SampleTimes:
        assert isinstance(self.stop, SampleTimes)
        return self.stop

    @property
    def given_counts(self) -> dict[str, float] | None:
        return self.start.as_given if isinstance(self.start, Counts) else None

    @property
    def is_stationary(self) -> bool:
        return isinstance(self.start, QuasiStationary)

    @cached_property
    def first_patch(self) -> dict[str, Any]:
        """Its counts at the start. For a quasi-stationary start they are only typical."""
        if self.given_counts:
            return self.given_counts
        counts = {}
        settled = resident_state(self.model, self.resident, self.parameters)
        for (species, count), change in zip(settled.items(), self.mutation(), strict=True):
            # Halves round up, and a half on paper may come out a few bits under one.
            rounded = np.floor(count * (1 + 1e-13) + 0.5).astype(np.int64) + change
            counts[species] = rounded if rounded.ndim else int(rounded)
        return counts

    def typical_state(self, phenotype: str) -> dict[str, Any]:
        """Where it settles alone or, if that is not known, the start with only its kind."""
        try:
            return resident_state(self.model, phenotype, self.parameters)
        except InputError:
            start, rival = self.first_patch, self.model.rival(phenotype)
            return start | {phenotype: start[phenotype] + start[rival], rival: 0}

    def mutation(self) -> list[int]:
        """The change in each species when a mutant replaces a resident."""
        changes = {self.invader: 1, self.resident: -1}
        return [changes.get(species, 0) for species in self.model.species]

    def patches(self) -> NDArray[Any]:
        """The start, by patch and species. Away from the first, residents replace the invaders."""
        first = np.array(list(self.first_patch.values()))
        counts = np.tile(first, (self.topology.patches, 1))
        if self.invader:
            counts[1:] -= self.first_patch[self.invader] * np.array(self.mutation())
        return counts

    def stream_key(self, seed: int | None) -> bytes:
        """256 bits that, with a run's number, fix its random numbers. They must never change."""
        process = self.model.process(self.parameters, self.topology.is_spatial)
        topology = self.topology.to_list()
        if isinstance(self.stop, Fixation):
            start = STATIONARY if self.is_stationary else self.first_patch
            return bytes.fromhex(digest([seed, digest([*process, topology, self.invader, start])]))
        invader = self.invader if self.topology.is_spatial else None
        return bytes.fromhex(digest([seed, *process, topology, self.first_patch, invader]))

    def check(self) -> None:
        """Refuse a question that no method could answer."""
        model, values = self.model, self.parameters
        if self.invader is not None:
            model.rival(self.invader)
        self.check_parameters()
        if self.invader is None:
            return
        check_bounded(model, values)
        if self.topology.is_spatial:
            rates = [model.dispersal.get(phenotype, 0.0) for phenotype in model.phenotypes]
            moving = np.max(np.broadcast_arrays(*(evaluate(rate, values) for rate in rates)), 0) > 0
            complaint = "on a lattice a phenotype must disperse, or none can fix"
            require(moving, complaint, names(*rates), values)
        start = self.first_patch
        for phenotype in model.phenotypes if self.given_counts else []:
            if not start[phenotype]:
                raise InputError(f"start: {phenotype} is 0. An invasion needs both phenotypes.")

    def check_parameters(self) -> None:
        """Refuse values that break the model's limits, or that give no usable dispersal."""
        model, values = self.model, self.parameters
        check_limits(model, values)
        if not self.topology.is_spatial:
            return
        if not model.dispersal:
            raise InputError(f"{model.name} cannot go on a lattice. Add `dispersal` to its file.")
        for species, rate in model.dispersal.items():
            value = evaluate(rate, values)
            complaint = f"the dispersal rate of {species} must be finite and not negative"
            require(np.isfinite(value) & (value >= 0), complaint, names(rate), values)

    def check_whole_counts(self) -> None:
        for species, count in (self.given_counts or {}).items():
            if isinstance(count, float):
                raise InputError(
                    f"start: {species}: {count!r} is not a whole number, and only the ODE can "
                    "start from a fraction. Give whole counts, or use the method ode."
                )
            if count > MAX_COUNT:
                raise InputError(f"start: {species} is {count}. Give {MAX_COUNT:.0e} or fewer.")

    def check_fair(self) -> None:
        """Refuse a start from which the directions cannot be compared."""
        counts = self.given_counts
        if counts and (
            self.topology.is_spatial or len({counts[one] for one in self.model.phenotypes}) > 1
        ):
            raise InputError(
                "this start suits one phenotype, so it cannot show which is favoured. Give equal "
                "numbers, well mixed; or for one direction, `ssr invade --invader`."
            )
