"""Telling from `squeue` how jobs have ended, so that none is awaited for ever."""

import contextlib
import subprocess
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path

COMPLETED = "COMPLETED"
_FORGOTTEN, _NO_ANSWER = "squeue no longer lists it", "squeue does not answer"

# For each way to end, the polls in a row that must show it.
_POLLS_TO_BELIEVE = {
    **dict.fromkeys([COMPLETED, "FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY"], 1),
    **dict.fromkeys(["BOOT_FAIL", "DEADLINE"], 1),
    # At some sites a job passes through these on its way back to the queue.
    **dict.fromkeys(["PREEMPTED", "NODE_FAIL", "REVOKED", "SPECIAL_EXIT"], 2),
    _FORGOTTEN: 2,  # a shared file system may be slow to show its flag file
    _NO_ANSWER: 20,  # a controller may be restarting
}
# Reasons for waiting in the queue that time does not cure.
_HOPELESS = {
    "PartitionTimeLimit",
    "QOSMaxWallDurationPerJobLimit",
    "AssocMaxWallDurationPerJobLimit",
    "launch failed requeued held",
}


class Watch:
    def __init__(self) -> None:
        self._polls: Counter[tuple[str, str]] = Counter()  # in a row, by job and state

    def poll(
        self, name: str, clusters: Collection[str], flags: Mapping[str, Path]
    ) -> dict[str, str]:
        """How the jobs that have ended did so, by job id. They all have the same `name`."""
        where = [f"--clusters={','.join(clusters)}"] if clusters else []
        listed = _list_jobs(name, where)
        states = {
            job: _NO_ANSWER if listed is None else listed.get(job, _FORGOTTEN) for job in flags
        }
        self._polls = Counter({seen: self._polls[seen] + 1 for seen in states.items()})
        endings = {}
        for job, state in states.items():
            if state in _HOPELESS:
                _run("scancel", *where, job)
                endings[job] = f"cancelled, since it could never start ({state})"
            elif state in _POLLS_TO_BELIEVE and flags[job].exists():
                endings[job] = COMPLETED
            elif self._polls[job, state] == _POLLS_TO_BELIEVE.get(state):
                endings[job] = state
        return endings


def _list_jobs(name: str, where: list[str]) -> dict[str, str] | None:
    """Each job's state, or else the hopeless reason for which it waits; None if squeue fails."""
    # --all takes in hidden partitions, and --array gives each task of an array a line.
    options = ["--all", "--array", "--states=all", "--noheader", "--format=%i|%T|%r"]
    if (answer := _run("squeue", *options, *where, "--name", name)) is None:
        return None
    rows = (line.strip().split("|") for line in answer.splitlines() if "|" in line)
    return {
        row[0]: row[-1] if row[1] == "PENDING" and row[-1] in _HOPELESS else row[1] for row in rows
    }


def _run(*command: str) -> str | None:
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL, timeout=60)
    return None
