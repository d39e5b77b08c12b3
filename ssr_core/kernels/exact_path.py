"""One exact path in real time, at a cost per event that does not grow with the lattice.

This is Gillespie's direct method with thinning (Lewis and Shedler 1979). A step draws a patch from
the `patch_table`, then a uniform point below the bound on that patch's rate. If the point lies in
the rate of a channel, that channel fires; otherwise the step is rejected and only time advances.
The draw of a patch does not depend on the step before, so patches are prefetched from memory.

If the time matters, the table covers bounds on the rates up to the horizon of the `schedule`.
"""

import math

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc

from ssr_core.kernels import patch_table, schedule
from ssr_core.kernels import path_memory as at
from ssr_core.kernels.bounds import total_bound
from ssr_core.kernels.intrinsics import (
    FLOATS,
    Jitted,
    Pointer,
    as_floats,
    called,
    inlined,
    instructions,
    prefetch_float,
    prefetch_index,
    shifted,
)
from ssr_core.kernels.one_run import Strides, way_out
from ssr_core.kernels.path_memory import DRAWS
from ssr_core.kernels.path_parts import drawer, of_patch, path_kernel
from ssr_core.kernels.program import Program
from ssr_core.kernels.rates import running_sums
from ssr_core.kernels.streams import exponential, uniform
from ssr_core.kernels.totals import Totals, totaller
from ssr_core.kernels.vectors import FLOAT, WORD, Block, Vector, constant_table

_WAIT, _SLOT, _EVENT, _DIRECTION = range(0, at.KINDS_OF_DRAW * DRAWS, DRAWS)
_AHEAD = 6  # steps that a fetch from main memory takes
_CACHED_PATCHES = 20_000  # a smaller lattice is in the cache already


# A path never calls these, but they must compile.
_NO_TOTALS = Totals(
    inlined(lambda cells, state, sign: None),
    inlined(lambda cells, channel: False),
    inlined(lambda cells: False),
    inlined(lambda cells, counts, patches: False),
)


def compile_kernel(program: Program) -> CFunc:
    return path_kernel(follower(program, invading=False).py_func)  # type: ignore[attr-defined]


