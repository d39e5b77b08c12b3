"""Plain runs of a problem from any states, for a pilot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.kernels.compiler import aligned_zeros, load_kernel
from ssr_core.kernels.ensemble import Ensemble, prepare, states_in
from ssr_core.kernels.program import LANES, MEAN_TIME, OUTCOME
from ssr_core.kernels.tree_memory import CURSOR
from ssr_core.kernels.ways import ways_out
from ssr_core.model.equilibria import Floats


class Walkers:
    """Their streams follow from the ensemble's key, and are no replicate's."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.program, self._column, _ = prepare([ensemble])
        self._lanes = aligned_zeros(self.program.rows.end * LANES, np.int64)
        self._ways = ways_out(ensemble.problem.topology, for_drawing=True)
        self._turns = 0

    def placed(self, counts: NDArray[Any]) -> Floats:
        """States by (walker, patch, column), from counts by (walker, patch, species)."""
        states = np.repeat(states_in(self.program, self._column.view(float)), len(counts), axis=0)
        states[..., : self.program.species] = counts
        return states

    def advance(self, states: Floats, events: int) -> tuple[Floats, Floats]:
        """Where each is after as many events; and 1 if it won, -1 if it lost, NaN if it is
        stuck."""
        rows, queue = self.program.rows, np.repeat(self._column, len(states), axis=0)
        self._turns += 1
        queue[:, rows.stream : rows.starts] ^= self._turns
        floats, cursor = queue.view(float), np.zeros(len(CURSOR), dtype=np.int64)
        states_in(self.program, floats)[:] = states
        # Without a period, the kernel uses no other memory.
        memory = [self._lanes, queue, None, None, cursor, None, self._ways, *[None] * 5]
        addresses = (0 if array is None else array.ctypes.data for array in memory)
        load_kernel("splitting", self.program)(*addresses, len(states), events)
        is_moving = np.isfinite(floats[:, MEAN_TIME])
        return states_in(self.program, floats), np.where(is_moving, floats[:, OUTCOME], np.nan)
