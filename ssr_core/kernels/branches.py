"""What the `splitting` kernel does to the branch in one lane."""

from typing import NamedTuple

import numpy as np

from ssr_core.kernels import scoring
from ssr_core.kernels import tree_memory as at
from ssr_core.kernels.intrinsics import (
    Jitted,
    Pointer,
    as_floats,
    called,
    inlined,
    low_bit,
    top_bit,
)
from ssr_core.kernels.lane_patches import locator
from ssr_core.kernels.lanes import admitter, traced
from ssr_core.kernels.program import (
    ENSEMBLE,
    EVENTS_LEFT,
    LANES,
    MEAN_TIME,
    OUTCOME,
    REPLICATE,
    Program,
)
from ssr_core.kernels.streams import seed_word
from ssr_core.model.series import ROUNDER

_WINDOW = 2.0  # the factor by which a weight may stray from its target
_MOST_COPIES = 32
_FREE_GROWTH = 8.0


class Branches(NamedTuple):
    """Functions for a kernel. Each takes the lanes and a lane first, but `close_up`."""

    book: Jitted
    begin: Jitted
    survives: Jitted
    take_a_copy: Jitted
    stop: Jitted
    end: Jitted
    close_up: Jitted


@called
def _add(trees: Pointer, cell: int, value: float) -> None:
    """In fixed point, so that the order of the terms cannot matter."""
    whole = (value + ROUNDER) - ROUNDER
    as_floats(trees)[cell] += whole
    trees[cell + 1] += np.int64(((value - whole) * at.FINE + ROUNDER) - ROUNDER)


