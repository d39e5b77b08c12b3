"""A model: a reaction network in which two phenotypes compete."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ssr_core.documents import to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.expression import Expression


class Reaction(NamedTuple):
    """`needs` and `change` have an entry for each species; `rate` is the whole propensity."""

    label: str
    needs: tuple[int, ...]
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
    """

    name: str
    species: tuple[str, ...]
    phenotypes: tuple[str, str]
    parameters: Mapping[str, float]
    reactions: tuple[Reaction, ...] = field(repr=False)
    dispersal: Mapping[str, Expression] = field(repr=False)
    residents: Mapping[str, Mapping[str, Expression]] = field(repr=False)
    limits: tuple[Condition, ...] = field(repr=False)
    bounded_if: tuple[Condition, ...] = field(repr=False)
    definition: str = field(repr=False)  # the file's data as JSON, to store and to rebuild from

    @cached_property
    def dynamics(self) -> str:
        """A digest of the process alone: names of models, layout and defaults do not enter."""
        reactions = [reaction[1:] for reaction in self.reactions]
        return digest([self.species, self.phenotypes, reactions, self.dispersal])

    def rival(self, phenotype: str) -> str:
        """The other phenotype."""
        if phenotype not in self.phenotypes:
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
