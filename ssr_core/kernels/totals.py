"""Keeping the totals over all patches of a `patchwise` run, and judging it by them."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from ssr_core.kernels import endings
from ssr_core.kernels.intrinsics import FLOATS, Jitted, Pointer, inlined, instructions
from ssr_core.kernels.program import OUTCOME, Program
from ssr_core.kernels.vectors import WORD, Block, constant_table


class Totals(NamedTuple):
    """Functions for a kernel. Each takes the run's cells, and the last three return whether the run
    is decided."""

    include: Jitted  # (cells, a patch, 1 or -1)
    after_reaction: Jitted  # (cells, its channel, or their number if none fired)
    judge: Jitted  # (cells); it also brings the horizon forward
    recount: Jitted  # (cells, first patch, patches)


def totaller(program: Program) -> Totals:
    rows, species, width = program.rows, program.species, program.columns + 1
    first_total, outcome = rows.counts - rows.constants, OUTCOME - rows.constants
    changes = np.zeros((len(program.channels) + 1, species))
    changes[:-1] = [np.multiply(channel.change, not channel.hop) for channel in program.channels]

    def column_of(builder: ir.IRBuilder, cells: ir.Value) -> Block:
        return Block(builder, builder.gep(cells, [WORD(-rows.constants)]), 1, 1)

    def write_judgement(builder: ir.IRBuilder, cells: ir.Value) -> None:
        endings.judge(program, column_of(builder, cells))
        if program.is_timed:
            endings.foresee(program, column_of(builder, cells))

    def write_reaction(builder: ir.IRBuilder, cells: ir.Value, channel: ir.Value) -> ir.Value:
        column, table = column_of(builder, cells), changes.view(np.int64).ravel().tolist()
        row = builder.gep(constant_table(builder, table), [builder.mul(channel, WORD(species))])
        for index in sorted({index for group in program.tallied for index in group}):
            column.add(rows.counts + index, Block(builder, row, 1, 1).load(index))
        populations = endings.populations_in(program, list(map(column.load, program.state_rows)))
        if program.is_timed:
            endings.bring_horizon_forward(program, column, populations, of_state_only=True)
        return (~endings.is_open(program, column, populations)).lane(0)

    note_outcome = instructions(types.void(FLOATS), write_judgement)

    @inlined
    def include(cells: Pointer, state: Pointer, sign: int) -> None:
        for index in range(species):
            cells[first_total + index] += sign * state[index]

    @inlined
    def judge(cells: Pointer) -> bool:
        note_outcome(cells)
        return bool(cells[outcome] != 0)

    @inlined
    def recount(cells: Pointer, counts: Pointer, patches: int) -> bool:
        for index in range(species):
            total = 0.0
            for patch in range(patches):
                total += counts[patch * width + index]
            cells[first_total + index] = total
        return bool(judge(cells))

    after_reaction = instructions(types.boolean(FLOATS, types.int64), write_reaction)
    return Totals(include, after_reaction, judge, recount)
