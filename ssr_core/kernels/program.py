"""A model as a kernel sees it: channels, rates in terms of constants, and a layout in memory."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ssr_core.model.expression import PORTABLE_FUNCTIONS, Call, Expression, join, names, walk
from ssr_core.model.files import rebuild_model
from ssr_core.model.network import Model
from ssr_core.model.rounding import work_out, written
from ssr_core.problem.topology import Lattice

LANES = 32

_SUBTRACTING = {"-", "neg", "log", "log10", "sin", "cos"}
_ALWAYS_DEFINED = {"+", "-", "*", "neg", "abs", "min", "max"}

# A lane is a column of 64-bit cells. These four rows come first, and `Rows` places the rest.
# While a run is in a lane, EVENTS_LEFT holds the count of STEPS at which its budget will be spent.
ENSEMBLE, REPLICATE, EVENTS_LEFT, TIME = range(4)

# What a kernel remembers between calls: the ensemble being started, the step between its replicate
# numbers, the number of busy lanes, a bit for each that has stopped, the phase of scoring, the
# steps taken, and a count of them before which no budget is spent.
CURSOR = NEXT, STRIDE, BUSY, STOPPED, CLOCK, STEPS, DEADLINE = range(7)


class Rows(NamedTuple):
    """Where each span of rows begins. All that comes before `stream` is a run's record."""

    scores: int
    guesses: int  # the guide's values
    counts: int  # by species, then by patch
    stream: int  # the random generator
    starts: int  # where the run's table of random starts begins, and its length
    constants: int
    guide: int
    populations: int  # on a lattice, each phenotype's count over all patches
    traveller: int  # 1 + the species that has just left a patch, or 0
    edge: int  # its way: degree × patch + direction
    totals: int  # each patch's total rate
    scratch: int
    end: int


class Channel(NamedTuple):
    """A reaction channel: a reaction in a patch, or an individual's hop out of it."""

    rate: Expression
    change: tuple[int, ...]
    reactants: tuple[int, ...]
    unproven: tuple[int, ...] = ()  # reactants whose shortage is not known to make the rate zero
    hop: bool = False

    @property
    def functions(self) -> set[str]:
        return {node.function for node in walk(self.rate) if isinstance(node, Call)}

    @property
    def subtracts(self) -> bool:
        return bool(self.functions & _SUBTRACTING)

    @property
    def may_be_undefined(self) -> bool:
        return not self.functions <= _ALWAYS_DEFINED


@dataclass(frozen=True)
class Program:
    """Rates name species as `n0`, `n1`, ... and constants as `c0`, `c1`, ...

    A constant is a formula of parameters, worked out once for an ensemble. Its value is not part
    of the program, so one kernel serves every point of a sweep.
    """

    species: int
    phenotypes: tuple[int, ...]
    lattice: Lattice
    events: tuple[Channel, ...]
    constants: tuple[Expression, ...]
    signed: bool = False  # whether a constant may be negative
    scores: int = 0  # how many the martingale estimator keeps for each run

    @property
    def constant_cells(self) -> int:
        """One cell per constant, and another for its rounding error if any rate subtracts."""
        return len(self.constants) * (1 + any(channel.subtracts for channel in self.events))

    @functools.cached_property
    def rows(self) -> "Rows":
        patches, spatial = self.lattice.patches, self.lattice.is_spatial
        heights = {
            "scores": self.scores,
            "guesses": self.scores,
            "counts": self.species * patches,
            "stream": 4,
            "starts": 2,
            "constants": self.constant_cells,
            "guide": 3 + 2 * self.scores if self.scores else 0,
            "populations": 2 * spatial,
            "traveller": spatial,
            "edge": spatial,
            "totals": patches * spatial,
            "scratch": 1 + (2 + 4 * patches) * self.scores if self.scores and spatial else 0,
        }
        return Rows(*itertools.accumulate(map(heights.__getitem__, Rows._fields[:-1]), initial=4))

    @property
    def species_rows(self) -> range:
        """The row of each species' count in the first patch."""
        return range(self.rows.counts, self.rows.stream, self.lattice.patches)

    @property
    def period(self) -> int:
        """Events from one scoring to the next. Scoring costs as much as several events a patch."""
        return 16 * self.lattice.patches if self.scores else 1

    def operands(self, counts: list[Any], constants: list[Any]) -> dict[str, Any]:
        """Values for the names in the rates."""
        named = {f"n{index}": count for index, count in enumerate(counts)}
        return named | {f"c{index}": constant for index, constant in enumerate(constants)}

    @np.errstate(all="ignore")
    def constant_values(self, parameters: Mapping[str, Any]) -> list[Any]:
        operands = {
            name: written(np.asarray(parameters[name], dtype=float), PORTABLE_FUNCTIONS)
            for name in names(*self.constants)
        }
        constants = [work_out(formula, operands, PORTABLE_FUNCTIONS) for formula in self.constants]
        return ([c.value for c in constants] + [c.error for c in constants])[: self.constant_cells]

    def may_be_negative(self, channel: Channel) -> bool:
        return self.signed or channel.subtracts


def build_program(model: Model, lattice: Lattice) -> Program:
    return _build_program(model.definition, lattice)


@functools.lru_cache(maxsize=16)
def _build_program(definition: str, lattice: Lattice) -> Program:
    model = rebuild_model(definition)
    hoister = _Hoister(model.species)
    events = []
    if lattice.is_spatial:
        for species, rate in model.dispersal.items():
            leaving = hoister.rewrite(join("*", [float(lattice.degree), rate, species]))
            reactants = tuple(int(other == species) for other in model.species)
            events.append(Channel(leaving, tuple(-need for need in reactants), reactants, hop=True))
    for _, reactants, change, rate in model.reactions:
        factors = [factor for factor, divides in _factors(rate) if not divides]
        unproven = tuple(
            index
            for index, need in enumerate(reactants)
            if need > (model.species[index] in factors)
        )
        events.append(Channel(hoister.rewrite(rate), change, reactants, unproven))
    phenotypes = tuple(model.phenotype_indices)
    constants = tuple(hoister.constants)
    return Program(len(model.species), phenotypes, lattice, tuple(events), constants)


def _factors(expression: Expression, divides: bool = False) -> Iterator[tuple[Expression, bool]]:
    """The factors of a product, each with whether it divides."""
    if isinstance(expression, Call) and expression.function in ("*", "/"):
        left, right = expression.arguments
        yield from _factors(left, divides)
        yield from _factors(right, divides != (expression.function == "/"))
    else:
        yield expression, divides


class _Hoister:
    """Loop-invariant code motion, for arithmetic on parameters: r*Q/V becomes c0*Q."""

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
        _, first_divides = varying[0]
        needs_constant = fixed != 1.0 or first_divides
        product = self.rewrite(fixed) if needs_constant else varying.pop(0)[0]
        for factor, divides in varying:
            product = Call("/" if divides else "*", (product, factor))
        return product
