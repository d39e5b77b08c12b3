from pathlib import Path
from typing import Any

from ssr_core.errors import plain_errors
from ssr_core.report.making import make

snakemake: Any  # supplied by Snakemake

with plain_errors():
    tables, outputs = map(Path, snakemake.input.tables), map(Path, snakemake.output)
    make(snakemake.params.module, list(tables), list(outputs))
