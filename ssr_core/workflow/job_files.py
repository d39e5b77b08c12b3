"""The folder in which one invocation describes its jobs, and they leave their flags.

It is named afresh each time. So an old flag vouches for nothing, and only the store says what is
done.
"""

import contextlib
import fcntl
import pickle
import secrets
import shutil
import socket
import time
from collections.abc import Iterator
from pathlib import Path

from ssr_core.errors import InputError
from ssr_core.files import write_atomically
from ssr_core.sweep import store
from ssr_core.sweep.jobs import Entry, Job
from ssr_core.sweep.plan import Plan

_ENTRY = "table.pickle"  # its jobs share it, since a graph may be large


def read_entry(file: Path) -> Entry:
    entry: Entry = pickle.loads(file.read_bytes())
    return entry


def read_job(flag: Path) -> Job:
    pieces = pickle.loads(flag.with_suffix(".pickle").read_bytes())
    return Job(read_entry(flag.with_name(_ENTRY)), pieces)


class JobFiles:
    """Paths are given from the results folder."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._host = socket.gethostname()
        moment = time.strftime("%Y%m%d-%H%M%S")
        self.folder = Path("jobs", f"{moment}-{secrets.token_hex(2)}@{self._host}")

    def flag(self, table: str, job: int) -> Path:
        suffix = "paths" if table in self.plan.paths else "cells"  # each has a rule of that name
        return self.folder / table / f"{job}.{suffix}"

    def flags(self, table: str) -> list[Path]:
        return [self.flag(table, job) for job in range(len(self.plan.jobs[table]))]

    def description(self, table: str) -> Path:
        return self.folder / table / _ENTRY

    @contextlib.contextmanager
    def written(self) -> Iterator[None]:
        """Claim the results folder, and keep each job where a compute node will find it."""
        # Absolute, since Snakemake leaves its --directory before the end.
        plan, root = self.plan, self.plan.layout.root.absolute()
        root.mkdir(parents=True, exist_ok=True)
        with (root / ".lock").open("a") as lock:
            if self._lock(lock.fileno()):
                self._clear_what_a_kill_left()
            store.discard_damaged(plan.damaged)
            try:
                for table, jobs in plan.jobs.items():
                    contents: dict[Path, object] = {self.description(table): plan.entries[table]}
                    for flag, job in zip(self.flags(table), jobs, strict=True):
                        contents[flag.with_suffix(".pickle")] = job.pieces
                    for path, content in contents.items():
                        write_atomically(root / path, pickle.dumps(content))
                yield
            finally:
                shutil.rmtree(root / self.folder, ignore_errors=True)

    def _lock(self, descriptor: int) -> bool:
        """False where there are no locks. Unlike Snakemake's, this one ends with its process."""
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"another Snakemake is working in {self.plan.layout.root}. Wait for it, or use "
                "another name; `snakemake -n` shows its progress."
            ) from None
        except OSError:
            return False
        return True

    def _clear_what_a_kill_left(self) -> None:
        """Some file systems lock within one host only, so another's files may still be in use."""
        root = self.plan.layout.root
        for folder in root.glob("jobs/*"):
            if folder.name.partition("@")[2] in ("", self._host):
                shutil.rmtree(folder, ignore_errors=True)
        if not any(root.glob("jobs/*")):
            for path in root.rglob(".*.partial"):
                path.unlink(missing_ok=True)
