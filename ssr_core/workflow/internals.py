"""All that ssr needs of Snakemake and its SLURM plugin beyond what they document."""

import argparse
import contextlib
import inspect
import logging
from collections.abc import AsyncIterator, Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ssr_core.documents import read_document, read_text
from ssr_core.errors import InputError
from ssr_core.workflow import slurm

Workflow = Any  # Snakemake's, which has no type annotations


@contextlib.contextmanager
def _as_tested() -> Iterator[None]:
    try:
        yield
    except (AttributeError, ImportError, LookupError) as error:
        plugin = "snakemake-executor-plugin-slurm"
        raise InputError(
            f"ssr does not work with snakemake {version('snakemake')} and {plugin} "
            f"{version(plugin)}, whose internals differ ({error}). Upgrade ssr, or: "
            f"pip install 'snakemake==9.27.*' '{plugin}==2.8.*'"
        ) from None


class Command(NamedTuple):
    """What Snakemake was asked to do."""

    config_files: list[Path]
    overrides: list[str]  # as typed, since Snakemake's own reading makes 7 of the name 007
    module_config: dict[str, object] | None  # None unless ssr is another workflow's module
    folders: list[Path]  # where the command was given, and where our Snakefile is
    profiles: list[str]
    executor: str
    cores: int
    forces: bool
    reports: bool
    quiet: bool


@_as_tested()
def read_command(workflow: Workflow) -> Command:
    # The executor is chosen only after the Snakefile is read, so the options come from the caller.
    frames = (entry.frame for entry in inspect.stack(0) if entry.function == "args_to_api")
    options = next((frame.f_locals["args"] for frame in frames), None) or _options_by_default()
    settings, resources = workflow.config_settings, workflow.resource_settings
    is_module = not workflow.modifier.is_main_snakefile()
    snakefile = workflow.included_stack[-2].get_path_or_uri(secret_free=True)
    command = Command(
        config_files=list(settings.configfiles),
        overrides=list(settings.config_args or []),
        module_config=workflow.config if is_module else None,
        folders=[launch_folder(workflow), Path(snakefile).absolute().parent],
        profiles=options.profile or [],
        executor=options.executor or "local",
        cores=resources.nodes or resources.cores or 1,
        forces=options.force or options.forceall or bool(options.forcerun),
        reports=bool(options.report) and not options.report_after_run,
        quiet="all" in map(str, options.quiet or []),
    )
    if not is_module:  # a cluster job needs only its job file, so an edited config cannot upset it
        settings.configfiles = []
    return command


def _options_by_default() -> argparse.Namespace:
    """For Snakemake's Python interface, which has no command line."""
    from snakemake.cli import get_argument_parser

    options: argparse.Namespace = get_argument_parser().parse_known_args([])[0]
    return options


@_as_tested()
def launch_folder(workflow: Workflow) -> Path:
    return Path(workflow.workdir_init)


@_as_tested()
def is_executing(workflow: Workflow) -> bool:
    """Whether jobs will really run. It is known once Snakemake asks for a rule's inputs."""
    return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)


@_as_tested()
def path_on_disk(workflow: Workflow) -> Callable[[str | Path], Path]:
    """A function that puts a module's `prefix` before a path, as Snakemake does in its rules."""
    modify = workflow.modifier.path_modifier.replace_prefix
    return lambda path: Path(modify(str(path)))


@_as_tested()
def read_config_files_leniently() -> None:
    """Snakemake reads --configfile first; it cannot decode UTF-16, and names no faulty line."""
    from snakemake.settings import types

    def load(path: str) -> object:
        with contextlib.suppress(InputError, ValueError, yaml.YAMLError):
            read_document(Path(path))
            return yaml.safe_load(read_text(Path(path)))
        return {}  # ssr reports the fault when it reads the file

    types.load_configfile = types.load_configfile and load


@_as_tested()
def listen(on_progress: Callable[[int, int], None], on_error: Callable[[str], None]) -> None:
    """Hear of finished jobs and of errors, even while Snakemake is told to be quiet."""
    from snakemake.logging import LogEvent, logger

    progress, job_error = LogEvent.PROGRESS, LogEvent.JOB_ERROR

    def hear(record: logging.LogRecord) -> bool:
        details = vars(record)
        if details.get("event") == progress:
            on_progress(details["done"], details["total"])
        elif details.get("event") == job_error:
            on_error(f"the step {details['rule_name']} failed")
        return True

    logger.addFilter(hear)


@_as_tested()
def watch_slurm_jobs(is_ours: Callable[[str], bool]) -> None:
    """Follow the jobs whose output `is_ours` with `slurm.Watch`, and leave others to the plugin.

    The plugin waits for ever on a job that is pre-empted or forgotten, or if one query fails.
    """
    from snakemake_executor_plugin_slurm import Executor

    check, watch = Executor.check_active_jobs, slurm.Watch()
    succeed, fail = Executor.report_job_success, Executor.report_job_error

    async def check_active_jobs(executor: Any, active: list[Any]) -> AsyncIterator[Any]:
        ours = [one for one in active if any(map(is_ours, one.job.output))]
        async for waiting in check(executor, [one for one in active if one not in ours]):
            yield waiting
        if not ours:  # the first poll can come before the executor is fully made
            return
        with _as_tested():
            flags = {one.external_jobid: Path(one.job.output[0]) for one in ours}
            endings = watch.poll(executor.run_uuid, executor._submitted_job_clusters, flags)
            for one in ours:
                ending, log = endings.get(one.external_jobid), one.aux["slurm_logfile"]
                if ending is None:
                    yield one
                elif ending != slurm.COMPLETED:
                    message = f"SLURM job {one.external_jobid} ended: {ending}. "
                    fail(executor, one, msg=message, aux_logs=[str(log)])
                else:
                    succeed(executor, one)
                    if not executor.workflow.executor_settings.keep_successful_logs:
                        log.unlink(missing_ok=True)

    Executor.check_active_jobs = check_active_jobs
