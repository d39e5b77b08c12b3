"""Follow single paths in real time, exactly or by an SDE."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.kernels import faults
from ssr_core.kernels import path_memory as at
from ssr_core.kernels.compiler import Kernel, aligned_zeros, load_kernel
from ssr_core.kernels.program import build_program
from ssr_core.model.rates import reaction_rates
from ssr_core.problem.lattices import Lattice
from ssr_core.problem.problem import Problem

DEFAULT_STEP = 0.02
_STEPS_PER_CALL = 2**22  # a tenth of a second or so, for progress and Ctrl-C


class KernelWalker:
    """Follows one run at a time. `start` is by patch and column; the first few are `sampled`."""

    def __init__(
        self,
        kernel: Kernel,
        constants: NDArray[np.float64],
        lattice: Lattice,
        start: NDArray[Any],
        step: float | None,
        events: int = 0,
        sampled: int = 1,
    ) -> None:
        patches, species = start.shape
        self.kernel, self.lattice, self.start, self.step = kernel, lattice, start, step
        self.sampled, self._first_cells = sampled, constants.copy()
        self.memory = at.PathMemory(
            clock=np.zeros(len(at.CLOCK)),
            tally=np.zeros(len(at.TALLY), dtype=np.int64),
            generators=np.zeros(4 * at.GENERATORS, dtype=np.int64),
            draws=np.zeros(at.KINDS_OF_DRAW * at.DRAWS),
            constants=constants,
            counts=aligned_zeros(patches * (species + 1), np.float64).reshape(patches, -1),
            neighbours=np.ascontiguousarray(lattice.neighbours()),
            indices=np.zeros(0 if step else patches * (1 + at.ROOM_FOR_SLOTS), dtype=np.int32),
            scratch=np.zeros(patches * (species + 1 + events) if step else 0),
        )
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
        memory, patches = self.memory, self.lattice.patches
        seed = hashlib.shake_256(key + run.to_bytes(8, "little")).digest(memory.generators.nbytes)
        memory.generators[:] = np.frombuffer(seed, dtype="<i8")
        memory.clock[:], memory.tally[:], self.counts[:] = 0, 0, self.start
        memory.constants[:] = self._first_cells
        memory.tally[at.PATCHES :] = patches, self.lattice.degree, until_fixed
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
        # These kernels take the lattice at run time, so one serves every shape.
        program = dataclasses.replace(program.with_signs_of(constants), lattice=Lattice())
        self.problem, self.places = problem, program.cells
        kernel = load_kernel("langevin_path" if step else "exact_path", program)
        start = program.first_state(problem.patches(), values)
        sampled = program.species + len(program.variables)
        super().__init__(kernel, cells, lattice, start, step, len(program.channels), sampled)

    def advance(self, times: NDArray[np.float64], budget: int) -> tuple[NDArray[np.float64], int]:
        samples, status = super().advance(times, budget)
        if status == at.FAULTY:
            problem = self.problem
            if problem.is_timed:
                faults.explain(problem, self.places, self.memory.constants, self.counts.T)
            counts = self.counts.T
            reaction_rates(problem.model, problem.parameters, counts, continuous=bool(self.step))
            raise InputError(
                f"the rates overflow or underflow at time {self.time:g}. Rescale them."
            )
        return samples, status
