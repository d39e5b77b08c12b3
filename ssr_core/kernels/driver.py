"""The kernel's outer loop: step every busy lane, record the runs that stop, start new ones."""

import functools

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc

from ssr_core.kernels import endings, schedule, scoring
from ssr_core.kernels.compiler import register_width
from ssr_core.kernels.faults import FOREVER
from ssr_core.kernels.intrinsics import (
    INDICES,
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
    BUSY,
    CLOCK,
    DEADLINE,
    EVENTS_LEFT,
    LANES,
    NEXT,
    OUTCOME,
    REPLICATE,
    STEPS,
    STOPPED,
    STRIDE,
    Program,
)
from ssr_core.kernels.steps import Stage, arrive, draw_way, lanes_at_once, stages
from ssr_core.kernels.streams import seed_word
from ssr_core.kernels.vectors import Block


def _traced(action: Stage, program: Program, width: int) -> Jitted:
    """Compile `action` on `width` lanes. The result takes the memory and the first lane.

    If the action returns two sets of flags, they become two words with a bit for each lane.
    """

    def write(builder: ir.IRBuilder, lanes: ir.Value, first: ir.Value) -> list[ir.Value] | None:
        flags = action(program, Block(builder, lanes, width, first_lane=first))
        if flags is None:
            return None
        return [builder.shl(vector.to_bitmask(), first) for vector in flags]

    return instructions(types.UniTuple(types.int64, 2)(WORDS, types.int64), write)


def compile_kernel(program: Program) -> CFunc:
    """The kernel as a numba C function; `ensemble.Memory` describes its arguments."""
    admit, attend, step_all = _admitter(program), _attender(program), _stepper(program)
    note_guesses = _traced(scoring.note_guesses, program, 1)
    height, stream, period = program.rows.scratch, program.rows.stream, program.period
    kept, cell_of = program.record_rows, locator(program)

    @inlined
    def is_due(queue: Pointer, cursor: Pointer) -> bool:
        """Lanes are scored together, so a replicate waits for the phase that its seed gives it."""
        column = cursor[NEXT] * height
        seed = seed_word(queue[column + stream], queue[column + REPLICATE])
        return bool(seed_word(seed, 0) % np.uint64(period) == np.uint64(cursor[CLOCK]))

    def drive(
        lanes: Pointer,
        queue: Pointer,
        waiting: Pointer,
        starts: Pointer,
        cursor: Pointer,
        records: Pointer,
        ways: Pointer,
        capacity: int,
        steps: int,
    ) -> int:
        busy, stopped, recorded = cursor[BUSY], cursor[STOPPED], 0
        is_new = False
        while steps and recorded < capacity:
            if stopped:
                lane = top_bit(stopped)
                stopped ^= 1 << lane
                is_over = attend(lanes, lane, is_new)
                is_new = False
                if not is_over and lanes[EVENTS_LEFT * LANES + lane] > cursor[STEPS]:
                    continue
                note_guesses(lanes, lane)
                lanes[EVENTS_LEFT * LANES + lane] -= cursor[STEPS]
                for row in range(kept):
                    records[recorded * kept + row] = lanes[cell_of(row, lane)]
                recorded += 1
                # Busy lanes stay packed together, so the last few runs need few vectors.
                busy -= 1
                for row in range(height):
                    lanes[cell_of(row, lane)] = lanes[cell_of(row, busy)]
            elif busy < LANES and waiting[cursor[NEXT]] == 0:
                cursor[NEXT] += 1
            elif busy < LANES and waiting[cursor[NEXT]] > 0 and is_due(queue, cursor):
                admit(lanes, busy, queue, cursor[NEXT] * height, starts)
                stopped, is_new = 1 << busy, True  # it may be decided already
                lanes[EVENTS_LEFT * LANES + busy] += cursor[STEPS]
                cursor[DEADLINE] = min(cursor[DEADLINE], lanes[EVENTS_LEFT * LANES + busy])
                busy += 1
                waiting[cursor[NEXT]] -= 1
                queue[cursor[NEXT] * height + REPLICATE] += cursor[STRIDE]
            elif busy or waiting[cursor[NEXT]] > 0:
                steps -= 1
                stopped = step_all(lanes, ways, busy, period == 1 or cursor[CLOCK] == 0)
                cursor[CLOCK] = (cursor[CLOCK] + 1) % period
                cursor[STEPS] += 1
                if cursor[STEPS] >= cursor[DEADLINE]:
                    stopped |= _out_of_events(lanes, busy, cursor)
            else:
                break
        cursor[BUSY], cursor[STOPPED] = busy, stopped
        return recorded

    signature = types.int64(*[WORDS] * 6, INDICES, types.int64, types.int64)
    compiled: CFunc = numba.cfunc(signature, error_model="numpy")(drive)
    return compiled


