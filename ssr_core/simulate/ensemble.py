"""Run replicates to fixation. Ensembles share the lanes, so one's last runs overlap the next."""

import dataclasses
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.expression import evaluate
from ssr_core.model.invasion import Invasion
from ssr_core.model.network import digest
from ssr_core.simulate.compiler import Cells, load_kernel
from ssr_core.simulate.program import (
    COUNTS,
    ENSEMBLE,
    EVENTS_LEFT,
    LANES,
    REPLICATE,
    TIME,
    Program,
    build_program,
)

_RECORD_CELLS = 2**17  # 1 MB for each thread, however many runs there are
_HUGE_RATE = 1e300  # a total can overflow only if some rate is past this
_WORK_PER_CALL = 2**23  # steps × rows: a tenth of a second or so, for progress and Ctrl-C


class Ensemble(NamedTuple):
    """Some replicates of an invasion, each stopped after `max_events` at the latest."""

    invasion: Invasion
    seed: int
    replicates: range
    max_events: int

    def key(self) -> Cells:
        """256 bits that, with a replicate's number, fix its random stream."""
        key = bytes.fromhex(digest([self.seed, self.invasion.identity()]))
        return np.frombuffer(key, dtype="<i8")


class Runs(NamedTuple):
    """Runs of one ensemble that have stopped, in no set order."""

    ensemble: int
    replicate: Cells
    fixed: NDArray[np.bool_]
    unfinished: NDArray[np.bool_]
    events: Cells
    time: NDArray[np.float64]


def simulate(ensembles: Sequence[Ensemble], threads: int = 1) -> Iterator[list[Runs]]:
    """Yield the runs that have stopped, several times a second, until all have.

    The ensembles must have one model and one lattice.
    """
    program = build_program(ensembles[0].invasion.model, ensembles[0].invasion.lattice)
    queue = _first_columns(program, ensembles)
    constants = queue.view(float)[:, program.first_constant : program.populations]
    program = dataclasses.replace(program, signed=bool((constants < 0).any()))
    workers = [_Worker(program, ensembles, queue, share, threads) for share in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        running = {pool.submit(worker.advance): worker for worker in workers}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, records = running.pop(future), future.result()
                if worker.unfinished:
                    running[pool.submit(worker.advance)] = worker
                yield _read_records(program, ensembles, records)


class _Worker:
    """One thread's lanes. It takes every `shares`-th replicate of each ensemble."""

    def __init__(
        self, program: Program, ensembles: Sequence[Ensemble], queue: Cells, share: int, shares: int
    ) -> None:
        own = [ensemble.replicates[share::shares] for ensemble in ensembles]
        self.kernel = load_kernel(program)
        self.queue = queue.copy()
        self.queue[:, REPLICATE] = [replicates.start for replicates in own]
        self.waiting = np.array([*map(len, own), -1], dtype=np.int64)
        self.cursor = np.array([0, 0, shares], dtype=np.int64)
        self.unfinished = sum(map(len, own))
        self.steps = _WORK_PER_CALL // program.rows
        capacity = max(_RECORD_CELLS // program.stream, 4 * LANES)
        self.records = np.empty((capacity, program.stream), dtype=np.int64)
        # A vector that straddles two 64-byte cache lines is slower to load and store.
        padded = np.zeros(program.rows * LANES + 8, dtype=np.int64)
        self.lanes = padded[-padded.ctypes.data % 64 // 8 :]

    def advance(self) -> Cells:
        arrays = (self.lanes, self.queue, self.waiting, self.cursor, self.records)
        stopped = self.kernel(*arrays, self.steps)
        self.unfinished -= stopped
        return self.records[:stopped].copy()


def _first_columns(program: Program, ensembles: Sequence[Ensemble]) -> Cells:
    """For each ensemble, the column that a lane starts from."""
    invasions = [ensemble.invasion for ensemble in ensembles]
    counts = np.array([invasion.patches() for invasion in invasions], dtype=float).swapaxes(1, 2)
    parameters = {
        name: np.array([invasion.parameters[name] for invasion in invasions])
        for name in invasions[0].parameters
    }
    columns = np.zeros((len(ensembles), program.rows), dtype=np.int64)
    columns[:, ENSEMBLE] = range(len(ensembles))
    columns[:, EVENTS_LEFT] = [ensemble.max_events for ensemble in ensembles]
    columns[:, program.stream : program.first_constant] = [e.key() for e in ensembles]
    floats = columns.view(float)
    floats[:, COUNTS : program.stream] = counts.reshape(len(ensembles), -1)
    for row, values in enumerate(program.constant_values(parameters), program.first_constant):
        floats[:, row] = values
    if program.lattice.degree:
        floats[:, program.populations : program.traveller] = counts[:, program.phenotypes].sum(2)
    return columns


def _read_records(program: Program, ensembles: Sequence[Ensemble], records: Cells) -> list[Runs]:
    batches = []
    for index in np.unique(records[:, ENSEMBLE]):
        own = records[records[:, ENSEMBLE] == index]
        invasion, _, _, max_events = ensembles[index]
        counts = own.view(float)[:, COUNTS:].reshape(len(own), program.species, -1)
        invaders, residents = (
            counts[:, invasion.model.species.index(phenotype)].sum(axis=1)
            for phenotype in (invasion.invader, invasion.model.rival(invasion.invader))
        )
        unfinished = (invaders > 0) & (residents > 0)
        time = own.view(float)[:, TIME]
        stuck = unfinished & ((own[:, EVENTS_LEFT] > 0) | ~np.isfinite(time))
        if stuck.any():
            _explain(program, invasion, counts[stuck])
        events = max_events - own[:, EVENTS_LEFT] - stuck
        fixed = (invaders > 0) & ~unfinished
        batches.append(Runs(int(index), own[:, REPLICATE], fixed, unfinished, events, time))
    return batches


def _explain(program: Program, invasion: Invasion, counts: NDArray[np.float64]) -> None:
    """Raise an error for runs in which nothing fired, unless their rates are simply all zero."""
    species = invasion.model.species
    by_species = counts.swapaxes(0, 1)
    operands = program.operands(list(by_species), program.constant_values(invasion.parameters))
    for event in program.events:
        rate = np.broadcast_to(evaluate(event.rate, operands), by_species[0].shape)
        faults = {"a rate must be finite and not negative": ~((rate >= 0) & (rate < _HUGE_RATE))}
        for index, need in event.unproven_needs:
            rule = f"it must be zero with fewer than {need} {species[index]}"
            faults[rule] = (rate > 0) & (by_species[index] < need)
        for rule, broken in faults.items():
            for run, patch in np.argwhere(broken):
                state = zip(species, counts[run, :, patch], strict=True)
                raise InputError(
                    f"the rate of {event.label!r} is {rate[run, patch]:g} at "
                    f"{', '.join(f'{name} = {count:.0f}' for name, count in state)}; {rule}. "
                    "Change the rate or its parameters."
                )