def brancher(program: Program) -> Branches:
    rows, admit = at.tree_rows(program), admitter(program)
    height, stream, cell_of = program.height, program.rows.stream, locator(program)
    weight, growth, tree_of, start, unit, guess = (
        row * LANES
        for row in (rows.weight, rows.growth, rows.tree, rows.start, rows.units, rows.guess)
    )
    drift, target, guided_for = rows.drift * LANES, rows.target * LANES, rows.guided_for * LANES
    first_guide_row, guide_rows = rows.units, rows.guess - rows.units
    deadline, stalling_loses = EVENTS_LEFT * LANES, bool(program.ending)
    guess_alone = traced(scoring.note_guess, program, 1)

    @called
    def worth_now(lanes: Pointer, lane: int) -> float:
        """A branch's weight times H, in its tree's unit."""
        guess_alone(lanes, lane)
        floats = as_floats(lanes)
        return float(floats[weight + lane] * floats[guess + lane] / floats[unit + lane])

    @called
    def launch(lanes: Pointer, lane: int, cursor: Pointer, guides: Pointer, due: Pointer) -> None:
        ensemble = lanes[ENSEMBLE * LANES + lane]
        if lanes[guided_for + lane] != ensemble + 1:
            lanes[guided_for + lane] = ensemble + 1
            for row in range(guide_rows):
                lanes[(first_guide_row + row) * LANES + lane] = guides[ensemble * guide_rows + row]
        lanes[start + lane] = cursor[at.STEPS]
        lanes[deadline + lane] += cursor[at.STEPS]
        cursor[at.LIVE] |= 1 << lane
        watch_deadline(lanes, lane, cursor, due)

    @inlined
    def watch_deadline(lanes: Pointer, lane: int, cursor: Pointer, due: Pointer) -> None:
        if lanes[deadline + lane] <= cursor[at.STEPS] + cursor[at.PERIOD]:
            due[lanes[deadline + lane] & (cursor[at.PERIOD] - 1)] |= 1 << lane

    @called
    def end(
        lanes: Pointer, lane: int, is_open: bool, cursor: Pointer, trees: Pointer, records: Pointer
    ) -> None:
        """End a branch. With the last of a tree, record that."""
        floats, tree = as_floats(lanes), lanes[tree_of + lane] * at.TREE
        cursor[at.LIVE] ^= 1 << lane
        trees[tree + at.EVENTS] += cursor[at.STEPS] - lanes[start + lane]
        outcome = floats[OUTCOME * LANES + lane]
        trees[tree + at.SIDES] |= (outcome < 0) + 2 * (outcome > 0)
        if outcome > 0:
            won = floats[weight + lane] / floats[unit + lane]
            time = floats[MEAN_TIME * LANES + lane] / floats[unit + LANES + lane]
            trees[tree + at.WINS] += 1
            _add(trees, tree + at.WON, won)
            _add(trees, tree + at.TIME_WON, won * time)
        elif is_open:
            trees[tree + at.UNFINISHED] += 1
            _add(trees, tree + at.LEFT_OPEN, max(floats[weight + lane], 1 / at.FINE))
        trees[tree + at.BRANCHES] -= 1
        if trees[tree + at.BRANCHES] == 0:
            for cell in range(at.TREE):
                records[cursor[at.RECORDED] * at.TREE + cell] = trees[tree + cell]
            cursor[at.RECORDED] += 1
            cursor[at.GROWING] ^= 1 << lanes[tree_of + lane]

    @inlined
    def book(
        lanes: Pointer, lane: int, queue: Pointer, cursor: Pointer, due: Pointer, trees: Pointer
    ) -> None:
        """Give the next replicate a lane, in which to wait for the phase that its seed gives it."""
        column, place = cursor[at.NEXT] * height, low_bit(~cursor[at.GROWING])
        replicate, tree = queue[column + REPLICATE], place * at.TREE
        queue[column + REPLICATE] += cursor[at.STRIDE]
        for cell in range(at.TREE):
            trees[tree + cell] = 0
        trees[tree + at.TREE_ENSEMBLE] = cursor[at.NEXT]
        trees[tree + at.TREE_REPLICATE] = replicate
        trees[tree + at.BRANCHES] = 1
        phase = np.int64(
            seed_word(seed_word(queue[column + stream], replicate), -1) >> np.uint64(1)
        )
        now, mask = cursor[at.STEPS], cursor[at.PERIOD] - 1
        lanes[tree_of + lane], lanes[start + lane] = place, now + 1 + ((phase - now - 1) & mask)
        due[phase & mask] |= 1 << lane
        cursor[at.GROWING] |= 1 << place
        cursor[at.AWAITING] |= 1 << lane

    @inlined
    def survives(
        lanes: Pointer, lane: int, cursor: Pointer, due: Pointer, trees: Pointer, stack: Pointer
    ) -> bool:
        """Add a branch's score to its tree, and bring its weight near its target."""
        floats, tree, period = as_floats(lanes), lanes[tree_of + lane] * at.TREE, cursor[at.PERIOD]
        own, change = floats[weight + lane], period * floats[drift + lane]
        _add(trees, tree + at.SCORE, own * change / floats[unit + lane])
        trees[tree + at.SIDES] |= 1 + (floats[guess + lane] > 0.5)
        # Splitting follows H. If H kept drifting up, a tree would grow without end, so that is
        # taken off.
        rise = change / floats[guess + lane]
        floats[growth + lane] *= 1 + min(rise, 1e6) if rise > -0.5 else 0.5
        wanted = floats[target + lane]
        wanted = max(min(wanted * floats[growth + lane] / _FREE_GROWTH, 1), wanted)
        watch_deadline(lanes, lane, cursor, due)
        if own * _WINDOW < wanted:
            draw = seed_word(lanes[stream * LANES + lane], 0) >> np.uint64(11)
            floats[weight + lane] = wanted
            return bool(np.int64(draw) * 2.0**-53 * wanted < own)
        if own > wanted * _WINDOW:
            copies = np.int64(min(own / wanted + 0.5, _MOST_COPIES))
            floats[weight + lane] = own / copies
            branch = cursor[at.STACKED] * (height + at.BRANCH)
            for row in range(height):
                stack[branch + row] = lanes[cell_of(row, lane)]
            stack[branch + EVENTS_LEFT] -= cursor[at.STEPS]
            stack[branch + height + at.BRANCH_WEIGHT] = lanes[weight + lane]
            stack[branch + height + at.BRANCH_GROWTH] = lanes[growth + lane]
            stack[branch + height + at.BRANCH_TREE] = lanes[tree_of + lane]
            stack[branch + height + at.COPIES] = copies - 1
            trees[tree + at.BRANCHES] += copies - 1
            cursor[at.STACKED] += 1
        return True

    @inlined
    def take_a_copy(
        lanes: Pointer, lane: int, cursor: Pointer, guides: Pointer, due: Pointer, stack: Pointer
    ) -> None:
        branch = (cursor[at.STACKED] - 1) * (height + at.BRANCH)
        copy = stack[branch + height + at.COPIES]
        for row in range(height):
            lanes[cell_of(row, lane)] = stack[branch + row]
        for row in range(stream, stream + 4):
            lanes[row * LANES + lane] = seed_word(stack[branch + row], copy)
        lanes[weight + lane] = stack[branch + height + at.BRANCH_WEIGHT]
        lanes[growth + lane] = stack[branch + height + at.BRANCH_GROWTH]
        lanes[tree_of + lane] = stack[branch + height + at.BRANCH_TREE]
        stack[branch + height + at.COPIES] = copy - 1
        cursor[at.STACKED] -= copy == 1
        launch(lanes, lane, cursor, guides, due)

    @inlined
    def close_up(lanes: Pointer, cursor: Pointer, due: Pointer) -> None:
        """Move the last live lane to the first free one, so that the last runs need few vectors."""
        last, free = top_bit(cursor[at.LIVE]), low_bit(~(cursor[at.LIVE] | cursor[at.AWAITING]))
        if free < last:
            for row in range(first_guide_row + guide_rows):
                lanes[cell_of(row, free)] = lanes[cell_of(row, last)]
            cursor[at.LIVE] ^= 1 << last | 1 << free
            watch_deadline(lanes, free, cursor, due)

    @inlined
    def begin(
        lanes: Pointer,
        lane: int,
        queue: Pointer,
        starts: Pointer,
        cursor: Pointer,
        guides: Pointer,
        due: Pointer,
        trees: Pointer,
    ) -> None:
        """Start the replicate that has booked the lane. Its first score is H."""
        floats, tree = as_floats(lanes), lanes[tree_of + lane] * at.TREE
        column = trees[tree + at.TREE_ENSEMBLE] * height
        admit(lanes, lane, queue, column, trees[tree + at.TREE_REPLICATE], starts)
        floats[weight + lane] = floats[growth + lane] = 1
        cursor[at.AWAITING] ^= 1 << lane
        launch(lanes, lane, cursor, guides, due)
        _add(trees, tree + at.SCORE, worth_now(lanes, lane))
        trees[tree + at.SIDES] = 1 + (floats[guess + lane] > 0.5)

    @inlined
    def stop(lanes: Pointer, lane: int, cursor: Pointer, trees: Pointer, records: Pointer) -> bool:
        """End a branch that is decided, or can go nowhere. Returns False if its rates are
        faulty."""
        is_stalled = lanes[OUTCOME * LANES + lane] == 0
        if is_stalled and as_floats(lanes)[MEAN_TIME * LANES + lane] != np.inf:
            return False
        lanes[start + lane] += is_stalled  # that step was no event
        if is_stalled and stalling_loses:
            _add(trees, lanes[tree_of + lane] * at.TREE + at.SCORE, -worth_now(lanes, lane))
        end(lanes, lane, is_stalled and not stalling_loses, cursor, trees, records)
        return True

    return Branches(book, begin, survives, take_a_copy, stop, end, close_up)
