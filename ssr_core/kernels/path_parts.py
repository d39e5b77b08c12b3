"""What the kernels that follow one path share: rates in a patch, random draws, and a signature.

Each is called with a `PathMemory`, then sample times, room for the samples, their number, and the
most steps to take. It returns the samples taken × 4 + its status.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types

from ssr_core.kernels.elementary import log
from ssr_core.kernels.intrinsics import FLOATS, INDICES, WORDS, instructions
from ssr_core.kernels.path_memory import DRAWS, GENERATORS, KINDS_OF_DRAW
from ssr_core.kernels.program import Program
from ssr_core.kernels.streams import draw, uniform
from ssr_core.kernels.vectors import WORD, Block, Vector

_MEMORY = [FLOATS, WORDS, WORDS, FLOATS, FLOATS, FLOATS, INDICES, INDICES, FLOATS]
path_kernel: Callable[[Callable[..., int]], Any] = numba.cfunc(
    types.int64(*_MEMORY, FLOATS, FLOATS, types.int64, types.int64), error_model="numpy"
)


def of_patch(
    formula: Callable[[Program, list[Vector], list[Vector]], list[Vector]], program: Program
) -> Any:
    """A value for each event, as a function for numba of constants, counts and a patch's offset."""

    def write(builder: ir.IRBuilder, constants: Any, counts: Any, offset: Any) -> list[ir.Value]:
        def cells(pointer: Any, number: int) -> list[Vector]:
            return list(map(Block(builder, pointer, 1, 1).load, range(number)))

        own = cells(builder.gep(counts, [offset]), program.species)
        values = formula(program, own, cells(constants, program.constant_cells))
        return [builder.extract_element(vector.value, WORD(0)) for vector in values]

    result = types.UniTuple(types.float64, len(program.events))
    return instructions(result(FLOATS, FLOATS, types.int64), write)


def drawer(waits: bool) -> Any:
    """A function that makes fresh uniform draws; if `waits`, the first kind are exponential."""

    def write(builder: ir.IRBuilder, generators: Any, draws: Any) -> None:
        state, table = (Block(builder, at, GENERATORS, GENERATORS) for at in (generators, draws))
        vectors = DRAWS // GENERATORS
        with table.for_each([[row] for row in range(vectors)]) as [own]:
            for kind in range(KINDS_OF_DRAW):
                u = uniform(draw(state, 0))
                # Moved to the middle of its interval, so that a wait is never zero or endless.
                own.store(kind * vectors, -log(u + 2.0**-53) if waits and kind == 0 else u)

    return instructions(types.void(WORDS, FLOATS), write)
