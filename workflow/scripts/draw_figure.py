from pathlib import Path
from typing import Any

from ssr_core.figures.catalogue import draw
from ssr_core.workflow import plain_errors

snakemake: Any  # supplied by Snakemake

with plain_errors():
    tables, outputs = map(Path, snakemake.input.tables), map(Path, snakemake.output)
    draw(snakemake.wildcards.figure, list(tables), list(outputs))
