"""One path of the Itô SDE that the reactions imply: the chemical Langevin equation.

This is the simplified weak Euler scheme (Kloeden and Platen 1992). In a step, each reaction fires
a real number of times, whose mean and variance are both rate × dt. The number is drawn from a
two-point distribution, which is enough for weak order one. Near a boundary the two points shift to
stay within what the counts allow, keeping both moments. So counts reach zero exactly and never pass
it, conserved totals stay conserved, and an empty state with a source is left in a jump of one.
Clipping a Gaussian step would instead create individuals at every visit to zero.
"""

import math
from typing import Any

import numpy as np
from numba.core.ccallback import CFunc

from ssr_core.kernels import path_memory as at
from ssr_core.kernels.intrinsics import Pointer, float_at, inlined
from ssr_core.kernels.path_parts import drawer, of_patch, path_kernel
from ssr_core.kernels.program import Program
from ssr_core.kernels.rates import event_rates
from ssr_core.kernels.streams import uniform
from ssr_core.kernels.ways import WAY

_refill = drawer([uniform] * at.KINDS_OF_DRAW)
_DUST = 1e-12  # of an individual: what rounding leaves of a count that was emptied


@inlined
def next_uniform(tally: Pointer, generators: Pointer, draws: Pointer) -> float:
    if tally[at.DRAWN] >= at.DRAWS * at.KINDS_OF_DRAW:
        _refill(generators, draws)
        tally[at.DRAWN] = 0
    tally[at.DRAWN] += 1
    return np.float64(draws[tally[at.DRAWN] - 1])


@inlined
def two_point(mean: float, variance: float, least: float, most: float, u: float) -> float:
    """A number from `least` to `most` with this mean and, if there is room, this variance."""
    below, above = mean - least, most - mean
    if not (below > 0 and above > 0):
        return min(max(mean, least), most)
    down = up = math.sqrt(variance)
    if down < below and up < above:  # the usual case, kept free of a branch on u
        return mean + math.copysign(up, u - 0.5)
    if down > below:
        down, up = below, min(variance / below, above)
    elif up > above:
        down, up = min(variance / above, below), above
    if u * (down + up) < down:
        return most if up == above else mean + up
    return least if down == below else mean - down


def compile_kernel(program: Program) -> CFunc:
    species, events, width = program.species, len(program.channels), program.columns + 1
    on_graph = program.on_graph
    hops = sum(channel.hop for channel in program.channels)
    phenotypes = np.array(program.pair, int)
    rates_at = of_patch(event_rates, program, events)
    changes = np.array([channel.change for channel in program.channels], dtype=float)
    needs = np.array([channel.reactants for channel in program.channels], dtype=float)

    @inlined
    def survey(constants: Pointer, counts: Pointer, here: int, rates: Pointer, first: int) -> float:
        """Note a patch's rates, and return its pace, or NaN if a rate is at fault.

        The pace sets the step. It is the largest, over species, of the turnover per individual
        and of the change in turnover that one more individual would make.
        """
        current, pace = rates_at(constants, counts, here), 0.0
        for event in range(events):
            rate, scarce, absent = current[event], False, False
            for index in range(species):
                scarce |= counts[here + index] < needs[event, index]
                absent |= needs[event, index] > 0 and counts[here + index] == 0
            if rate < 0 and scarce:  # as X(X - 1) is, between whole counts
                rate = 0.0
            if not 0 <= rate < math.inf or (rate > 0 and absent):
                return math.nan
            rates[first + event] = rate
        for index in range(species):
            count = counts[here + index]
            counts[here + index] = count + 1
            with_one_more = rates_at(constants, counts, here)
            counts[here + index] = count
            turnover = response = 0.0
            for event in range(events):
                if changes[event, index]:
                    turnover += abs(changes[event, index]) * rates[first + event]
                    response += abs(changes[event, index] * (with_one_more[event] - current[event]))
            if turnover > 0:
                pace = max(pace, turnover / max(count, 1.0), response if response < math.inf else 0)
        return pace

    @inlined
    def fire(counts: Pointer, event: int, here: int, there: int, mean: float, u: float) -> None:
        least, most = -math.inf, math.inf
        for index in range(species):
            if changes[event, index] > 0:
                least = max(least, -counts[here + index] / changes[event, index])
            elif changes[event, index] < 0:
                most = min(most, -counts[here + index] / changes[event, index])
                least = -counts[there + index] if event < hops else least
        firings = two_point(mean, mean, least, most, u)
        for index in range(species):
            if changes[event, index]:
                count = counts[here + index] + firings * changes[event, index]
                counts[here + index] = count if count > _DUST else 0.0
                if event < hops:
                    count = counts[there + index] + firings
                    counts[there + index] = count if count > _DUST else 0.0

    @inlined
    def count_ways(ways: Pointer, patch: int, degree: int) -> int:
        return int((ways[patch + 1] - ways[patch]) // WAY) if on_graph else degree

    @inlined
    def flow_along(ways: Pointer, patch: int, degree: int, way: int, total: float) -> Any:
        """Where a way leads, and its part of the total that leaves the patch."""
        if on_graph:
            place = ways[patch] + WAY * way
            return np.int64(ways[place]), total * float_at(ways, place + 2)
        return np.int64(ways[patch * degree + way]), total / degree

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
        rates = patches * width  # where they begin in the scratch
        while taken < wanted and steps > 0:
            if times[taken] < clock[at.NOW]:  # samples never shorten a step: they interpolate
                share = (times[taken] - clock[at.BEFORE]) / (clock[at.NOW] - clock[at.BEFORE])
                for patch in range(patches):
                    for index in range(species):
                        old, new = scratch[patch * width + index], counts[patch * width + index]
                        cell = (taken * patches + patch) * species + index
                        samples[cell] = old + share * (new - old)
                taken += 1
                continue
            for phenotype in phenotypes:
                alive = not tally[at.UNTIL_FIXED]
                for patch in range(0 if alive else patches):
                    alive |= counts[patch * width + phenotype] > 0
                if not alive:
                    return 4 * taken + at.ENDED
            if clock[at.NOW] == math.inf:
                return 4 * taken + at.ENDED
            pace = 0.0
            for patch in range(patches):
                first_rate = rates + patch * events
                patch_pace = survey(constants, counts, patch * width, scratch, first_rate)
                if not patch_pace < math.inf:
                    return 4 * taken + at.FAULTY
                pace = max(pace, patch_pace)
            if pace and tally[at.EVENTS] >= tally[at.BUDGET]:
                return 4 * taken + at.SPENT
            for cell in range(rates):
                scratch[cell] = counts[cell]
            span = clock[at.STEP] / pace
            clock[at.BEFORE], clock[at.NOW] = clock[at.NOW], clock[at.NOW] + span
            for patch in range(patches if pace else 0):
                for event in range(events):
                    mean = scratch[rates + patch * events + event] * span
                    ways = count_ways(neighbours, patch, degree) if event < hops else 1
                    for way in range(ways if mean > 0 else 0):
                        other, part = patch, mean
                        if event < hops:
                            other, part = flow_along(neighbours, patch, degree, way, mean)
                        u = next_uniform(tally, generators, draws)
                        fire(counts, event, patch * width, other * width, part, u)
            tally[at.EVENTS] += 1
            steps -= 4 * patches * (1 + degree) + (neighbours[patches] if on_graph else 0)
        return 4 * taken + at.RUNNING

    return path_kernel(follow)
