"""The kernel's outer loop: step every busy lane, record the runs that stop, start new ones."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from ssr_core.simulate.program import LANES, REPLICATE, Program
from ssr_core.simulate.steps import arrive, lattice_step, well_mixed_step
from ssr_core.simulate.streams import seed_word
from ssr_core.simulate.vectors import FLAG, Block

# One AVX-512 register, and two: the second works while the first waits. More would spill.
NARROW, WIDE = 8, 16

_Cells = Any  # a pointer to 64-bit integers
_POINTER = types.CPointer(types.int64)


def _traced(action: Callable[[Program, Block], Any], program: Program, width: int) -> Any:
    """`action` on `width` lanes, as a function for numba of the memory and the first lane.

    If the action returns two sets of flags, they become two words with a bit for each lane.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, first = arguments
        flags = action(program, Block(builder, builder.gep(lanes, [first]), width))
        if flags is None:
            return context.get_constant_null(signature.return_type)
        words = [builder.shl(vector.to_bitmask(), first) for vector in flags]
        return context.make_tuple(builder, signature.return_type, words)

    def declare(context: Any, lanes: Any, first: Any) -> Any:
        return types.UniTuple(types.int64, 2)(_POINTER, types.int64), emit

    return intrinsic(declare)


def _on_bits(instruction: Callable[[Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return instruction(builder, arguments[0])

    return intrinsic(lambda context, word: (types.int64(types.int64), emit))


_count_bits = _on_bits(lambda builder, word: builder.ctpop(word))
_top_bit = _on_bits(lambda builder, word: builder.sub(word.type(63), builder.ctlz(word, FLAG(1))))


def compile_driver(program: Program) -> Any:
    """The kernel as a numba C function; `compiler.Kernel` describes its arguments."""
    step = lattice_step if program.lattice.degree else well_mixed_step
    narrow_step, wide_step = (_traced(step, program, width) for width in (NARROW, WIDE))
    arrive_alone, arrive_together = (_traced(arrive, program, width) for width in (1, NARROW))
    rows, stream, edge_row = program.rows, program.stream, program.edge
    edges = program.lattice.patches * program.lattice.degree

    @numba.njit(inline="always")  # type: ignore[untyped-decorator]
    def admit(lanes: _Cells, lane: int, queue: _Cells, waiting: _Cells, cursor: _Cells) -> bool:
        """Start the next replicate in a lane, if one is waiting."""
        while waiting[cursor[0]] == 0:
            cursor[0] += 1
        if waiting[cursor[0]] < 0:
            return False
        waiting[cursor[0]] -= 1
        start = cursor[0] * rows
        for row in range(rows):
            lanes[row * LANES + lane] = queue[start + row]
        replicate = np.uint64(queue[start + REPLICATE])
        for row in range(stream, stream + 4):
            lanes[row * LANES + lane] = seed_word(np.uint64(queue[start + row]), replicate)
        queue[start + REPLICATE] += cursor[2]
        for edge in range(edges):  # with no traveller, arriving just works out a patch's total
            lanes[edge_row * LANES + lane] = edge
            arrive_alone(lanes, lane)
        return True

    @numba.njit(inline="always")  # type: ignore[untyped-decorator]
    def step_all(lanes: _Cells, busy: int) -> int:
        """One event in each busy lane. Returns a bit for each that stopped."""
        stopped = hopped = 0
        for first in range(0, busy, WIDE):
            wide = busy - first > NARROW
            stops, hops = wide_step(lanes, first) if wide else narrow_step(lanes, first)
            stopped, hopped = stopped | stops, hopped | hops
        in_use = (1 << busy) - 1
        hopped &= in_use
        # The two ways give the same bits; a vector is cheaper once a third of it is of use.
        if 3 * _count_bits(hopped) >= busy + NARROW:
            for first in range(0, busy, NARROW):
                arrive_together(lanes, first)
        else:
            while hopped:
                lane = _top_bit(hopped)
                hopped ^= 1 << lane
                arrive_alone(lanes, lane)
        return stopped & in_use

    def drive(
        lanes: _Cells,
        queue: _Cells,
        waiting: _Cells,
        cursor: _Cells,
        records: _Cells,
        capacity: int,
        steps: int,
    ) -> int:
        busy, recorded = cursor[1], 0
        while busy < LANES and admit(lanes, busy, queue, waiting, cursor):
            busy += 1
        while busy and steps and recorded + LANES <= capacity:
            steps -= 1
            stopped = step_all(lanes, busy)
            while stopped:
                lane = _top_bit(stopped)
                stopped ^= 1 << lane
                for row in range(stream):
                    records[recorded * stream + row] = lanes[row * LANES + lane]
                recorded += 1
                if not admit(lanes, lane, queue, waiting, cursor):
                    # Busy lanes stay packed together, so the last few runs need few vectors.
                    busy -= 1
                    for row in range(rows):
                        lanes[row * LANES + lane] = lanes[row * LANES + busy]
        cursor[1] = busy
        return recorded

    signature = types.int64(*[_POINTER] * 5, types.int64, types.int64)
    return numba.cfunc(signature, error_model="numpy")(drive)
