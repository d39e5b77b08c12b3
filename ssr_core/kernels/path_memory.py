"""What a kernel that follows one path works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The cells of `clock`: the time, the time before the last step, the rate that a ticket stands for,
# and the SDE's step.
CLOCK = NOW, BEFORE, UNIT, STEP = range(4)
# The cells of `tally`: events so far and allowed, draws used, tickets, patches that hold any, steps
# until tickets are issued afresh, the lattice's size, and whether to stop at a phenotype's loss.
TALLY = EVENTS, BUDGET, DRAWN, ISSUED, HOLDERS, DUE, PATCHES, DEGREE, UNTIL_FIXED = range(9)
# Why a kernel returned, unless it was to pause or had taken all its samples.
STATUSES = RUNNING, FAULTY, SPENT, ENDED = range(4)

SHARES = 1025  # at which the reduced SDE is tabulated
GENERATORS = 8  # a vector of them fills the draws
DRAWS = 256  # of each kind at once
KINDS_OF_DRAW = 4
TICKETS_PER_PATCH = 4  # on average, when they are issued
ROOM_FOR_TICKETS = 2 * (TICKETS_PER_PATCH + 1)  # for each patch that held any then


class PathMemory(NamedTuple):
    """A kernel leaves all of it so that the next call, or process, carries on."""

    clock: NDArray[np.float64]
    tally: NDArray[np.int64]
    generators: NDArray[np.int64]
    draws: NDArray[np.float64]
    constants: NDArray[np.float64]
    counts: NDArray[np.float64]  # for each patch its species, then a bound on its total rate
    neighbours: NDArray[np.int32]
    indices: NDArray[np.int32]  # exact: the patches that hold tickets, then the tickets
    scratch: NDArray[np.float64]  # SDE: the counts before the last step, then the rates
