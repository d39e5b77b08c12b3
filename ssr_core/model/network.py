"""A model: a reaction network, in which two phenotypes may compete."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.documents import to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.expression import Expression, names


class Reaction(NamedTuple):
    """`reactants` and `change` have an entry for each species; `rate` is the whole propensity."""

    label: str
    reactants: tuple[int, ...]
    change: tuple[int, ...]
    rate: Expression


class Condition(NamedTuple):
    """A comparison of parameters that must hold, with its text for messages."""

    text: str
    test: Expression


@dataclass(frozen=True, eq=False)
class Model:
    """A model, as `load_model` returns it.

    `name`, `species`, `phenotypes` and `parameters` are public; the other attributes are not.
    `phenotypes` has two names, or none in a model that can only be simulated.
    """

    name: str
    species: tuple[str, ...]
    phenotypes: tuple[str, ...]
    parameters: Mapping[str, float]
    reactions: tuple[Reaction, ...] = field(repr=False)
    size: Expression = field(repr=False)
    cost: str | None = field(repr=False)
    initial: Mapping[str, float] = field(repr=False)
    observables: Mapping[str, Expression] = field(repr=False)
    dispersal: Mapping[str, Expression] = field(repr=False)
    residents: Mapping[str, Mapping[str, Expression]] = field(repr=False)
    limits: tuple[Condition, ...] = field(repr=False)
    bounded_if: tuple[Condition, ...] = field(repr=False)
    definition: str = field(repr=False)  # the file's data as JSON, to store and to rebuild from
    # What only an SBML file can tell. A model rebuilt from its definition has none of these.
    warnings: tuple[str, ...] = field(default=(), repr=False)
    stochastic_warnings: tuple[str, ...] = field(default=(), repr=False)
    net_rates: tuple[str, ...] = field(default=(), repr=False)  # labels of reversible reactions

    def warnings_for(self, *, stochastic: bool) -> list[str]:
        """What the user of a stochastic method, or of the ODE, should be told."""
        return [*self.warnings, *(self.stochastic_warnings if stochastic else ())]

    def require_stochastic(self) -> None:
        """Refuse a model whose rates are not all propensities."""
        if self.net_rates:
            raise InputError(
                f"{self.net_rates[0]!r} is reversible, and its net rate does not say how often "
                "each way fires, so only the ODE can follow it. Split it in two or, if it is "
                'not reversible, write reversible="false".'
            )

    @cached_property
    def dynamics(self) -> str:
        """A digest of the process alone: names of models, layout and defaults do not enter."""
        reactions = [reaction[1:] for reaction in self.reactions]
        return digest([self.species, self.phenotypes, reactions, self.dispersal])

    def process(self, values: Mapping[str, float], spatial: bool) -> tuple[str, dict[str, float]]:
        """`dynamics`, and the values of only those parameters that a rate uses."""
        rates = [reaction.rate for reaction in self.reactions]
        used = names(*rates, *(self.dispersal.values() if spatial else []))
        return self.dynamics, {name: values[name] for name in used if name in values}

    @cached_property
    def changes(self) -> NDArray[np.float64]:
        """The stoichiometry, by reaction and species."""
        return np.array([reaction.change for reaction in self.reactions], dtype=float)

    @property
    def phenotype_indices(self) -> list[int]:
        """Where the phenotypes are among the species."""
        return [self.species.index(phenotype) for phenotype in self.phenotypes]

    def require_phenotypes(self) -> None:
        if not self.phenotypes:
            raise InputError(
                f"{self.name} does not say which two species compete. Add `phenotypes` to its "
                "file; `ssr convert` makes such a file from SBML."
            )

    @property
    def competitors(self) -> tuple[str, str]:
        """The phenotypes, for a question that needs them."""
        self.require_phenotypes()
        return self.phenotypes[0], self.phenotypes[1]

    def rival(self, phenotype: str) -> str:
        """The other phenotype."""
        if phenotype not in self.competitors:
            raise InputError(f"invader: {unknown_name('phenotype', phenotype, self.phenotypes)}")
        return self.phenotypes[1 - self.phenotypes.index(phenotype)]

    def with_defaults(self, changes: Mapping[str, object] | None) -> dict[str, float]:
        """Every parameter's value: the default, unless `changes` has one."""
        if not isinstance(changes, Mapping | None):
            raise InputError(
                f"parameters: cannot use {changes!r}. Give a dict of names and values."
            )
        values = dict(self.parameters)
        for name, value in (changes or {}).items():
            if name not in values:
                raise InputError(unknown_name("parameter", name, values))
            try:
                values[name] = to_number(value)
            except InputError as error:
                raise InputError(f"{name}: {error}.") from None
        return values


def digest(value: object) -> str:
    """The SHA-256 of plain data, in hexadecimal."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
