import os
from pathlib import Path
from typing import Any

from ssr_core.sweep.layout import Layout
from ssr_core.sweep.run import run_job
from ssr_core.workflow import plain_errors, read_job

snakemake: Any  # supplied by Snakemake

# Every node can write here, which is not always true of the home folder.
os.environ["SSR_CACHE_DIR"] = os.environ.get("SSR_CACHE_DIR") or ".snakemake/ssr/kernels"

with plain_errors():
    layout = Layout(Path("results", snakemake.wildcards.name))
    run_job(read_job(snakemake.output[0]), layout.store)
