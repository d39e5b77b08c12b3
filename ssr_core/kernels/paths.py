"""Follow single paths in real time, exactly or by an SDE."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.kernels import faults
from ssr_core.kernels import path_memory as at
from ssr_core.kernels.compiler import Kernel, aligned_zeros, load_kernel
from ssr_core.kernels.program import build_program
from ssr_core.kernels.ways import ways_out
from ssr_core.problem.graphs import Graph
from ssr_core.problem.problem import Problem
from ssr_core.problem.topology import Topology

DEFAULT_STEP = 0.02
_STEPS_PER_CALL = 2**22  # a tenth of a second or so, for progress and Ctrl-C


def path_memory(
    topology: Topology, constants: NDArray[np.float64], columns: int, sde_rates: int | None = None
) -> at.PathMemory:
    """For exact steps or, with the number of a patch's rates, for an SDE."""
    patches, is_exact = topology.patches, sde_rates is None
    memory = at.PathMemory(
        clock=np.zeros(len(at.CLOCK)),
        tally=np.zeros(len(at.TALLY), dtype=np.int64),
        generators=np.zeros(4 * at.GENERATORS, dtype=np.int64),
        draws=np.zeros(at.KINDS_OF_DRAW * at.DRAWS),
        constants=constants,
        counts=aligned_zeros(patches * (columns + 1), np.float64).reshape(patches, -1),
        neighbours=ways_out(topology, for_drawing=is_exact),
        indices=np.zeros(patches * (1 + at.ROOM_FOR_SLOTS) if is_exact else 0, dtype=np.int32),
        scratch=np.zeros(0 if sde_rates is None else patches * (columns + 1 + sde_rates)),
    )
    memory.tally[at.PATCHES] = patches
    memory.tally[at.DEGREE] = 1 if isinstance(topology, Graph) else topology.degree
    return memory


class KernelWalker:
    """Follows one run at a time. `start` is by patch and column; the first few are `sampled`."""

    def __init__(
        self,
        kernel: Kernel,
        constants: NDArray[np.float64],
        topology: Topology,
        start: NDArray[Any],
        step: float | None,
        events: int = 0,
        sampled: int = 1,
    ) -> None:
        self.kernel, self.start, self.step = kernel, start, step
        self.sampled, self._first_cells = sampled, constants.copy()
        self.memory = path_memory(topology, constants, start.shape[1], events if step else None)
        self._addresses = [array.ctypes.data for array in self.memory]

    @property
    def counts(self) -> NDArray[np.float64]:
        return self.memory.counts[:, :-1]

    @property
    def time(self) -> float:
        return float(self.memory.clock[at.NOW])

    @property
    def events(self) -> int:
        """The events so far or, for an SDE, the steps."""
        return int(self.memory.tally[at.EVENTS])

    def begin(self, key: bytes, run: int, *, until_fixed: bool = False) -> None:
        """Go to the start of a run, whose random stream depends on the key and its number alone."""
        memory, patches = self.memory, len(self.start)
        seed = hashlib.shake_256(key + run.to_bytes(8, "little")).digest(memory.generators.nbytes)
        memory.generators[:] = np.frombuffer(seed, dtype="<i8")
        memory.clock[:], memory.tally[: at.PATCHES], self.counts[:] = 0, 0, self.start
        memory.constants[:] = self._first_cells
        memory.tally[at.UNTIL_FIXED] = until_fixed
        if self.step:
            memory.clock[at.STEP], memory.tally[at.DRAWN] = self.step, len(memory.draws)
        else:
            memory.tally[at.DRAWN], memory.tally[at.ACTIVE] = at.DRAWS, patches
            memory.indices[:patches] = np.arange(patches)

    def state(self) -> dict[str, NDArray[Any]]:
        """The part of the memory that a run changes."""
        arrays = self.memory._asdict()
        return {name: arrays[name] for name in arrays.keys() - {"neighbours"}}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        for name, array in state.items():
            getattr(self.memory, name)[:] = array

    def advance(self, times: NDArray[np.float64], budget: int) -> tuple[NDArray[np.float64], int]:
        """Run briefly. Returns the counts at those of `times` that were reached, and a status."""
        samples = np.empty((len(times), len(self.start), self.sampled))
        self.memory.tally[at.BUDGET] = budget
        places = *self._addresses, times.ctypes.data, samples.ctypes.data
        taken, status = divmod(self.kernel(*places, len(times), _STEPS_PER_CALL), len(at.STATUSES))
        return samples[:taken], status


class ReactionWalker(KernelWalker):
    """Follows a model's reactions: exactly or, with a `step`, by their SDE."""

    def __init__(self, problem: Problem, step: float | None) -> None:
        model, values, lattice = problem.model, problem.parameters, problem.topology
        program = build_program(model, lattice)
        constants = np.array(program.constant_values(values), dtype=float)
        cells = np.pad(constants, (0, program.cells.end - len(constants)))
        program = program.with_signs_of(constants).at_any_size()
        self.problem, self.places = problem, program.cells
        kernel = load_kernel("langevin_path" if step else "exact_path", program)
        start = program.first_state(problem.patches(), values)
        if isinstance(lattice, Graph):
            start[:, program.outflow_column] = lattice.outflows
        sampled = program.species + len(program.variables)
        super().__init__(kernel, cells, lattice, start, step, len(program.channels), sampled)

    def begin(self, key: bytes, run: int, *, until_fixed: bool = False) -> None:
        super().begin(key, run, until_fixed=until_fixed)
        if self.problem.origin is None:
            draw = hashlib.shake_256(key + run.to_bytes(8, "little") + b"origin").digest(8)
            origin = int.from_bytes(draw, "little") % len(self.start)
            self.counts[[0, origin], : self.sampled] = self.start[[origin, 0], : self.sampled]

    def advance(self, times: NDArray[np.float64], budget: int) -> tuple[NDArray[np.float64], int]:
        samples, status = super().advance(times, budget)
        if status == at.FAULTY:
            cells, is_sde = self.memory.constants, bool(self.step)
            faults.explain_path(self.problem, self.places, cells, self.counts.T, continuous=is_sde)
        return samples, status
