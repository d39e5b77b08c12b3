"""The kernel's outer loop: step every busy lane, record the runs that stop, start new ones."""

import numba
from numba import types
from numba.core.ccallback import CFunc

from ssr_core.kernels.intrinsics import (
    INDICES,
    WORDS,
    Pointer,
    inlined,
    top_bit,
)
from ssr_core.kernels.lane_patches import locator
from ssr_core.kernels.lanes import admitter, attender, stepper
from ssr_core.kernels.program import (
    BUSY,
    DEADLINE,
    EVENTS_LEFT,
    LANES,
    NEXT,
    REPLICATE,
    STEPS,
    STOPPED,
    STRIDE,
    Program,
)


def compile_kernel(program: Program) -> CFunc:
    """The kernel as a numba C function; `ensemble.Memory` describes its arguments."""
    admit, attend, step_all = admitter(program), attender(program), stepper(program)
    height, kept, cell_of = program.height, program.record_rows, locator(program)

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
            elif busy < LANES and waiting[cursor[NEXT]] > 0:
                column = cursor[NEXT] * height
                admit(lanes, busy, queue, column, queue[column + REPLICATE], starts)
                stopped, is_new = 1 << busy, True  # it may be decided already
                lanes[EVENTS_LEFT * LANES + busy] += cursor[STEPS]
                cursor[DEADLINE] = min(cursor[DEADLINE], lanes[EVENTS_LEFT * LANES + busy])
                busy += 1
                waiting[cursor[NEXT]] -= 1
                queue[column + REPLICATE] += cursor[STRIDE]
            elif busy:
                steps -= 1
                stopped = step_all(lanes, ways, busy)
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
