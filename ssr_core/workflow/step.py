"""One step of the workflow, as a program: `simulate RECEIPT`, `tabulate FILE` or `draw FILE...`."""

import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

from ssr_core.errors import plain_errors


def simulate(receipt: str, *options: str) -> None:
    from ssr_core.sweep.layout import Layout
    from ssr_core.sweep.paths import PathJob
    from ssr_core.sweep.run import run_job
    from ssr_core.workflow.job_files import read_job

    # Every node can write here, which is not always true of the home folder.
    os.environ["SSR_CACHE_DIR"] = os.environ.get("SSR_CACHE_DIR") or ".snakemake/ssr/kernels"
    path, began = Path(receipt), time.process_time()
    job, layout = read_job(path), Layout(path.parents[3])
    if isinstance(job, PathJob):
        job.run(layout)
    else:
        run_job(job, layout.store)
    path.touch()
    if "--quiet" not in options:
        seconds = time.process_time() - began
        print(f"Simulated for {path.parent.name}: {seconds:.1f} CPU seconds", file=sys.stderr)


def tabulate(file: str, scheduler: str | None = None) -> None:
    from ssr_core.sweep.aggregate import aggregate
    from ssr_core.sweep.grid import Sweep
    from ssr_core.sweep.layout import Layout
    from ssr_core.sweep.paths import PathJob

    path = Path(file)
    layout = Layout(path.parents[3])
    if path.stem == "paths":
        PathJob.model_validate_json(path.read_bytes()).tabulate(layout)
    else:
        aggregate(Sweep.model_validate_json(path.read_bytes()), layout, scheduler)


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
