from pathlib import Path
from typing import Any

from ssr_core.errors import plain_errors
from ssr_core.sweep.aggregate import aggregate
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.layout import Layout

snakemake: Any  # supplied by Snakemake

with plain_errors():
    sweep = Sweep.model_validate_json(snakemake.params.sweep)
    aggregate(sweep, Layout(Path(snakemake.params.root)), snakemake.params.scheduler)
