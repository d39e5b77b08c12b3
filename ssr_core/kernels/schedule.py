"""Keeping the time of a run: its events, and the windows over which its rates are bounded.

Rates that use the time are simulated by thinning (Lewis and Shedler 1979). Reactions are proposed
at a bound on the total rate, and accepted in proportion to the true rates at that moment. The bound
holds until the `horizon`: the end of the window, the next event by the clock, or the moment when
the time alone changes a condition. There the kernel runs the events that are due, and opens the
next window. Its `width` halves if many proposals were `rejected`, and doubles if few were.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

from ssr_core.kernels import faults
from ssr_core.kernels.bounds import channel_bounds, signal_ends, total_bound
from ssr_core.kernels.events import settler
from ssr_core.kernels.faults import FOREVER
from ssr_core.kernels.intrinsics import (
    Jitted,
    Pointer,
    called,
    inlined,
    shifted,
)
from ssr_core.kernels.one_run import Formulas, Strides, fault_noter, for_numba
from ssr_core.kernels.program import Program, uses_state
from ssr_core.kernels.rates import on_paper, running_sums
from ssr_core.kernels.vectors import Vector, where
from ssr_core.model.conditions import comparisons, next_change
from ssr_core.model.events import EARLY
from ssr_core.model.expression import TIME, Expression

MOST_REJECTED = 16  # in a window, for each patch: about what it costs to open another


class Keeper(NamedTuple):
    """Functions for a kernel. The first two return False, and the last -1, after noting a fault."""

    run_due_events: Jitted  # (cells, first patch, patches, generator)
    open_window: Jitted  # (cells, first patch, patches)
    watch: Jitted  # (cells, a patch that has changed, generator); how many events that set off


def keeper(program: Program, strides: Strides) -> Keeper:
    """For a program with no time in it they are never called, and need only compile."""
    if not program.is_timed:
        return Keeper(inlined(lambda a, b, c, d: True), inlined(lambda a, b, c: True), _never)
    places, settle = program.cells, settler(program, strides)
    now, horizon, ticks = (
        place * strides.cell for place in (places.now, places.horizon, places.ticks)
    )
    events = len(program.events)
    next_ticks = for_numba(program, strides, functools.partial(_next_ticks, program), events + 1)
    horizon_in = for_numba(program, strides, lambda *at: [horizon_for_triggers(program, *at)], 1)

    @called
    def run_due_events(cells: Pointer, first: Pointer, patches: int, stream: Pointer) -> bool:
        due, times = 0, next_ticks(cells, first)
        for event in range(events):
            if times[event] * (1 - EARLY) <= cells[now]:
                due |= 1 << event
                cells[ticks + event * strides.cell] += 1
        patch = 0
        while (
            patch < patches
            and settle(cells, shifted(first, patch * strides.patch), stream, due) >= 0
        ):
            patch += 1
        return patch == patches

    @inlined
    def watch(cells: Pointer, state: Pointer, stream: Pointer) -> int:
        happened: int = settle(cells, state, stream, 0)
        cells[horizon] = horizon_in(cells, state)[0]
        return happened

    return Keeper(run_due_events, _window_opener(program, strides, next_ticks, horizon_in), watch)


_never = inlined(lambda cells, state, stream: 0)


def horizon_for_triggers(program: Program, state: list[Vector], cells: list[Vector]) -> Vector:
    triggers = [event.when for event in program.events if event.when is not None]
    return earliest_change(program, triggers, state, cells, of_state_only=False)


def earliest_change(
    program: Program,
    tests: Iterable[Expression],
    state: list[Vector],
    cells: list[Vector],
    *,
    of_state_only: bool,
) -> Vector:
    """The horizon, or an earlier moment at which the time changes a comparison in these tests."""
    now, horizon = cells[program.cells.now], cells[program.cells.horizon]
    value_of = functools.partial(on_paper, program, state=state, cells=cells)
    for comparison in (one for test in tests for one in comparisons(test)):
        if TIME in comparison.arguments and (uses_state(comparison) or not of_state_only):
            moment = next_change(comparison, value_of, now, where)
            horizon = where(moment < horizon, moment, horizon)
    return horizon


def _next_ticks(program: Program, state: list[Vector], cells: list[Vector]) -> list[Vector]:
    """When each event is next due by the clock; and last, the end of time."""
    never, times = cells[program.cells.now].like(FOREVER), []
    for event, ticks in zip(program.events, cells[program.cells.ticks :], strict=False):
        at, every = (
            None if formula is None else on_paper(program, formula, state, cells)
            for formula in (event.at, event.every)
        )
        if every is None:
            time = never if at is None else where(ticks > 0.0, never, at)
        else:
            time = (ticks + 1.0) * every if at is None else at + ticks * every
        times.append(where(time < never, time * (1 - EARLY), math.inf))
    return [*times, never]


def _window_opener(
    program: Program, strides: Strides, next_ticks: Jitted, horizon_in: Jitted
) -> Jitted:
    places, note_fault = program.cells, fault_noter(program, strides)
    now, horizon, window_end, width, rejected, signals = (
        getattr(places, name) * strides.cell
        for name in ("now", "horizon", "window_end", "width", "rejected", "signals")
    )
    ends, channels = 2 * len(program.signals), len(program.channels)
    hops = sum(channel.hop for channel in program.channels)

    def scalar(formulas: Formulas, count: int) -> Jitted:
        return for_numba(program, strides, formulas, count)

    rate_in = scalar(lambda *at: running_sums(program, *at)[-1:], 1)
    bound_in = scalar(lambda *at: [total_bound(program, *at)], 1)
    bounds_in = scalar(functools.partial(channel_bounds, program), channels)
    ends_of_signals = scalar(lambda _, cells: signal_ends(program, cells) or cells[:1], ends or 1)

    @called
    def bound_until(end: float, cells: Pointer, first: Pointer, patches: int) -> float:
        cells[horizon] = end
        values, total = ends_of_signals(cells, first), 0.0
        for index in range(ends):
            cells[signals + index * strides.cell] = values[index]
        for patch in range(patches):
            total += bound_in(cells, shifted(first, patch * strides.patch))[0]
        return total

    @inlined
    def blame_a_reaction(cells: Pointer, first: Pointer, patches: int) -> None:
        note_fault(cells, faults.BAD_RATE, 0, 0.0)
        for patch in range(patches):
            bounds = bounds_in(cells, shifted(first, patch * strides.patch))
            for channel in range(hops, channels):
                if not bounds[channel] < math.inf:
                    note_fault(cells, faults.NO_BOUND, channel - hops, 0.0)

    @called
    def open_window(cells: Pointer, first: Pointer, patches: int) -> bool:
        cells[horizon], rate = FOREVER, 0.0
        for time in next_ticks(cells, first):
            cells[horizon] = max(min(cells[horizon], time), cells[now])
        for patch in range(patches):
            cells[horizon] = horizon_in(cells, shifted(first, patch * strides.patch))[0]
            rate += rate_in(cells, shifted(first, patch * strides.patch))[0]
        if not rate < math.inf:
            note_fault(cells, faults.BAD_RATE, 0, 0.0)
            return False
        if not ends:
            return True

        latest, most = cells[horizon], MOST_REJECTED * patches
        if cells[width] == 0:
            cells[width] = most / rate if rate > 0 else 1.0
        elif cells[rejected] >= most:
            cells[width] /= 2
        elif cells[now] >= cells[window_end] and cells[rejected] < most / 4:
            cells[width] *= 2
        cells[rejected], cells[window_end] = 0, cells[now] + cells[width]
        if rate == 0 and bound_until(latest, cells, first, patches) == 0:
            return True  # nothing can fire, so one window will do
        while not bound_until(min(cells[window_end], latest), cells, first, patches) < math.inf:
            cells[width] = min(cells[width], latest - cells[now]) / 2
            cells[window_end] = cells[now] + cells[width]
            if cells[window_end] == cells[now]:
                blame_a_reaction(cells, first, patches)
                return False
        return True

    return open_window
