"""The rates of a patch's channels, from its counts and the program's constants."""

import itertools
import math

from ssr_core.kernels.elementary import FUNCTIONS
from ssr_core.kernels.program import Channel, Program
from ssr_core.kernels.vectors import Block, Vector, where
from ssr_core.model.expression import interpret
from ssr_core.model.rounding import Rounded, exact, work_out, written


def constants_in(program: Program, block: Block) -> list[Vector]:
    return [block.load(program.rows.constants + c) for c in range(program.constant_cells)]


def event_rates(program: Program, counts: list[Vector], constants: list[Vector]) -> list[Vector]:
    return [_rate(program, channel, counts, constants) for channel in program.events]


def _rate(
    program: Program, channel: Channel, counts: list[Vector], constants: list[Vector]
) -> Vector:
    """As `model.rates.rate_of` gives it. Rounding is tracked only where the sign is in doubt."""
    rate: Vector
    if program.may_be_negative(channel):
        whole = [exact(count, FUNCTIONS) for count in counts]
        operands = program.operands(whole, _with_errors(program, constants))
        rate = work_out(channel.rate, operands, FUNCTIONS).value
    else:
        rate = interpret(channel.rate, program.operands(counts, constants), FUNCTIONS)
    for count, need in zip(counts, channel.reactants, strict=True):
        if need and channel.may_be_undefined:
            rate = where(~rate.equals(rate) & (count <= need - 1.0), 0.0, rate)
    return rate


def _with_errors(program: Program, constants: list[Vector]) -> list[Rounded]:
    if errors := constants[len(program.constants) :]:
        return list(map(Rounded, constants, errors))
    return [written(constant, FUNCTIONS) for constant in constants]


def running_sums(program: Program, counts: list[Vector], constants: list[Vector]) -> list[Vector]:
    """Cumulative rates. All are NaN where any rate is not valid."""
    rates = event_rates(program, counts, constants)
    faults = []
    for channel, rate in zip(program.events, rates, strict=True):
        if program.may_be_negative(channel):
            faults.append(rate < 0.0)
        for species in channel.unproven:
            faults.append((rate > 0.0) & (counts[species] < float(channel.reactants[species])))
    for fault in faults:
        rates[0] = where(fault, math.nan, rates[0])
    return list(itertools.accumulate(rates))
