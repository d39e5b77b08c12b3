"""The rates of a patch's channels, from its state and the run's cells."""

import itertools
import math
from collections.abc import Sequence
from typing import cast

from ssr_core.kernels.elementary import FUNCTIONS
from ssr_core.kernels.program import Channel, Program
from ssr_core.kernels.vectors import Block, Vector, where
from ssr_core.model.expression import TIME, Expression, interpret, substitute
from ssr_core.model.rounding import Rounded, exact, work_out, written


def cells_in(program: Program, block: Block) -> list[Vector]:
    return [block.load(program.rows.constants + cell) for cell in range(program.cells.end)]


def on_paper(
    program: Program, formula: Expression, state: list[Vector], cells: list[Vector]
) -> Vector:
    """Its value, in which what is zero on paper is zero."""
    value: Vector = work_out(formula, _operands(program, state, cells), FUNCTIONS).value
    return value


def _operands(program: Program, state: list[Vector], cells: list[Vector]) -> dict[str, Rounded]:
    places = program.cells
    columns = [
        (exact if index < program.species else written)(column, FUNCTIONS)
        for index, column in enumerate(state)
    ]
    constants = [written(constant, FUNCTIONS) for constant in cells[: places.errors]]
    if errors := cells[places.errors : places.now]:
        constants = list(map(Rounded, cells, errors))
    time = {TIME: exact(cells[places.now], FUNCTIONS)} if program.is_timed else {}
    return program.operands(columns, constants) | time


def signals_now(program: Program, cells: list[Vector]) -> list[Rounded]:
    operands = _operands(program, [], cells)
    return [work_out(signal, operands, FUNCTIONS) for signal in program.signals]


def value_of(
    program: Program,
    formula: Expression,
    state: list[Vector],
    cells: list[Vector],
    signals: Sequence[Rounded] = (),
) -> Vector:
    """Of a rate, or a part of one. Rounding is tracked only where the sign is in doubt."""
    named = {f"s{index}": signal for index, signal in enumerate(signals)}
    operands = _operands(program, state, cells) | named
    shorter = substitute(formula, dict(zip(program.signals, named, strict=False)))
    if program.may_be_negative(formula):
        return cast(Vector, work_out(shorter, operands, FUNCTIONS).value)
    values = {name: operand.value for name, operand in operands.items()}
    return cast(Vector, interpret(shorter, values, FUNCTIONS))


def zero_without_reactants(channel: Channel, state: list[Vector], rate: Vector) -> Vector:
    for count, need in zip(state, channel.reactants, strict=False):
        if need and channel.may_be_undefined:
            rate = where(~rate.equals(rate) & (count <= need - 1.0), 0.0, rate)
    return rate


def event_rates(
    program: Program, state: list[Vector], cells: list[Vector], signals: Sequence[Rounded] = ()
) -> list[Vector]:
    """As `model.rates.rate_of` gives them. `signals` are those now, if they are at hand."""
    signals = signals or signals_now(program, cells)
    return [
        zero_without_reactants(one, state, value_of(program, one.rate, state, cells, signals))
        for one in program.channels
    ]


def running_sums(
    program: Program, state: list[Vector], cells: list[Vector], signals: Sequence[Rounded] = ()
) -> list[Vector]:
    """Cumulative rates. All are NaN where any rate is not valid."""
    rates = event_rates(program, state, cells, signals)
    faults = []
    for channel, rate in zip(program.channels, rates, strict=True):
        if program.may_be_negative(channel.rate):
            faults.append(rate < 0.0)
        for species in channel.unproven:
            faults.append((rate > 0.0) & (state[species] < float(channel.reactants[species])))
    for fault in faults:
        rates[0] = where(fault, math.nan, rates[0])
    return list(itertools.accumulate(rates))
