"""A look-up table from which a kernel draws a patch in constant time.

Every slot names a patch and stands for the same rate. A patch has enough slots to cover its total
rate, so a uniform draw picks it in proportion to an upper bound on that rate. Thinning (rejection)
in `exact_path` then corrects for the excess.

A patch whose rate outgrows its bound gets more slots at once. To shed spare slots, the table is
rebuilt after a few draws per slot. Only active patches, which have slots, are visited then.
"""

import math

import numpy as np

from ssr_core.kernels import path_memory as at
from ssr_core.kernels.intrinsics import Jitted, Pointer, inlined

_STEPS_PER_SLOT = 3
_FEWEST_STEPS = 100


def maintainers(columns: int, total_at: Jitted) -> tuple[Jitted, Jitted]:
    """The functions `rebuild` and `top_up`, for a kernel."""
    width = columns + 1

    @inlined
    def rebuild(
        clock: Pointer, tally: Pointer, constants: Pointer, counts: Pointer, indices: Pointer
    ) -> bool:
        """Fill the table afresh. Returns False if a rate is not valid."""
        active, total = 0, 0.0
        for index in range(tally[at.ACTIVE]):
            cell = indices[index] * width
            counts[cell + columns] = rate = total_at(constants, counts, cell)[0]
            indices[active] = indices[index]
            active += rate != 0
            total += rate
        tally[at.ACTIVE] = active
        clock[at.SLOT_RATE] = slot_rate = total / (at.SLOTS_PER_PATCH * active)
        if active and not 1e-300 < slot_rate < math.inf:
            return False
        end = tally[at.PATCHES]
        for index in range(active):
            patch = indices[index]
            needed = np.int64(counts[patch * width + columns] / slot_rate) + 1
            counts[patch * width + columns] = needed * slot_rate
            for slot in range(needed):
                indices[end + slot] = patch
            end += needed
        tally[at.SLOTS] = end - tally[at.PATCHES]
        tally[at.DUE] = _STEPS_PER_SLOT * tally[at.SLOTS] + _FEWEST_STEPS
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
        """Add slots to cover a patch's rate. If there is no room, call for a rebuild."""
        rate, bound = total_at(constants, counts, patch * width)[0], counts[patch * width + columns]
        if rate <= bound:
            return
        if bound == 0:
            indices[tally[at.ACTIVE]] = patch
            tally[at.ACTIVE] += 1
        more = (rate - bound) / clock[at.SLOT_RATE] + 1
        if tally[at.SLOTS] + more < at.ROOM_FOR_SLOTS * tally[at.ACTIVE]:
            for _ in range(np.int64(more)):
                indices[tally[at.PATCHES] + tally[at.SLOTS]] = patch
                tally[at.SLOTS] += 1
            counts[patch * width + columns] = bound + np.int64(more) * clock[at.SLOT_RATE]
        else:
            counts[patch * width + columns] = math.inf
            tally[at.DUE] = 0

    return rebuild, top_up
