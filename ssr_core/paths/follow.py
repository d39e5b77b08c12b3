"""Follow each run of some paths, on several threads, to a table of totals."""

import threading
import time
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.kernels.path_memory import SPENT
from ssr_core.methods.base import Walker
from ssr_core.model.expression import TIME, evaluate
from ssr_core.paths.request import Paths
from ssr_core.paths.snapshots import Snapshots
from ssr_core.progress import Report, silent

_SECONDS_BETWEEN_CHECKPOINTS = 5.0
_VALUES_AT_ONCE = 2**18  # of samples, held between calls of a kernel


def follow(
    paths: Paths, folder: Path | None = None, threads: int = 1, report: Report = silent
) -> dict[str, NDArray[Any]]:
    """The table's columns. With a `folder`, snapshots go there and earlier work is resumed."""
    model, stop, threads = paths.problem.model, paths.problem.sample_times, min(threads, paths.runs)
    walkers = [paths.method.walker(paths.problem) for _ in range(threads)]
    work = _Work(paths, Snapshots(folder, paths) if folder else None)
    with ThreadPoolExecutor(threads) as pool:
        try:
            running = {pool.submit(work.follow_runs, walker) for walker in walkers}
            while running:
                done, running = wait(running, 0.2, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if running:
                    report(f"{work.reached.mean() / stop.until:.1%} of the time simulated")
        finally:
            work.stop.set()
    rows, times = paths.runs * stop.samples, np.tile(work.times, paths.runs)
    counts = paths.columns(work.totals.reshape(rows, -1))
    counts |= {name: counts[name] / paths.problem.topology.patches for name in model.variables}
    named = {TIME: times, **paths.problem.parameters, **counts}
    return {
        "run": np.repeat(np.arange(paths.runs), stop.samples),
        "time": times,
        **counts,
        **{
            name: np.broadcast_to(evaluate(formula, named, portable=False), rows)
            for name, formula in model.observables.items()
        },
    }


class _Work:
    """What the threads share. Each takes the next run that nobody has."""

    def __init__(self, paths: Paths, snapshots: Snapshots | None) -> None:
        problem, model = paths.problem, paths.problem.model
        width = len(model.species) + len(model.variables)
        self.snapshots, self.budget = snapshots, paths.method.options.max_events
        self.times, self.key = problem.sample_times.times(), problem.stream_key(paths.seed)
        kind = np.int64 if paths.method.has_whole_counts and not model.variables else np.float64
        self.totals = np.empty((paths.runs, len(self.times), width), dtype=kind)
        self.reached = np.zeros(paths.runs)
        self.stop = threading.Event()
        self._runs = iter(range(paths.runs))
        self._at_once = max(_VALUES_AT_ONCE // (problem.topology.patches * width), 1)

    def follow_runs(self, walker: Walker) -> None:
        for run in self._runs:
            if self.stop.is_set():
                return
            self._follow(walker, run)

    def _follow(self, walker: Walker, run: int) -> None:
        totals, until = self.totals[run], self.times[-1]
        walker.begin(self.key, run)
        taken, checkpoints = 0, self.snapshots if walker.state() else None
        if checkpoints and (saved := checkpoints.load(run)):
            taken = len(saved["totals"])
            totals[:taken] = saved.pop("totals")
            walker.restore(saved)
        due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
        while taken < len(self.times) and not self.stop.is_set():
            times = self.times[taken : taken + self._at_once]
            samples, status = walker.advance(times, self.budget)
            totals[taken : taken + len(samples)] = samples.sum(axis=1)
            if self.snapshots:
                for sample, counts in enumerate(samples.astype(totals.dtype), taken):
                    self.snapshots.write(run, sample, self.times[sample], counts)
            taken += len(samples)
            self.reached[run] = min(walker.time, until)
            whole = taken == len(self.times)
            leaving = whole or status == SPENT or self.stop.is_set()
            if checkpoints and (leaving or time.monotonic() > due):
                checkpoints.save(run, totals[:taken], {} if whole else walker.state())
                due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
            if status == SPENT:
                raise InputError(
                    f"run {run} used up max_events ({self.budget:,}) at time "
                    f"{walker.time:g} of {until:g}. Raise it, or stop earlier."
                )
        self.reached[run] = until
