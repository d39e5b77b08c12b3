"""What the kernels that follow one path share: rates in a patch, random draws, and a signature.

Each is called with a `PathMemory`, then sample times, room for the samples, their number, and the
most steps to take. It returns the samples taken × 4 + its status.
"""

from collections.abc import Callable, Sequence

import numba
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc

from ssr_core.kernels.intrinsics import FLOATS, INDICES, WORDS, Jitted, instructions
from ssr_core.kernels.path_memory import DRAWS, GENERATORS
from ssr_core.kernels.program import Program
from ssr_core.kernels.streams import draw
from ssr_core.kernels.vectors import Block, Vector

_MEMORY = [FLOATS, WORDS, WORDS, FLOATS, FLOATS, FLOATS, INDICES, INDICES, FLOATS]
path_kernel: Callable[[Callable[..., int]], CFunc] = numba.cfunc(
    types.int64(*_MEMORY, FLOATS, FLOATS, types.int64, types.int64), error_model="numpy"
)


def of_patch(
    formula: Callable[[Program, list[Vector], list[Vector]], list[Vector]],
    program: Program,
    values: int,
) -> Jitted:
    """`formula` for numba: from constants, counts and a patch's offset to its `values`."""

    def write(
        builder: ir.IRBuilder, constants: ir.Value, counts: ir.Value, offset: ir.Value
    ) -> list[ir.Value]:
        def cells(pointer: ir.Value, number: int) -> list[Vector]:
            return list(map(Block(builder, pointer, 1, 1).load, range(number)))

        in_patch = cells(builder.gep(counts, [offset]), program.columns)
        results = formula(program, in_patch, cells(constants, program.cells.end))
        return [vector.lane(0) for vector in results]

    result = types.UniTuple(types.float64, values)
    return instructions(result(FLOATS, FLOATS, types.int64), write)


def drawer(distributions: Sequence[Callable[[Vector], Vector] | None]) -> Jitted:
    """A function that makes fresh draws of each kind, but those that have no distribution."""

    def write(builder: ir.IRBuilder, generators: ir.Value, draws: ir.Value) -> None:
        state, table = (Block(builder, at, GENERATORS, GENERATORS) for at in (generators, draws))
        vectors = DRAWS // GENERATORS
        with table.for_each([[row] for row in range(vectors)]) as [batch]:
            for kind, distribution in enumerate(distributions):
                if distribution:
                    batch.store(kind * vectors, distribution(draw(state, 0)))

    return instructions(types.void(WORDS, FLOATS), write)
