"""What the Snakefile and its scripts need from the package."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ssr_core.errors import InputError
from ssr_core.figures.catalogue import check_figures, notes_on_figures
from ssr_core.files import write_atomically
from ssr_core.sweep.config import read_config
from ssr_core.sweep.jobs import Job
from ssr_core.sweep.plan import Plan


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """End on a user's mistake, or a failure to write, with one message and no traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def make_plan(workflow: Any) -> tuple[Plan, list[str]]:
    """The plan and the figures for the config that Snakemake's `workflow` was given.

    It also shows the user the plan.
    """
    for spellings in [("--config", "-C"), ("--configfile", "--configfiles")]:
        if sum(word.partition("=")[0] in spellings for word in sys.argv) > 1:
            raise InputError(
                f"{spellings[0]} is given twice, and Snakemake would drop the first. "
                "Put all its values after one."
            )
    settings = workflow.config_settings
    # As typed, because Snakemake's own reading makes 7 of a name such as 007.
    document = read_config(settings.configfiles, settings.config_args or [])
    # Cluster jobs read their own job files, so editing a config cannot disturb a run.
    settings.configfiles = []
    # The executor is not known yet, but a cluster always has a limit on jobs (`nodes`).
    resources = workflow.resource_settings
    plan = Plan(document, None if resources.nodes else resources.cores)
    figures = check_figures(plan.sweeps, document)
    print(plan.summary(), *notes_on_figures(plan.sweeps), sep="\n", file=sys.stderr)
    return plan, figures


def table_inputs(plan: Plan, sweep: str) -> list[str]:
    """The receipts of the sweep's jobs and, if its table is out of date, a newly written file."""
    if plan.layout.tables_are_current(plan.sweeps[sweep]) and not plan.jobs[sweep]:
        return []
    # Snakemake does not remake an existing file for want of an input: only for an input that is
    # both newer, whatever the clocks of two file systems say, and different.
    marker = Path(".snakemake", "ssr", plan.config.name, f"{sweep}.out-of-date")
    write_atomically(marker, plan.invocation.encode())
    for table in filter(Path.exists, plan.layout.tables(sweep)):
        if table.stat().st_mtime >= (now := marker.stat().st_mtime):
            os.utime(table, (now - 1, now - 1))
    return [str(marker), *plan.receipts(sweep)]


def read_job(receipt: str) -> Job:
    return Job.model_validate_json(Path(receipt).with_suffix(".json").read_bytes())
