"""What an outer loop does with the lanes: admit a run, step them all, and attend to one that
stops."""

import functools

import numpy as np
from llvmlite import ir
from numba import types

from ssr_core.kernels import endings, schedule
from ssr_core.kernels.compiler import register_width
from ssr_core.kernels.faults import FOREVER
from ssr_core.kernels.intrinsics import (
    WORDS,
    Jitted,
    Pointer,
    as_float,
    as_floats,
    as_word,
    count_bits,
    inlined,
    instructions,
    shifted,
    top_bit,
)
from ssr_core.kernels.lane_patches import locator
from ssr_core.kernels.one_run import Strides, origin_of, start_drawer, way_out
from ssr_core.kernels.program import (
    LANES,
    OUTCOME,
    REPLICATE,
    Program,
)
from ssr_core.kernels.steps import Stage, arrive, draw_way, lanes_at_once, stages
from ssr_core.kernels.streams import seed_word
from ssr_core.kernels.vectors import Block


def traced(action: Stage, program: Program, width: int) -> Jitted:
    """Compile `action` on `width` lanes. The result takes the memory and the first lane.

    If the action returns two sets of flags, they become two words with a bit for each lane.
    """

    def write(builder: ir.IRBuilder, lanes: ir.Value, first: ir.Value) -> list[ir.Value] | None:
        flags = action(program, Block(builder, lanes, width, first_lane=first))
        if flags is None:
            return None
        return [builder.shl(vector.to_bitmask(), first) for vector in flags]

    return instructions(types.UniTuple(types.int64, 2)(WORDS, types.int64), write)


def stepper(program: Program) -> Jitted:
    narrow = register_width()
    step = functools.reduce(_in_turn, [_in_all_lanes(stage, program) for stage in stages(program)])
    arrive_alone, arrive_together = (traced(arrive, program, width) for width in (1, narrow))
    draw_alone = traced(draw_way, program, 1)
    on_graph, patch_row, edge_row = program.on_graph, program.rows.patch, program.rows.edge

    @inlined
    def step_all(lanes: Pointer, ways: Pointer, busy: int) -> int:
        """One event in each busy lane. Returns a bit for each that stopped."""
        stopped, hopped = step(lanes, busy)
        in_use = (1 << busy) - 1
        hopped &= in_use
        # Both branches give the same bits. A vector is cheaper once a third of its lanes hopped.
        if not on_graph and 3 * count_bits(hopped) >= busy + narrow:
            for first in range(0, busy, narrow):
                arrive_together(lanes, first)
        else:
            while hopped:
                lane = top_bit(hopped)
                hopped ^= 1 << lane
                if on_graph:
                    draw_alone(lanes, lane)
                    patch, edge = lanes[patch_row * LANES + lane], edge_row * LANES + lane
                    lanes[edge] = way_out(ways, patch, as_float(lanes[edge]))
                arrive_alone(lanes, lane)
        return int(stopped & in_use)

    return step_all


def _in_all_lanes(stage: Stage, program: Program) -> Jitted:
    narrow, wide = register_width(), lanes_at_once(stage, program)
    narrow_stage, wide_stage = (traced(stage, program, width) for width in (narrow, wide))

    @inlined
    def in_all_lanes(lanes: Pointer, busy: int) -> tuple[int, int]:
        stopped = hopped = 0
        for first in range(0, busy, wide):
            is_wide = wide > narrow and busy - first > narrow
            stops, hops = wide_stage(lanes, first) if is_wide else narrow_stage(lanes, first)
            stopped, hopped = stopped | stops, hopped | hops
        return stopped, hopped

    return in_all_lanes


def _in_turn(first: Jitted, second: Jitted) -> Jitted:
    @inlined
    def both(lanes: Pointer, busy: int) -> tuple[int, int]:
        stopped, hopped = first(lanes, busy)
        stops, hops = second(lanes, busy)
        return stopped | stops, hopped | hops

    return both


def attender(program: Program) -> Jitted:
    """A function for a lane that is new or has stopped. It returns whether the run is over."""
    rows, patches, places = program.rows, program.lattice.patches, program.cells
    arrive_alone, judge, foresee = (
        traced(action, program, 1) for action in (arrive, endings.judge, endings.foresee)
    )
    edges = patches if program.on_graph else patches * program.lattice.degree
    groups = len(program.tallied)
    width, cell_of = program.patch_width, locator(program)
    membership = np.zeros((groups, width))
    for index, group in enumerate(program.tallied):
        membership[index, list(group)] = 1

    @inlined
    def count_populations(lanes: Pointer, lane: int) -> None:
        for group in range(groups if edges else 0):
            population = 0.0
            for row in range(width * patches):
                if membership[group, row % width]:
                    population += as_float(lanes[cell_of(rows.counts + row, lane)])
            lanes[(rows.populations + group) * LANES + lane] = as_word(population)

    @inlined
    def total_the_patches(lanes: Pointer, lane: int) -> None:
        for edge in range(edges):  # with no traveller, arriving just works out a patch's total
            lanes[rows.traveller * LANES + lane] = 0
            lanes[rows.edge * LANES + lane] = edge
            arrive_alone(lanes, lane)

    @inlined
    def attend_without_time(lanes: Pointer, lane: int, is_new: bool) -> bool:
        if is_new:
            count_populations(lanes, lane)
            total_the_patches(lanes, lane)
        judge(lanes, lane)
        return not is_new or lanes[OUTCOME * LANES + lane] != 0

    if not program.is_timed:
        return attend_without_time
    strides = Strides(cell=LANES, column=1 if edges else LANES, patch=width, stream=LANES)
    keeper = schedule.keeper(program, strides)
    run_due_events, open_window = keeper.run_due_events, keeper.open_window

    @inlined
    def attend(lanes: Pointer, lane: int, is_new: bool) -> bool:
        if lanes[OUTCOME * LANES + lane] != 0:
            return True
        column = shifted(as_floats(lanes), lane)
        cells = shifted(column, rows.constants * LANES)
        state = shifted(as_floats(lanes), cell_of(rows.counts, lane))
        if cells[places.now * LANES] >= FOREVER:
            return True
        if not run_due_events(cells, state, patches, shifted(column, rows.stream * LANES)):
            return True
        count_populations(lanes, lane)
        judge(lanes, lane)
        if lanes[OUTCOME * LANES + lane] != 0 or not open_window(cells, state, patches):
            return True
        foresee(lanes, lane)
        total_the_patches(lanes, lane)
        return False

    return attend


def admitter(program: Program) -> Jitted:
    rows, species, patches = program.rows, program.species, program.lattice.patches
    height, width = program.height, program.patch_width
    draw_start, cell_of = start_drawer(program), locator(program)

    @inlined
    def admit(
        lanes: Pointer, lane: int, queue: Pointer, column: int, replicate: int, starts: Pointer
    ) -> None:
        """Put a replicate in a lane."""
        for row in range(height):
            lanes[cell_of(row, lane)] = queue[column + row]
        lanes[REPLICATE * LANES + lane] = replicate
        for row in range(rows.stream, rows.stream + 4):
            lanes[row * LANES + lane] = seed_word(queue[column + row], replicate)
        table, length = queue[column + rows.starts], queue[column + rows.starts + 1]
        key = lanes[rows.stream * LANES + lane]
        origin = origin_of(queue[column + rows.origin], key, patches)
        for patch in range(patches):
            drawn = draw_start(starts, table, length, key, patch)
            for index in range(species):
                count = np.float64(starts[drawn + species * (patch != origin) + index])
                lanes[cell_of(rows.counts + patch * width + index, lane)] = as_word(count)

    return admit
