"""Where the `splitting` kernel keeps things."""

import functools
import itertools
import math
from typing import NamedTuple

from ssr_core.kernels.guide import Guide, shape_of
from ssr_core.kernels.program import Program

JUMP = 4  # the cells of each, which follow their number
FINE = 2.0**32  # a sum is kept as a whole number of units, and a number of these parts of one

# What it remembers between calls: the ensemble being started, the step between its replicate
# numbers, the steps taken, the events from one scoring to the next, the branches on the stack and
# the room for them, the trees recorded in this call, and a bit for each lane that is live or awaits
# its replicate's start, and for each tree in use.
CURSOR = NEXT, STRIDE, STEPS, PERIOD, STACKED, ROOM, RECORDED, LIVE, AWAITING, GROWING = range(10)

# The cells of a tree. SIDES has the bit 1 once H has been under a half, and 2 once it has been
# over. From SCORE on each is a sum, and takes two cells.
TREE_ENSEMBLE, TREE_REPLICATE, BRANCHES, EVENTS, WINS, UNFINISHED, SIDES = range(7)
SCORE, WON, TIME_WON, LEFT_OPEN, TREE = range(7, 16, 2)

# After the rows of a run, a branch on the stack has these.
BRANCH_WEIGHT, BRANCH_GROWTH, BRANCH_TREE, COPIES, BRANCH = range(5)


class TreeRows(NamedTuple):
    """Where each further span of rows begins. From `guess` on they are for scoring."""

    weight: int
    growth: int  # how far the guide's mean has drifted up along the branch, as a factor
    tree: int
    start: int  # the step at which the branch began, or will
    guided_for: int  # 1 + the ensemble whose guide is in the lane
    units: int  # of probability and of time
    guide: int
    guess: int
    drift: int
    target: int
    activity: int  # the total rate
    worth: int  # of each side
    unmoved: int  # their worth in one patch
    totals: int  # of each species
    moved: int  # one patch after each move
    rates: int  # by patch and channel
    invader_gains: int  # in worth, by patch and move
    rival_gains: int
    end: int


@functools.lru_cache(maxsize=16)
def tree_rows(program: Program) -> TreeRows:
    shape = shape_of(program)
    patches = 1 if shape.is_pooled else program.lattice.patches
    heights = {
        **dict.fromkeys(["units", "worth", "unmoved"], 2),
        **dict.fromkeys(["invader_gains", "rival_gains"], patches * len(shape.moves)),
        "guide": sum(map(math.prod, Guide.sizes(shape))),
        "totals": program.species,
        "moved": len(shape.moves) * shape.columns,
        "rates": patches * len(program.channels),
    }
    spans = (heights.get(name, 1) for name in TreeRows._fields[:-1])
    return TreeRows(*itertools.accumulate(spans, initial=program.rows.end))
