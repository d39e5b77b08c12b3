"""Follow each run of a course, on several threads, to a table of totals."""

import threading
import time
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.dynamics.course import Course
from ssr_core.dynamics.reduced import ReducedWalker
from ssr_core.dynamics.snapshots import Snapshots
from ssr_core.errors import InputError
from ssr_core.kernels.path_memory import SPENT
from ssr_core.kernels.paths import ReactionWalker, Walker
from ssr_core.model.expression import evaluate
from ssr_core.progress import Report, silent

_SECONDS_BETWEEN_CHECKPOINTS = 5.0
_VALUES_AT_ONCE = 2**18  # of samples, held between calls of a kernel


def follow(
    course: Course, folder: Path | None = None, threads: int = 1, report: Report = silent
) -> dict[str, NDArray[Any]]:
    """The table's columns. With a `folder`, snapshots go there and earlier work is resumed."""
    model, threads = course.model, min(threads, course.runs)
    walkers = [_walker(course) for _ in range(threads)]
    work = _Work(course, Snapshots(folder, course) if folder else None)
    with ThreadPoolExecutor(threads) as pool:
        try:
            running = {pool.submit(work.follow_runs, walker) for walker in walkers}
            while running:
                done, running = wait(running, 0.2, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if running:
                    report(f"{work.reached.mean() / course.until:.1%} of the time simulated")
        finally:
            work.stop.set()
    counts = dict(zip(model.species, work.totals.reshape(-1, len(model.species)).T, strict=True))
    rows, named = course.runs * course.samples, course.parameters | counts
    return {
        "run": np.repeat(np.arange(course.runs), course.samples),
        "time": np.tile(work.times, course.runs),
        **counts,
        **{
            name: np.broadcast_to(evaluate(formula, named, portable=False), rows)
            for name, formula in model.observables.items()
        },
    }


def _walker(course: Course) -> Any:
    if course.method == "ode":
        from ssr_core.dynamics.ode import Solver  # imports scipy, which is slow

        return Solver(course)
    if course.method == "reduced":
        return ReducedWalker(course)
    return ReactionWalker(
        course.model, course.parameters, course.lattice, course.patches(), course.step
    )


class _Work:
    """What the threads share. Each takes the next run that nobody has."""

    def __init__(self, course: Course, snapshots: Snapshots | None) -> None:
        self.course, self.snapshots = course, snapshots
        self.times, self.key, species = course.times(), course.key(), len(course.model.species)
        kind = np.int64 if course.method == "ssa" else np.float64
        self.totals = np.empty((course.runs, course.samples, species), dtype=kind)
        self.reached = np.zeros(course.runs)
        self.stop = threading.Event()
        self._runs = iter(range(course.runs))
        self._at_once = max(_VALUES_AT_ONCE // (course.lattice.patches * species), 1)

    def follow_runs(self, walker: Any) -> None:
        for run in self._runs:
            if self.stop.is_set():
                return
            self._follow(walker, run)

    def _follow(self, walker: Any, run: int) -> None:
        course, totals, snapshots = self.course, self.totals[run], self.snapshots
        walker.begin(self.key, run)
        taken, resumes = 0, snapshots and isinstance(walker, Walker)
        if snapshots and resumes and (saved := snapshots.load(run)):
            taken = len(saved["totals"])
            totals[:taken] = saved.pop("totals")
            walker.restore(saved)
        due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
        while taken < course.samples and not self.stop.is_set():
            times = self.times[taken : taken + self._at_once]
            samples, status = walker.advance(times, course.max_events)
            totals[taken : taken + len(samples)] = samples.sum(axis=1)
            if snapshots:
                for sample, counts in enumerate(samples.astype(totals.dtype), taken):
                    snapshots.write(run, sample, self.times[sample], counts)
            taken += len(samples)
            self.reached[run] = min(walker.time, course.until)
            whole = taken == course.samples
            leaving = whole or status == SPENT or self.stop.is_set()
            if snapshots and resumes and (leaving or time.monotonic() > due):
                snapshots.save(run, totals[:taken], {} if whole else walker.state())
                due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
            if status == SPENT:
                raise InputError(
                    f"run {run} used up max_events ({course.max_events:,}) at time "
                    f"{walker.time:g} of {course.until:g}. Raise it, or stop earlier."
                )
        self.reached[run] = course.until
