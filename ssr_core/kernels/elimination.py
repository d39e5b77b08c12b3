"""Gaussian elimination of a jump chain P, as by Grassmann, Taksar and Heyman (1985).

A pivot is found as the sum of the chances of going elsewhere, and not as 1 less that of staying.
Then nothing is ever subtracted, so every number keeps its relative accuracy, however small it is.

Row i of P is stored from the column `first[i]` to `last[i]`, with column j at `offsets[i] + j`. It
is overwritten by the factors of I - P = (D - L)(I - U), where D holds the pivots.
"""

import numba
from numba import types
from numba.core.ccallback import CFunc

from ssr_core.kernels.dense import add_multiple
from ssr_core.kernels.intrinsics import FLOATS, WORDS, Pointer, called, shifted


@called
def _dot(row: Pointer, vector: Pointer, start: int, stop: int) -> float:
    total = 0.0
    for column in range(start, stop):
        total += row[column] * vector[column]
    return total


def compile_kernel(program: None) -> CFunc:
    def work(
        band: Pointer,
        offsets: Pointer,
        first: Pointer,
        last: Pointer,
        vector: Pointer,
        size: int,
        direction: int,
    ) -> int:
        """With `direction` 0 it factorises, and `vector` is each state's chance of leaving the
        chain. With 1 it solves (I - P) x = vector in place, and with -1 the transpose."""
        for state in range(size):
            row = shifted(band, offsets[state])
            left, right = first[state], last[state] + 1
            if direction == 0:
                for earlier in range(left, state):
                    chance = row[earlier]
                    if chance > 0:
                        other = shifted(band, offsets[earlier])
                        add_multiple(row, other, chance, earlier + 1, last[earlier] + 1)
                        vector[state] += chance * vector[earlier]
                row[state] = vector[state]
                for later in range(state + 1, right):
                    row[state] += row[later]
                for later in range(state + 1, right):
                    row[later] /= row[state]
                vector[state] /= row[state]
            elif direction > 0:
                vector[state] = (vector[state] + _dot(row, vector, left, state)) / row[state]
            else:
                add_multiple(vector, row, vector[state], state + 1, right)
        for state in range(size - 1, -1, -1):
            row = shifted(band, offsets[state])
            if direction > 0:
                vector[state] += _dot(row, vector, state + 1, last[state] + 1)
            elif direction < 0:
                vector[state] /= row[state]
                add_multiple(vector, row, vector[state], first[state], state)
        return 0

    signature = types.int64(FLOATS, WORDS, WORDS, WORDS, FLOATS, types.int64, types.int64)
    compiled: CFunc = numba.cfunc(signature, error_model="numpy")(work)
    return compiled
