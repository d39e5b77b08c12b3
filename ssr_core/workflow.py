"""What the Snakefile and its scripts need from the package."""

import os
import sys
import time
from pathlib import Path
from typing import Any

from ssr_core.errors import InputError
from ssr_core.figures.catalogue import TABLE, Needs
from ssr_core.figures.selection import SOURCES, select_figures
from ssr_core.files import write_atomically
from ssr_core.sweep.config import read_config
from ssr_core.sweep.jobs import Job
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.paths import PathJob
from ssr_core.sweep.plan import Plan
from ssr_core.sweep.run import run_job


def make_plan(workflow: Any) -> tuple[Plan, dict[str, Needs]]:
    """The plan and the figures for the config that Snakemake's `workflow` was given.

    It also shows the user the plan.
    """
    for spellings in [("--config", "-C"), ("--configfile", "--configfiles")]:
        if _times_given(*spellings) > 1:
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
    figures, notes = select_figures(plan, document)
    print(plan.summary(), *notes, sep="\n", file=sys.stderr)
    return plan, figures


def outputs(plan: Plan, figure: str, needs: Needs) -> list[str]:
    folder = plan.layout.root / ("tables" if needs.suffixes == TABLE else "figures")
    return [str(folder / f"{figure}{suffix}") for suffix in needs.suffixes]


def targets(plan: Plan, figures: dict[str, Needs], *, everything: bool) -> list[str]:
    """The files that a target asks for. For a report, they are all the figures that are current."""
    if _times_given("--report") and not _times_given("--report-after-run"):
        return [file for own in _reportable(plan, figures, everything) for file in own]
    tables = [name for name in plan.jobs if everything or not plan.config.is_extra(name)]
    files = [str(path) for name in tables for path in plan.layout.tables(name)]
    for name, needs in figures.items():
        files += outputs(plan, name, needs) if everything or not needs.extra else []
    return files


def _reportable(plan: Plan, figures: dict[str, Needs], warn: bool) -> list[list[str]]:
    ready = {
        name: outputs(plan, name, needs)
        for name, needs in figures.items()
        if is_drawn(plan, name, needs)
    }
    if not ready:
        raise InputError("there is no current figure to report. Run `snakemake everything` first.")
    if warn and (left_out := [name for name in figures if name not in ready]):
        note = f"Note: the report lacks {', '.join(left_out)}. Run `snakemake everything` first."
        print(note, file=sys.stderr)
    return list(ready.values())


def is_drawn(plan: Plan, figure: str, needs: Needs) -> bool:
    """Whether the figure's files exist, and were made from the current tables and code."""
    files = list(map(Path, outputs(plan, figure, needs)))
    if not (all(map(plan.is_current, needs.tables)) and all(map(Path.exists, files))):
        return False
    made = min(file.stat().st_mtime for file in files)
    inputs = [*SOURCES, *(plan.layout.tables(name)[0] for name in needs.tables)]
    return all(path.stat().st_mtime <= made for path in inputs)


def _times_given(*spellings: str) -> int:
    return sum(word.partition("=")[0] in spellings for word in sys.argv)


def table_inputs(plan: Plan, name: str) -> list[str]:
    """The receipts of the table's jobs and, if it is out of date, a newly written file."""
    if plan.is_current(name):
        return []
    # Snakemake does not remake an existing file for want of an input: only for an input that is
    # both newer, whatever the clocks of two file systems say, and different.
    marker = Path(".snakemake", "ssr", plan.config.name, f"{name}.out-of-date")
    write_atomically(marker, plan.invocation.encode())
    for table in filter(Path.exists, plan.layout.tables(name)):
        if table.stat().st_mtime >= (now := marker.stat().st_mtime):
            os.utime(table, (now - 1, now - 1))
    return [str(marker), *plan.receipts(name)]


def read_job(receipt: str) -> Job | PathJob:
    kind = PathJob if receipt.endswith(".followed") else Job
    return kind.model_validate_json(Path(receipt).with_suffix(".json").read_bytes())


def do_job(receipt: str, name: str) -> None:
    """`name` is the config's."""
    # Every node can write here, which is not always true of the home folder.
    os.environ["SSR_CACHE_DIR"] = os.environ.get("SSR_CACHE_DIR") or ".snakemake/ssr/kernels"
    job, layout = read_job(receipt), Layout(Path("results", name))
    began = time.process_time()
    if isinstance(job, PathJob):
        job.run(layout)
    else:
        run_job(job, layout.store)
    seconds = time.process_time() - began
    print(f"Simulated for {Path(receipt).parent.name}: {seconds:.1f} CPU seconds", file=sys.stderr)
