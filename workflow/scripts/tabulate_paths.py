from pathlib import Path
from typing import Any

from ssr_core.errors import plain_errors
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.paths import PathJob

snakemake: Any  # supplied by Snakemake

with plain_errors():
    PathJob.model_validate_json(snakemake.params.job).tabulate(Layout(Path(snakemake.params.root)))
