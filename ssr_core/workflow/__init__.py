"""The Snakemake workflow. A Snakefile includes `RULES`, which sets `USUAL` and `EVERYTHING`.

Users' Snakefiles and profiles hold the names in this file, so they must stay.
"""

from pathlib import Path

from ssr_core.errors import end_quietly_on_ctrl_c, plain_errors

RULES = str(Path(__file__).with_name("rules.smk"))
STYLESHEET = str(Path(__file__).with_name("report") / "style.css")


def prepare_snakemake() -> None:
    """What the default profile does before Snakemake reads anything else."""
    end_quietly_on_ctrl_c()
    from ssr_core.workflow.internals import read_config_files_leniently

    with plain_errors():
        read_config_files_leniently()


def make_plan(workflow: object) -> None:
    """The Snakefile of release 0.1.0 calls this first. Today's runs in its place."""
    from ssr_core.workflow.upgrade import restart_with_current_rules

    restart_with_current_rules(workflow)
