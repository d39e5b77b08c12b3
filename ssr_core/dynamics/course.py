"""A request for paths: what to follow, from where, by which method and for how long."""

import json
from fractions import Fraction
from typing import Annotated, Any, Literal, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ssr_core import versions
from ssr_core.documents import Integer, Number, Schema
from ssr_core.dynamics.start import checked_start
from ssr_core.errors import InputError
from ssr_core.estimate.settings import (
    AnyCase,
    MaxEvents,
    Runs,
    Seed,
    Step,
    default_max_events,
    sde_label,
)
from ssr_core.formats import provenance
from ssr_core.kernels.paths import DEFAULT_STEP
from ssr_core.model.files import rebuild_model
from ssr_core.model.invasion import Invasion
from ssr_core.model.lattice import Lattice, StoredLattice
from ssr_core.model.network import Model, digest
from ssr_core.model.rates import reaction_rates
from ssr_core.model.validity import check_limits
from ssr_core.theory.manifold import SlowManifold

MAX_VALUES = 10**8  # in a table of paths: 800 MB
_COLUMNS = ("run", "time", "patch")


class Choices(Schema):
    """What `simulate` takes, or an entry under `paths` in a config, besides the model."""

    until: Annotated[Number, Field(gt=0)]
    samples: Annotated[Integer, Field(ge=2, le=10**7)] = 101
    runs: Runs = 1
    method: Annotated[Literal["ssa", "sde", "ode", "reduced"], AnyCase] = "ssa"
    start: dict[str, Any] | None = None
    invader: str | None = None
    step: Step | None = None
    seed: Seed | None = None
    max_events: MaxEvents | None = None


class Course(Choices):
    """Checked choices, with nothing left to a default or to another file."""

    model_definition: str
    parameters: dict[str, float]
    lattice: StoredLattice
    start: dict[str, int | float]  # whole counts stay integers, since they name stored files
    max_events: MaxEvents

    @classmethod
    def set_up(
        cls, model: Model, values: dict[str, float], lattice: Lattice, choices: Choices, seed: int
    ) -> "Course":
        """`seed` is used if the choices have none."""
        method, has_steps = choices.method, choices.method in ("sde", "reduced")
        if choices.step and not has_steps:
            raise InputError(f"the method {method} takes no step. Leave it out.")
        if method == "reduced" and lattice.degree:
            raise InputError("the reduced SDE is for one patch. Leave out the lattice.")
        for name in {*model.species, *model.observables}.intersection(_COLUMNS):
            raise InputError(f"{name!r} is the name of a column of results. Rename it.")
        if method != "ode":
            model.require_stochastic()
        check_limits(model, values, lattice)
        start = checked_start(
            model, values, lattice, choices.invader, choices.start, whole=method != "ode"
        )
        if method != "ode":
            reaction_rates(model, values, np.array([list(start.values())]).T)
        if method == "reduced":
            if not sum(start[phenotype] for phenotype in model.competitors):
                raise InputError("the reduced SDE needs some individuals at the start. Add them.")
            SlowManifold(model, values).require()
        settled = {
            "start": start,
            "runs": 1 if method == "ode" else choices.runs,
            "seed": None if method == "ode" else seed if choices.seed is None else choices.seed,
            "step": (choices.step or DEFAULT_STEP) if has_steps else None,
            "max_events": choices.max_events or default_max_events(lattice),
        }
        given: dict[str, Any] = {
            name: getattr(choices, name) for name in Choices.model_fields
        } | settled
        course = cls(**given, model_definition=model.definition, parameters=values, lattice=lattice)
        if course.runs * course.samples * (len(model.species) + 2) > MAX_VALUES:
            raise InputError(
                f"the table would be over the limit of {MAX_VALUES:,} values. "
                "Use fewer runs or samples."
            )
        return course

    @property
    def model(self) -> Model:
        return rebuild_model(self.model_definition)

    @property
    def approximation(self) -> str | None:
        return {
            "sde": sde_label(self.step or 0),
            "reduced": f"slow-manifold theory, as an SDE with step {self.step}",
            "ode": "deterministic limit",
        }.get(self.method)

    def times(self) -> NDArray[np.float64]:
        """Each rounded once, so that a finer sampling meets the very same times."""
        top, bottom = (Fraction(repr(self.until)) / (self.samples - 1)).as_integer_ratio()
        return np.array([top * index / bottom for index in range(self.samples)])

    def patches(self) -> NDArray[Any]:
        """The start, by patch and species. An invader is in the first patch alone."""
        kind = np.float64 if self.method == "ode" else np.int64
        if not self.invader:
            return np.tile(np.array(list(self.start.values()), kind), (self.lattice.patches, 1))
        start = cast("dict[str, int]", self.start)  # fractions are laid out as counts are
        invasion = Invasion(self.model, self.parameters, self.lattice, self.invader, start)
        return np.array(invasion.patches(), kind)

    def key(self) -> bytes:
        """With a run's number it fixes the random stream. How a path is sampled plays no part."""
        process = self.model.process(self.parameters, self.lattice.patches > 1)
        where = self.lattice.to_list(), self.start, self.invader if self.lattice.degree else None
        return bytes.fromhex(digest([self.seed, *process, *where]))

    @property
    def method_versions(self) -> versions.Versions:
        return versions.current(f"{self.method} paths")

    def identity(self, version: int | None = None) -> str:
        """A digest of all that decides each run's samples, at this version or an earlier one."""
        [current] = self.method_versions.values()
        version = version or current
        settings = self.model_dump(include={"until", "samples", "method", "step"})
        if self.method == "reduced":  # the reduction draws on more of the model than its reactions
            settings |= {"model": [self.model_definition, self.parameters, versions.SOLVER_1]}
        return digest([self.key().hex(), settings, version if version > 1 else versions.PATHS_1])[
            :32
        ]

    def describe(self) -> dict[str, Any]:
        """Its provenance."""
        return provenance(
            self.method_versions,
            model=json.loads(self.model_definition),
            **self.model_dump(exclude={"model_definition"}),
            approximation=self.approximation,
        )
