"""Small dense linear algebra with the same bits on any CPU, which no BLAS promises."""

import numba
from numba import types
from numba.core.ccallback import CFunc

from ssr_core.kernels.intrinsics import FLOATS, Pointer, called, shifted


@called
def add_multiple(target: Pointer, source: Pointer, factor: float, start: int, stop: int) -> None:
    for column in range(start, stop):
        target[column] += factor * source[column]


def compile_kernel(program: None) -> CFunc:
    def work(
        left: Pointer, right: Pointer, result: Pointer, rows: int, inner: int, columns: int
    ) -> int:
        """Add left × right to the result. With no `inner` dimension, reduce the result to a
        diagonal instead, by Gauss-Jordan elimination without pivoting."""
        for row in range(rows):
            own = shifted(result, row * columns)
            for index in range(inner):
                add_multiple(
                    own, shifted(right, index * columns), left[row * inner + index], 0, columns
                )
            for other in range(rows if inner == 0 else 0):
                if other != row:
                    target = shifted(result, other * columns)
                    add_multiple(target, own, -target[row] / own[row], row, columns)
        return 0

    signature = types.int64(FLOATS, FLOATS, FLOATS, types.int64, types.int64, types.int64)
    compiled: CFunc = numba.cfunc(signature, error_model="numpy")(work)
    return compiled
