from typing import Any

from ssr_core.errors import plain_errors
from ssr_core.workflow import do_job

snakemake: Any  # supplied by Snakemake

with plain_errors():
    do_job(snakemake.output[0], snakemake.wildcards.name)
