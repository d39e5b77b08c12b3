"""Compiled kernels on disk."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys, ssr_core
print(ssr_core.invade(invader="X", seed=1, progress=False).events, "numba" in sys.modules)
"""


def start(cache, **environment):
    environment = os.environ | {"SSR_CACHE_DIR": str(cache)} | environment
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    """The result, and whether the process had to compile."""
    events, compiled = process.communicate()[0].split()
    return events, compiled == "True"


@pytest.mark.slow
def test_a_shared_cache_survives_a_rush_mixed_cpus_and_damage(tmp_path):
    cpus = [{}, {"NUMBA_CPU_NAME": "generic"}]
    rush = [start(tmp_path, **cpu) for cpu in cpus * 3]
    [answer] = {finish(process)[0] for process in rush}
    assert len(list(tmp_path.iterdir())) == 2
    assert [finish(start(tmp_path, **cpu)) for cpu in cpus] == [(answer, False)] * 2

    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-100])
    assert [finish(start(tmp_path)) for _ in range(2)] == [(answer, True), (answer, False)]


def test_a_cache_that_cannot_be_written_only_costs_a_compile(tmp_path):
    (tmp_path / "file").touch()  # no folder can be made under a file, even by root
    assert finish(start(tmp_path / "file" / "cache"))[1]
