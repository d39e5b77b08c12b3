"""One step of the workflow, as a program: `simulate FLAG`, `tabulate FILE` or `draw FILE...`."""

import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

from ssr_core.errors import plain_errors


def simulate(flag: str, *options: str) -> None:
    from ssr_core.sweep.layout import Layout
    from ssr_core.workflow.job_files import read_job

    # Every node can write here, which is not always true of the home folder.
    os.environ["SSR_CACHE_DIR"] = os.environ.get("SSR_CACHE_DIR") or ".snakemake/ssr/kernels"
    path, began = Path(flag), time.process_time()
    read_job(path).run(Layout(path.parents[3]))
    path.touch()
    if "--quiet" not in options:
        seconds = time.process_time() - began
        print(f"Simulated for {path.parent.name}: {seconds:.1f} CPU seconds", file=sys.stderr)


def tabulate(file: str, scheduler: str | None = None) -> None:
    from ssr_core.sweep.layout import Layout
    from ssr_core.workflow.job_files import read_entry

    read_entry(Path(file)).tabulate(Layout(Path(file).parents[3]), scheduler)


def draw(module: str, *files: str) -> None:
    """`files` are the tables, which are Parquet, and the outputs, which are not."""
    from ssr_core.plots.drawing import make

    tables = [Path(file) for file in files if file.endswith(".parquet")]
    make(module, tables, [Path(file) for file in files if not file.endswith(".parquet")])


_STEPS: dict[str, Callable[..., None]] = {"simulate": simulate, "tabulate": tabulate, "draw": draw}

if __name__ == "__main__":
    # Snakemake reports a Ctrl-C. Files are written whole or not at all, so a step can just end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with plain_errors():
        _STEPS[sys.argv[1]](*sys.argv[2:])
