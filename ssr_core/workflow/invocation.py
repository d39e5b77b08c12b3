"""One invocation of Snakemake: its plan, and the inputs and outputs that follow from it.

ssr judges by content what is current. Snakemake judges by dates, so each rule gets the inputs that
lead it to the same verdict.
"""

import atexit
import contextlib
import os
import sys
from pathlib import Path

from snakemake.io import ancient

from ssr_core.errors import InputError, plain_errors
from ssr_core.files import write_atomically
from ssr_core.plots.drawing import TABLE, is_drawn
from ssr_core.sweep.config import read_config
from ssr_core.sweep.layout import Layout
from ssr_core.sweep.plan import Plan
from ssr_core.workflow import internals
from ssr_core.workflow.brief import brief_account
from ssr_core.workflow.figures import select_figures
from ssr_core.workflow.job_files import JobFiles
from ssr_core.workflow.profiles import notes_on_hidden_profiles


class Invocation:
    """Making one shows the user the plan, and changes no result."""

    def __init__(self, workflow: internals.Workflow) -> None:
        self._workflow, self._on_disk = workflow, internals.path_on_disk(workflow)
        self.command = command = internals.read_command(workflow)
        if command.module_config is None:
            _refuse_repeated_options()
            document = read_config(command.config_files, command.overrides, command.folders)
        else:
            document = read_config([command.module_config], [], command.folders)
        cores = command.cores if command.executor == "local" else None
        self.plan = plan = Plan(document, cores, self._on_disk("results/"))
        self.figures, notes = select_figures(plan)
        notes += notes_on_hidden_profiles(command.profiles, command.folders[0])
        print(plan.summary(), *notes, sep="\n", file=sys.stderr)

        self.declared = Layout(Path("results", plan.config.name))  # before any module's prefix
        self.job_files = JobFiles(plan)
        self._current_tables = set(filter(plan.is_current, plan.jobs))
        self.current_figures = set(filter(self._is_drawn, self.figures))
        self._started = False
        self._write_markers()
        if command.executor == "slurm":
            internals.watch_slurm_jobs(lambda output: self.job_files.folder.name in output)

    def _is_drawn(self, figure: str) -> bool:
        drawing = self.figures[figure]
        tables = [self.plan.layout.tables(table)[0] for table in drawing.tables]
        outputs = list(map(self._on_disk, self.outputs(figure)))
        current = self._current_tables.issuperset(drawing.tables)
        return current and is_drawn(drawing.module, tables, outputs)

    def outputs(self, figure: str) -> list[str]:
        suffixes = self.figures[figure].suffixes
        folder = self.declared.root / ("tables" if suffixes == TABLE else "figures")
        return [str(folder / f"{figure}{suffix}") for suffix in suffixes]

    def caption_file(self, figure: str) -> str:
        """Snakemake takes a caption only from a file."""
        path = Path(".snakemake/ssr", self.plan.config.name, "captions", f"{figure}.rst").absolute()
        write_atomically(path, self.figures[figure].caption.encode())
        return str(path)

    def targets(self, *, everything: bool) -> list[str]:
        """The files that a target asks for. A report asks for all the figures that are current."""
        if self.command.reports:
            return [file for name in self._reportable(everything) for file in self.outputs(name)]
        plan = self.plan
        tables = [name for name in plan.jobs if everything or not plan.config.is_extra(name)]
        files = [str(path) for name in tables for path in self.declared.tables(name)]
        for name, drawing in self.figures.items():
            files += self.outputs(name) if everything or not drawing.extra else []
        return files

    def _reportable(self, warn: bool) -> list[str]:
        advice = "Run `snakemake everything` first."
        if not self.current_figures and self.command.module_config is None:
            raise InputError(f"there is no current figure to report. {advice}")
        left_out = [name for name in self.figures if name not in self.current_figures]
        if warn and left_out:
            print(f"Note: the report lacks {', '.join(left_out)}. {advice}", file=sys.stderr)
        return [name for name in self.figures if name not in left_out]

    def tables_to_make(self) -> list[str]:
        """A current table gets no rule: Snakemake would remake it for having lost its inputs."""
        forces = self.command.forces
        return [name for name in self.plan.jobs if forces or name not in self._current_tables]

    def job_inputs(self, table: str, job: int) -> list[str]:
        flags = (self.job_files.flag(table, other) for other in self.plan.awaited(table, job))
        return [str(self.declared.root / flag) for flag in flags]

    def table_inputs(self, table: str) -> list[str]:
        self._start()
        if table in self._current_tables:
            return []
        flags = (str(self.declared.root / path) for path in self.job_files.flags(table))
        return [self._marker("tables", table), *flags]

    def figure_inputs(self, figure: str) -> list[str]:
        tables = (str(self.declared.tables(table)[0]) for table in self.figures[figure].tables)
        inputs = [*tables, self._marker("figures", figure)]
        if figure in self.current_figures:
            return list(map(ancient, inputs))
        self._start()
        return inputs

    def _marker(self, kind: str, name: str) -> str:
        return f".snakemake/ssr/{self.plan.config.name}/{kind}/{name}.out-of-date"

    def _write_markers(self) -> None:
        """What is stale gets an input that is both different and newer, whatever clocks say."""
        stale: dict[str, tuple[Path, ...]] = {
            self._marker("tables", table): self.declared.tables(table)
            for table in self.plan.jobs.keys() - self._current_tables
        }
        for figure in self.figures:
            marker = self._marker("figures", figure)
            if figure not in self.current_figures:
                stale[marker] = tuple(map(Path, self.outputs(figure)))
            elif not self._on_disk(marker).exists():
                write_atomically(self._on_disk(marker), b"")
        for marker, outputs in stale.items():
            write_atomically(self._on_disk(marker), self.job_files.folder.name.encode())
            now = self._on_disk(marker).stat().st_mtime
            for output in map(self._on_disk, outputs):
                with contextlib.suppress(FileNotFoundError):
                    if output.stat().st_mtime >= now:
                        os.utime(output, (now - 1, now - 1))

    def _start(self) -> None:
        """Prepare for real work. Hooks cannot: a module has none, and --no-hooks skips them."""
        with plain_errors():
            if self._started or not internals.is_executing(self._workflow):
                return
            self._started, until_exit = True, contextlib.ExitStack()
            until_exit.enter_context(self.job_files.written())
            atexit.register(until_exit.close)
            if self.command.quiet:
                until_exit.enter_context(brief_account(self.plan.layout.root))


def _refuse_repeated_options() -> None:
    for spellings in [("--config", "-C"), ("--configfile", "--configfiles")]:
        if sum(word.partition("=")[0] in spellings for word in sys.argv) > 1:
            raise InputError(
                f"{spellings[0]} is given twice, and Snakemake would drop the first. "
                "Put all its values after one."
            )
