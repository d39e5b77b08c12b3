"""What a run says under `--quiet all`: a line of progress, and then how it ended."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

from ssr_core.progress import show_progress
from ssr_core.workflow import internals


@contextlib.contextmanager
def brief_account(results: Path) -> Iterator[None]:
    problems: list[str] = []
    steps_left = 1

    def interrupt(number: int, frame: FrameType | None) -> None:
        problems.insert(0, "interrupted")
        raise KeyboardInterrupt

    with show_progress(enabled=True) as report:

        def advance(done: int, total: int) -> None:
            nonlocal steps_left
            steps_left = total - done
            report(f"{done} of {total} steps done")

        signal.signal(signal.SIGINT, interrupt)
        internals.listen(advance, problems.append)
        yield
    if steps_left:
        cause = problems[0] if problems else "run without --quiet to see why"
        print(f"Stopped: {cause}. Finished work is kept in {results}.", file=sys.stderr)
