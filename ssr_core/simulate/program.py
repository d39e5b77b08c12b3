"""A model as a kernel sees it: events, rates in terms of constants, and a layout in memory."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ssr_core.model.expression import Call, Expression, evaluate, join, names, walk
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model

LANES = 32

# A lane is a column of 64-bit cells. These rows come first; `Program` places the rest.
ENSEMBLE, REPLICATE, EVENTS_LEFT, TIME, COUNTS = range(5)


class Event(NamedTuple):
    """A reaction in a patch, or an individual's hop out of it."""

    label: str
    rate: Expression
    change: tuple[int, ...]
    unproven_needs: tuple[tuple[int, int], ...] = ()  # (species, count) the rate may not ensure
    hop: bool = False


@dataclass(frozen=True)
class Program:
    """Rates name species as `n0`, `n1`, ... and constants as `c0`, `c1`, ...

    A constant is a formula of parameters, worked out once for an ensemble. Its value is not part
    of the program, so one kernel serves every point of a sweep.
    """

    species: int
    phenotypes: tuple[int, int]
    lattice: Lattice
    events: tuple[Event, ...]
    constants: tuple[Expression, ...]
    signed: bool = False  # whether a constant may be negative

    @property
    def stream(self) -> int:
        """The first of the generator's four rows. The rows before it are a run's record."""
        return COUNTS + self.species * self.lattice.patches

    @property
    def first_constant(self) -> int:
        return self.stream + 4

    @property
    def populations(self) -> int:
        """On a lattice, two rows for each phenotype's count over all patches."""
        return self.first_constant + len(self.constants)

    @property
    def traveller(self) -> int:
        """On a lattice, 1 + the species that has just left a patch, or 0."""
        return self.populations + 2

    @property
    def edge(self) -> int:
        """On a lattice, the traveller's way: degree × patch + direction."""
        return self.populations + 3

    @property
    def totals(self) -> int:
        """On a lattice, a row for each patch's total rate."""
        return self.populations + 4

    @property
    def rows(self) -> int:
        return self.totals + self.lattice.patches if self.lattice.degree else self.populations

    def operands(self, counts: list[Any], constants: list[Any]) -> dict[str, Any]:
        """Values for the names in the rates."""
        named = {f"n{index}": count for index, count in enumerate(counts)}
        return named | {f"c{index}": constant for index, constant in enumerate(constants)}

    def constant_values(self, parameters: Mapping[str, Any]) -> list[Any]:
        return [evaluate(constant, parameters) for constant in self.constants]

    def may_be_negative(self, event: Event) -> bool:
        functions = {node.function for node in walk(event.rate) if isinstance(node, Call)}
        return self.signed or bool(functions & {"-", "neg", "log"})


@functools.lru_cache(maxsize=16)
def build_program(model: Model, lattice: Lattice) -> Program:
    hoister = _Hoister(model.species)
    events = []
    if lattice.degree:
        for species, rate in model.dispersal.items():
            leaving = hoister.rewrite(join("*", [float(lattice.degree), rate, species]))
            change = tuple(-int(other == species) for other in model.species)
            events.append(Event(f"{species} disperses", leaving, change, hop=True))
    for label, needs, change, rate in model.reactions:
        factors = [factor for factor, divides in _factors(rate) if not divides]
        unproven = tuple(
            (index, need)
            for index, need in enumerate(needs)
            if need > (model.species[index] in factors)
        )
        events.append(Event(label, hoister.rewrite(rate), change, unproven))
    first, second = (model.species.index(phenotype) for phenotype in model.phenotypes)
    constants = tuple(hoister.constants)
    return Program(len(model.species), (first, second), lattice, tuple(events), constants)


def _factors(expression: Expression, divides: bool = False) -> Iterator[tuple[Expression, bool]]:
    """The factors of a product, each with whether it divides."""
    if isinstance(expression, Call) and expression.function in ("*", "/"):
        left, right = expression.arguments
        yield from _factors(left, divides)
        yield from _factors(right, divides != (expression.function == "/"))
    else:
        yield expression, divides


class _Hoister:
    """Takes arithmetic on parameters out of the inner loop: r*Q/V becomes c0*Q."""

    def __init__(self, species: tuple[str, ...]) -> None:
        self.species = species
        self.constants: list[Expression] = []

    def varies(self, expression: Expression) -> bool:
        return any(name in self.species for name in names(expression))

    def rewrite(self, expression: Expression) -> Expression:
        if not self.varies(expression):
            if expression not in self.constants:
                self.constants.append(expression)
            return f"c{self.constants.index(expression)}"
        if not isinstance(expression, Call):
            return f"n{self.species.index(expression)}"
        if expression.function not in ("*", "/"):
            return Call(expression.function, tuple(map(self.rewrite, expression.arguments)))
        fixed: Expression = 1.0
        varying = []
        for factor, divides in _factors(expression):
            if self.varies(factor):
                varying.append((self.rewrite(factor), divides))
            else:
                fixed = Call("/" if divides else "*", (fixed, factor))
        product = varying.pop(0)[0] if fixed == 1.0 and not varying[0][1] else self.rewrite(fixed)
        for factor, divides in varying:
            product = Call("/" if divides else "*", (product, factor))
        return product
