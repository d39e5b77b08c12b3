"""Tickets, which let a kernel choose a patch in constant time.

All are worth the same rate, and a patch holds enough to cover its total. One that outgrows them
gets more at once. To shed the spare ones, all are issued afresh after a few steps for each; only
the patches that hold any are visited, so empty ones cost nothing.
"""

import math
from typing import Any

import numpy as np

from ssr_core.kernels import path_memory as at
from ssr_core.kernels.intrinsics import Pointer, inlined

_STEPS_PER_TICKET = 3
_FEWEST_STEPS = 100


def keepers(species: int, sums_at: Any) -> tuple[Any, Any]:
    """The functions `issue` and `top_up`, for a kernel."""
    width = species + 1

    @inlined
    def issue(
        clock: Pointer, tally: Pointer, constants: Pointer, counts: Pointer, indices: Pointer
    ) -> bool:
        """Issue all tickets afresh, unless a rate is at fault."""
        holders, total = 0, 0.0
        for index in range(tally[at.HOLDERS]):
            cell = indices[index] * width
            counts[cell + species] = rate = sums_at(constants, counts, cell)[-1]
            indices[holders] = indices[index]
            holders += rate != 0
            total += rate
        tally[at.HOLDERS] = holders
        clock[at.UNIT] = unit = total / (at.TICKETS_PER_PATCH * holders)
        if holders and not 1e-300 < unit < math.inf:
            return False
        end = tally[at.PATCHES]
        for index in range(holders):
            patch = indices[index]
            held = np.int64(counts[patch * width + species] / unit) + 1
            counts[patch * width + species] = held * unit
            for ticket in range(held):
                indices[end + ticket] = patch
            end += held
        tally[at.ISSUED] = end - tally[at.PATCHES]
        tally[at.DUE] = _STEPS_PER_TICKET * tally[at.ISSUED] + _FEWEST_STEPS
        return True

    @inlined
    def top_up(
        clock: Pointer,
        tally: Pointer,
        constants: Pointer,
        counts: Pointer,
        indices: Pointer,
        patch: int,
    ) -> None:
        """Cover a patch's rate or, if there is no room, call for a fresh issue."""
        rate, bound = sums_at(constants, counts, patch * width)[-1], counts[patch * width + species]
        if rate <= bound:
            return
        if bound == 0:
            indices[tally[at.HOLDERS]] = patch
            tally[at.HOLDERS] += 1
        more = (rate - bound) / clock[at.UNIT] + 1
        if tally[at.ISSUED] + more < at.ROOM_FOR_TICKETS * tally[at.HOLDERS]:
            for _ in range(np.int64(more)):
                indices[tally[at.PATCHES] + tally[at.ISSUED]] = patch
                tally[at.ISSUED] += 1
            counts[patch * width + species] = bound + np.int64(more) * clock[at.UNIT]
        else:
            counts[patch * width + species] = math.inf
            tally[at.DUE] = 0

    return issue, top_up
