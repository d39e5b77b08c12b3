"""Invasions on a large lattice or graph: one run at a time, by the steps of `exact_path`.

A run's `column` is laid out as a well-mixed lane is. Its counts are the totals over all patches.
"""

import numba
import numpy as np
from numba import types
from numba.core.ccallback import CFunc

from ssr_core.kernels import path_memory as at
from ssr_core.kernels.exact_path import follower
from ssr_core.kernels.faults import FOREVER
from ssr_core.kernels.intrinsics import FLOATS, INDICES, WORDS, Pointer, as_floats, inlined, shifted
from ssr_core.kernels.one_run import origin_of, start_drawer
from ssr_core.kernels.program import (
    BUSY,
    EVENTS_LEFT,
    MEAN_TIME,
    NEXT,
    OUTCOME,
    REPLICATE,
    STRIDE,
    Program,
)
from ssr_core.kernels.streams import seed_word
from ssr_core.kernels.totals import totaller

_STEPS_TO_BEGIN = 100  # what it costs, besides one for each patch


def compile_kernel(program: Program) -> CFunc:
    """It returns the number of runs that it has recorded, or -1 at a fault."""
    rows, places, timed = program.rows, program.cells, program.is_timed
    species, width, outflow = program.species, program.columns + 1, program.outflow_column
    follow, draw_start = follower(program, invading=True), start_drawer(program)
    recount, kept, height = totaller(program).recount, program.record_rows, program.height

    @inlined
    def begin(
        column: Pointer, starts: Pointer, generators: Pointer, counts: Pointer, patches: int
    ) -> None:
        for row in range(4):
            word = seed_word(column[rows.stream + row], column[REPLICATE])
            for lane in range(at.GENERATORS):
                generators[row * at.GENERATORS + lane] = seed_word(word, -lane - 1)
        origin = origin_of(column[rows.origin], word, patches)
        for patch in range(patches):
            drawn = draw_start(starts, column[rows.starts], column[rows.starts + 1], word, patch)
            for index in range(species):
                counts[patch * width + index] = starts[drawn + species * (patch != origin) + index]
            for index in range(species, width - 1):
                if index != outflow:
                    counts[patch * width + index] = as_floats(column)[rows.counts + index]

    def drive(
        column: Pointer,
        queue: Pointer,
        waiting: Pointer,
        starts: Pointer,
        cursor: Pointer,
        records: Pointer,
        ways: Pointer,
        clock: Pointer,
        tally: Pointer,
        generators: Pointer,
        draws: Pointer,
        counts: Pointer,
        indices: Pointer,
        capacity: int,
        steps: int,
    ) -> int:
        floats, patches, recorded = as_floats(column), tally[at.PATCHES], 0
        cells, never = shifted(floats, rows.constants), shifted(clock, at.BEFORE)
        while steps > 0 and recorded < capacity and waiting[cursor[NEXT]] >= 0:
            if not cursor[BUSY]:
                if waiting[cursor[NEXT]] == 0:
                    cursor[NEXT] += 1
                    continue
                for row in range(height):
                    column[row] = queue[cursor[NEXT] * height + row]
                waiting[cursor[NEXT]] -= 1
                queue[cursor[NEXT] * height + REPLICATE] += cursor[STRIDE]
                begin(column, starts, generators, counts, patches)
                for patch in range(patches):
                    indices[patch] = patch
                clock[at.NOW], clock[at.BEFORE] = 0, FOREVER / 2
                tally[at.EVENTS], tally[at.BUDGET] = 0, column[EVENTS_LEFT]
                tally[at.DRAWN], tally[at.ACTIVE], tally[at.DUE] = at.DRAWS, patches, 0
                cursor[BUSY], steps = 1, max(steps - patches - _STEPS_TO_BEGIN, 1)
            status, before = at.ENDED, tally[at.EVENTS]
            if timed or before or not recount(cells, counts, patches):
                status = follow(
                    clock,
                    tally,
                    generators,
                    draws,
                    cells,
                    counts,
                    ways,
                    indices,
                    never,
                    never,
                    never,
                    1,
                    steps,
                )
            if status == at.FAULTY:
                return -1
            if status == at.RUNNING:
                break
            steps -= tally[at.EVENTS] - before + 1
            is_stalled = status == at.ENDED and column[OUTCOME] == 0
            column[EVENTS_LEFT] -= tally[at.EVENTS]
            floats[MEAN_TIME] = np.inf if is_stalled else clock[at.NOW]
            if timed:
                cells[places.now] = floats[MEAN_TIME]
            for row in range(kept):
                records[recorded * kept + row] = column[row]
            cursor[BUSY], recorded = 0, recorded + 1
        return recorded

    memory = [*[WORDS] * 6, INDICES, FLOATS, WORDS, WORDS, FLOATS, FLOATS, INDICES]
    signature = types.int64(*memory, types.int64, types.int64)
    compiled: CFunc = numba.cfunc(signature, error_model="numpy")(drive)
    return compiled
