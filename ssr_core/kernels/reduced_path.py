"""One path of the reduced SDE: the share of a phenotype on the slow manifold.

The constants are three tables over evenly spaced shares f: the drift divided by f(1 - f), the
variance divided likewise, and the pace that sets the step. The share is kept in `counts[0]`, and is
stepped by the simplified weak Euler scheme of `langevin_path`.
"""

import math

import numpy as np
from numba.core.ccallback import CFunc

from ssr_core.kernels import path_memory as at
from ssr_core.kernels.intrinsics import Pointer, inlined
from ssr_core.kernels.langevin_path import next_uniform, two_point
from ssr_core.kernels.path_parts import path_kernel

_DRIFT, _VARIANCE, _PACE = range(3)


@inlined
def _look_up(constants: Pointer, table: int, share: float) -> float:
    place = share * (at.SHARES - 1)
    node = min(int(place), at.SHARES - 2)
    low, high = constants[table * at.SHARES + node], constants[table * at.SHARES + node + 1]
    return np.float64(low + (place - node) * (high - low))


def compile_kernel(program: None) -> CFunc:
    def follow(
        clock: Pointer,
        tally: Pointer,
        generators: Pointer,
        draws: Pointer,
        constants: Pointer,
        counts: Pointer,
        neighbours: Pointer,
        indices: Pointer,
        scratch: Pointer,
        times: Pointer,
        samples: Pointer,
        wanted: int,
        steps: int,
    ) -> int:
        taken = 0
        while taken < wanted and steps > 0:
            if times[taken] < clock[at.NOW]:
                part = (times[taken] - clock[at.BEFORE]) / (clock[at.NOW] - clock[at.BEFORE])
                samples[taken] = scratch[0] + part * (counts[0] - scratch[0])
                taken += 1
                continue
            if 0 < counts[0] < 1 and tally[at.EVENTS] >= tally[at.BUDGET]:
                return 4 * taken + at.SPENT
            scratch[0] = share = counts[0]
            span = math.inf
            if 0 < share < 1:
                span = clock[at.STEP] / _look_up(constants, _PACE, share)
                weight = share * (1 - share) * span
                mean = share + weight * _look_up(constants, _DRIFT, share)
                u = next_uniform(tally, generators, draws)
                variance = weight * _look_up(constants, _VARIANCE, share)
                counts[0] = two_point(mean, variance, 0.0, 1.0, u)
            clock[at.BEFORE], clock[at.NOW] = clock[at.NOW], clock[at.NOW] + span
            tally[at.EVENTS] += 1
            steps -= 1
        return 4 * taken + at.RUNNING

    return path_kernel(follow)
