from pathlib import Path
from typing import Any

from ssr_core.sweep.layout import Layout
from ssr_core.sweep.run import run_job
from ssr_core.workflow import plain_errors, read_job

snakemake: Any  # supplied by Snakemake

with plain_errors():
    layout = Layout(Path("results", snakemake.wildcards.name))
    run_job(read_job(snakemake.output[0]), layout.store)