@inlined
def _out_of_events(lanes: Pointer, busy: int, cursor: Pointer) -> int:
    """A bit for each lane whose budget is spent. One deadline for all saves counting in each."""
    spent, cursor[DEADLINE] = 0, 2**62
    for lane in range(busy):
        deadline = lanes[EVENTS_LEFT * LANES + lane]
        spent |= (deadline <= cursor[STEPS]) << lane
        cursor[DEADLINE] = min(cursor[DEADLINE], deadline)
    return spent


def _stepper(program: Program) -> Jitted:
    narrow = register_width()
    step = functools.reduce(_in_turn, [_in_all_lanes(stage, program) for stage in stages(program)])
    arrive_alone, arrive_together = (_traced(arrive, program, width) for width in (1, narrow))
    score, draw_alone = _traced(scoring.score, program, narrow), _traced(draw_way, program, 1)
    on_graph, patch_row, edge_row = program.on_graph, program.rows.patch, program.rows.edge

    @inlined
    def step_all(lanes: Pointer, ways: Pointer, busy: int, scoring_now: bool) -> int:
        """One event in each busy lane. Returns a bit for each that stopped."""
        for first in range(0, busy * scoring_now, narrow):
            score(lanes, first)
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
    narrow_stage, wide_stage = (_traced(stage, program, width) for width in (narrow, wide))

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


def _attender(program: Program) -> Jitted:
    """A function for a lane that is new or has stopped. It returns whether the run is over."""
    rows, patches, places = program.rows, program.lattice.patches, program.cells
    arrive_alone, judge, foresee = (
        _traced(action, program, 1) for action in (arrive, endings.judge, endings.foresee)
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


def _admitter(program: Program) -> Jitted:
    note_guesses = _traced(scoring.note_guesses, program, 1)
    rows, species, patches = program.rows, program.species, program.lattice.patches
    scores, width = program.scores, program.patch_width
    draw_start, cell_of = start_drawer(program), locator(program)

    @inlined
    def admit(lanes: Pointer, lane: int, queue: Pointer, column: int, starts: Pointer) -> None:
        """Put a replicate in a lane."""
        for row in range(rows.scratch):
            lanes[cell_of(row, lane)] = queue[column + row]
        for row in range(rows.stream, rows.stream + 4):
            lanes[row * LANES + lane] = seed_word(queue[column + row], queue[column + REPLICATE])
        table, length = queue[column + rows.starts], queue[column + rows.starts + 1]
        key = lanes[rows.stream * LANES + lane]
        origin = origin_of(queue[column + rows.origin], key, patches)
        for patch in range(patches):
            drawn = draw_start(starts, table, length, key, patch)
            for index in range(species):
                count = np.float64(starts[drawn + species * (patch != origin) + index])
                lanes[cell_of(rows.counts + patch * width + index, lane)] = as_word(count)
        note_guesses(lanes, lane)
        for index in range(scores):
            guess = lanes[(rows.guesses + index) * LANES + lane]
            lanes[(rows.scores + index) * LANES + lane] = guess

    return admit
