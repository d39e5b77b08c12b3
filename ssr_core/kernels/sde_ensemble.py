"""Run replicates of an invasion to fixation by the SDE, one at a time on each thread."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ssr_core.kernels.ensemble import Ensemble, Outcomes
from ssr_core.kernels.path_memory import RUNNING
from ssr_core.kernels.paths import ReactionWalker

_SECONDS_PER_BATCH = 0.1  # for progress and Ctrl-C
_NEVER = np.array([np.inf])


def simulate_sde(
    ensembles: Sequence[Ensemble], step: float, threads: int
) -> Iterator[list[Outcomes]]:
    """As `ensemble.simulate` does. A run's `events` are its steps."""
    with ThreadPoolExecutor(threads) as pool:
        for index, ensemble in enumerate(ensembles):
            shares = [ensemble.replicates[share::threads] for share in range(threads)]
            workers = [_batches(index, ensemble, step, share) for share in shares if share]
            while workers:
                batches = list(pool.map(lambda worker: next(worker, None), workers))
                workers = [w for w, got in zip(workers, batches, strict=True) if got is not None]
                yield [runs for batch in batches if batch for runs in batch]


def _batches(
    index: int, ensemble: Ensemble, step: float, replicates: range
) -> Iterator[list[Outcomes]]:
    problem, key = ensemble.problem, ensemble.key().tobytes()
    walker = ReactionWalker(problem, step)
    pair = [problem.model.species.index(phenotype) for phenotype in problem.pair]
    ended: list[tuple[int, bool, bool, int, float]] = []

    def batch() -> list[Outcomes]:
        columns = list(map(np.array, zip(*ended, strict=True)))
        ended.clear()
        return [Outcomes(index, *columns)] if columns else []

    due = time.monotonic() + _SECONDS_PER_BATCH
    for replicate in replicates:
        walker.begin(key, replicate, until_fixed=True)
        status = RUNNING
        while status == RUNNING:
            status = walker.advance(_NEVER, ensemble.max_events)[1]
            if time.monotonic() > due:
                yield batch()
                due = time.monotonic() + _SECONDS_PER_BATCH
        invaders, residents = (bool(walker.counts[:, column].any()) for column in pair)
        outcome = invaders and not residents, invaders and residents
        ended.append((replicate, *outcome, walker.events, walker.time))
    yield batch()
