"""The rates of a patch's events, from its counts and the program's constants."""

import itertools
import math

from ssr_core.kernels.elementary import FUNCTIONS
from ssr_core.kernels.program import Program
from ssr_core.kernels.vectors import Block, Vector, where
from ssr_core.model.expression import interpret


def constants_in(program: Program, block: Block) -> list[Vector]:
    return [block.load(program.rows.constants + c) for c in range(len(program.constants))]


def event_rates(program: Program, counts: list[Vector], constants: list[Vector]) -> list[Vector]:
    operands = program.operands(counts, constants)
    return [interpret(event.rate, operands, FUNCTIONS) for event in program.events]


def running_sums(program: Program, counts: list[Vector], constants: list[Vector]) -> list[Vector]:
    """Cumulative rates. All are NaN where any rate is not valid."""
    rates = event_rates(program, counts, constants)
    faults = []
    for event, rate in zip(program.events, rates, strict=True):
        if program.may_be_negative(event):
            faults.append(rate < 0.0)
        for species in event.unproven:
            faults.append((rate > 0.0) & (counts[species] < float(event.needs[species])))
    for fault in faults:
        rates[0] = where(fault, math.nan, rates[0])
    return list(itertools.accumulate(rates))