def follower(program: Program, *, invading: bool) -> Jitted:
    """When `invading` it keeps the totals, takes no samples, and ends once the run is decided or
    can go nowhere. Unless the time matters, each wait is then its mean, as in the lanes."""
    columns, events, width = program.columns, len(program.channels), program.columns + 1
    sampled, timed = program.species + len(program.variables), program.is_timed
    hops, on_graph = any(channel.hop for channel in program.channels), program.on_graph
    places, has_triggers, draws_waits = program.cells, program.has_triggers, timed or not invading
    sums_at, fire = of_patch(running_sums, program, events), _firer(program)
    total_at = of_patch(lambda *patch: [total_bound(*patch)], program, 1)
    refill = drawer([exponential if draws_waits else None, uniform, uniform, uniform])
    rebuild, top_up = patch_table.maintainers(columns, total_at)
    keeper = schedule.keeper(program, Strides(1, 1, width, at.GENERATORS))
    run_due_events, open_window, watch = keeper
    include, after_reaction, judge, recount = totaller(program) if invading else _NO_TOTALS

    @inlined
    def wait_of(step: int, draws: Pointer) -> float:
        return np.float64(draws[_WAIT + step]) if draws_waits else 1.0

    @inlined
    def slot_of(step: int, draws: Pointer, slots: int) -> np.int64:
        return np.int64(draws[_SLOT + step % DRAWS] * slots)

    @inlined
    def neighbour_of(
        patch: int, step: int, draws: Pointer, ways: Pointer, degree: int
    ) -> np.int64 | int:
        u = draws[_DIRECTION + step % DRAWS]
        if on_graph:
            return np.int64(way_out(ways, patch, u))
        return np.int64(ways[patch * degree + np.int64(u * degree)]) if hops else 0

    @called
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
        patches, degree, taken = tally[at.PATCHES], tally[at.DEGREE], 0
        most_rejected, stream = schedule.MOST_REJECTED * patches, as_floats(generators)
        # A path's budget is spent only once an event exceeds it, since it may have no more.
        most_events = tally[at.BUDGET] + (not invading)
        while taken < wanted and steps > 0:
            if tally[at.EVENTS] >= most_events:
                return 4 * taken + at.SPENT
            renewed = timed and (
                clock[at.NOW] >= constants[places.horizon]
                or constants[places.rejected] >= most_rejected
            )
            if timed and renewed:
                constants[places.now] = clock[at.NOW]
                if not run_due_events(constants, counts, patches, stream):
                    return 4 * taken + at.FAULTY
                if invading and recount(constants, counts, patches):
                    return at.ENDED
                if not open_window(constants, counts, patches):
                    return 4 * taken + at.FAULTY
                judge(constants)  # for the horizon
                for index in range(patches):
                    indices[index] = index
                tally[at.ACTIVE], tally[at.DUE] = patches, 0
                tally[at.EVENTS] += 1
                constants[places.idle] += 1
                steps -= patches
            if tally[at.DUE] <= 0 and not rebuild(clock, tally, constants, counts, indices):
                if renewed or not timed:
                    return 4 * taken + at.FAULTY
                constants[places.horizon] = clock[at.NOW]  # a shorter window may have a bound
                continue
            if tally[at.DRAWN] == DRAWS:
                refill(generators, draws)
                tally[at.DRAWN] = 0
            slots, first = tally[at.SLOTS], tally[at.DRAWN]
            now, sample_time = clock[at.NOW], times[taken]
            horizon = constants[places.horizon] if timed else math.inf
            mean_wait = 1 / (slots * clock[at.SLOT_RATE]) if slots else math.inf
            if timed and horizon <= min(sample_time, now + wait_of(first, draws) * mean_wait):
                clock[at.NOW], tally[at.DRAWN] = horizon, first + 1
                continue
            if now + wait_of(first, draws) * mean_wait > sample_time:
                if invading:
                    return at.ENDED
                for patch in range(patches):
                    for index in range(sampled):
                        cell = (taken * patches + patch) * sampled + index
                        samples[cell] = counts[patch * width + index]
                taken += 1
                continue
            allowed = min(most_events - tally[at.EVENTS], DRAWS)
            last = first + min(DRAWS - first, tally[at.DUE], allowed)

            # Until the table changes, each step looks up the patches of the next two.
            step, fired, covered = first, 0, True
            patch = coming = indices[patches + slot_of(step, draws, slots)]
            neighbour = beside = neighbour_of(coming, step, draws, neighbours, degree)
            later = indices[patches + slot_of(step + 1, draws, slots)]
            while covered and step < last and now + wait_of(step, draws) * mean_wait <= sample_time:
                if timed and (
                    now + wait_of(step, draws) * mean_wait >= constants[places.horizon]
                    or constants[places.rejected] >= most_rejected
                ):
                    break
                now += wait_of(step, draws) * mean_wait
                patch, neighbour = coming, beside
                if hops:
                    coming, later = later, indices[patches + slot_of(step + 2, draws, slots)]
                    beside = neighbour_of(coming, step + 1, draws, neighbours, degree)
                    prefetch_float(counts, later * width)
                    prefetch_index(neighbours, later * degree)
                    prefetch_float(counts, beside * width)
                if hops and patches > _CACHED_PATCHES:
                    prefetch_index(indices, patches + slot_of(step + 3 * _AHEAD, draws, slots))
                    far = indices[patches + slot_of(step + 2 * _AHEAD, draws, slots)]
                    prefetch_float(counts, far * width)
                    prefetch_index(neighbours, far * degree)
                    near = indices[patches + slot_of(step + _AHEAD, draws, slots)]
                    near = neighbour_of(near, step + _AHEAD, draws, neighbours, degree)
                    prefetch_float(counts, near * width)
                target, event = draws[_EVENT + step] * counts[patch * width + columns], 0
                if timed:
                    constants[places.now] = now
                sums = sums_at(constants, counts, patch * width)
                for running in sums:
                    event += target >= running
                if timed:
                    if not sums[-1] < math.inf:
                        return 4 * taken + at.FAULTY
                    bound = total_at(constants, counts, patch * width)[0]
                    constants[places.rejected] += sums[-1] <= target < bound
                covered = fire(constants, counts, (patch * width, neighbour * width, event))
                is_over = after_reaction(constants, event)
                for touched in range(1 + hops if has_triggers and not is_over else 0):
                    state = shifted(counts, (neighbour if touched else patch) * width)
                    include(constants, state, -1)
                    happened = watch(constants, state, stream)
                    include(constants, state, 1)
                    if happened < 0:
                        return 4 * taken + at.FAULTY
                    covered &= not happened
                fired += event < events
                step += 1
                if is_over:
                    break
            clock[at.NOW], tally[at.DRAWN] = now, step
            tally[at.EVENTS] += fired
            tally[at.DUE] -= step - first
            steps -= step - first
            if judge(constants):
                return at.ENDED
            if not covered:
                top_up(clock, tally, constants, counts, indices, patch)
                top_up(clock, tally, constants, counts, indices, neighbour)
        return 4 * taken + at.RUNNING

    return follow


def _firer(program: Program) -> Jitted:
    """A function that applies an event, and says whether the bounds still cover the rates.

    The patch and its neighbour are the two lanes of a vector, so a hop needs no branch: other
    events add nothing to the neighbour.
    """
    lanes = 1 + any(channel.hop for channel in program.channels)
    changes = np.zeros((len(program.channels) + 1, program.columns, lanes))  # the last: no event
    for row, channel in zip(changes, program.channels, strict=False):
        row[: program.species] = np.outer(channel.change, [1, -channel.hop][:lanes])

    def write(
        builder: ir.IRBuilder, constants: ir.Value, counts: ir.Value, where: ir.Value
    ) -> ir.Value:
        def load(pointers: list[ir.Value]) -> Vector:
            vector = ir.Constant(ir.VectorType(FLOAT, lanes), None)
            for lane, pointer in enumerate(pointers):
                vector = builder.insert_element(vector, builder.load(pointer), WORD(lane))
            return Vector(builder, [vector])

        *offsets, event = (builder.extract_value(where, index) for index in range(3))
        *cells, bounds = (
            [builder.gep(counts, [builder.add(offset, WORD(index))]) for offset in offsets[:lanes]]
            for index in range(program.columns + 1)
        )
        table = constant_table(builder, changes.view(np.int64).ravel().tolist())
        row = builder.gep(table, [builder.mul(event, WORD(changes[0].size))])
        change = Block(builder, row, lanes, lanes)
        new = [load(pointers) + change.load(index) for index, pointers in enumerate(cells)]
        fixed = [builder.gep(constants, [WORD(index)]) for index in range(program.cells.end)]
        total = total_bound(program, new, [load([pointer] * lanes) for pointer in fixed])
        uncovered = ~(total <= load(bounds))
        for pointers, vector in zip(cells, new, strict=True):
            for lane, pointer in enumerate(pointers):
                builder.store(vector.lane(lane), pointer)
        return builder.icmp_signed("==", uncovered.to_bitmask(), WORD(0))

    return instructions(types.boolean(FLOATS, FLOATS, types.UniTuple(types.int64, 3)), write)
