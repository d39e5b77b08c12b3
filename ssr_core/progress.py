"""Progress on stderr: a bar in a terminal, and now and then a line in a log or a notebook."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_QUIET_SECONDS = 1.0  # short work says nothing
_SECONDS_BETWEEN_LINES = 10.0


@contextlib.contextmanager
def show_progress(total_runs: int, *, enabled: bool) -> Iterator[Callable[[int], None]]:
    """Give a function to call, often, with the number of runs that have just ended."""
    if not enabled:
        yield lambda runs: None
    elif sys.stderr.isatty():
        with _bar(total_runs) as advance:
            yield advance
    else:
        yield _lines(total_runs)


@contextlib.contextmanager
def _bar(total_runs: int) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "runs in",
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total_runs)
        yield lambda runs: bar.advance(task, runs)


def _lines(total_runs: int) -> Callable[[int], None]:
    began, due, done = time.monotonic(), _QUIET_SECONDS, 0

    def advance(runs: int) -> None:
        nonlocal due, done
        done += runs
        if (elapsed := time.monotonic() - began) >= due:
            print(
                f"{done:,} of {total_runs:,} runs in {elapsed:.0f} s", file=sys.stderr, flush=True
            )
            due = elapsed + _SECONDS_BETWEEN_LINES

    return advance
