"""The rates of a patch's channels, from its state and the run's cells."""

import itertools
import math

from ssr_core.kernels.elementary import FUNCTIONS
from ssr_core.kernels.program import Channel, Program
from ssr_core.kernels.vectors import Block, Vector, where
from ssr_core.model.expression import TIME, Expression, interpret
from ssr_core.model.rounding import Rounded, exact, work_out, written


def cells_in(program: Program, block: Block) -> list[Vector]:
    return [block.load(program.rows.constants + cell) for cell in range(program.cells.end)]


def on_paper(
    program: Program, formula: Expression, state: list[Vector], cells: list[Vector]
) -> Vector:
    """Its value, in which what is zero on paper is zero."""
    places = program.cells
    columns = [
        (exact if index < program.species else written)(column, FUNCTIONS)
        for index, column in enumerate(state)
    ]
    constants = [written(constant, FUNCTIONS) for constant in cells[: places.errors]]
    if errors := cells[places.errors : places.now]:
        constants = list(map(Rounded, cells, errors))
    operands = program.operands(columns, constants)
    if program.is_timed:
        operands[TIME] = exact(cells[places.now], FUNCTIONS)
    value: Vector = work_out(formula, operands, FUNCTIONS).value
    return value


def value_of(
    program: Program, formula: Expression, state: list[Vector], cells: list[Vector]
) -> Vector:
    """Rounding is tracked only where the sign is in doubt."""
    if program.may_be_negative(formula):
        return on_paper(program, formula, state, cells)
    time = {TIME: cells[program.cells.now]} if program.is_timed else {}
    value: Vector = interpret(formula, program.operands(state, cells) | time, FUNCTIONS)
    return value


def zero_without_reactants(channel: Channel, state: list[Vector], rate: Vector) -> Vector:
    for count, need in zip(state, channel.reactants, strict=False):
        if need and channel.may_be_undefined:
            rate = where(~rate.equals(rate) & (count <= need - 1.0), 0.0, rate)
    return rate


def event_rates(program: Program, state: list[Vector], cells: list[Vector]) -> list[Vector]:
    """As `model.rates.rate_of` gives them."""
    return [
        zero_without_reactants(channel, state, value_of(program, channel.rate, state, cells))
        for channel in program.channels
    ]


def running_sums(program: Program, state: list[Vector], cells: list[Vector]) -> list[Vector]:
    """Cumulative rates. All are NaN where any rate is not valid."""
    rates = event_rates(program, state, cells)
    faults = []
    for channel, rate in zip(program.channels, rates, strict=True):
        if program.may_be_negative(channel.rate):
            faults.append(rate < 0.0)
        for species in channel.unproven:
            faults.append((rate > 0.0) & (state[species] < float(channel.reactants[species])))
    for fault in faults:
        rates[0] = where(fault, math.nan, rates[0])
    return list(itertools.accumulate(rates))
