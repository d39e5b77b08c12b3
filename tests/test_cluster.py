"""The workflow on a real SLURM. `.ci/run` starts one; see docs/development.md."""

import os
import re
import subprocess

import pytest
from workspace import SLOW, Workspace, assert_same

from ssr_core import invade, simulate

pytestmark = pytest.mark.skipif(
    not os.environ.get("SSR_TEST_SLURM"),
    reason="needs a SLURM cluster to itself: run under `.ci/slurm.sh run`",
)

# Users keep the defaults, which spare a busy controller.
POLL_OFTEN = "slurm-init-seconds-before-status-checks: 1\nseconds-between-status-checks: 1\n"


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def jobs_of(workspace):
    """(id, state, time limit, memory, partition) of each job, oldest first."""
    rows = slurm("squeue", "-h", "-t", "all", "-S", "i", "-o", "%Z %i %T %l %m %P").splitlines()
    return [row.split()[1:] for row in rows if row.split()[0] == str(workspace.path)]


def on_cluster(path, config):
    workspace = Workspace(path, config)
    with (path / "slurm/config.yaml").open("a") as profile:
        profile.write(POLL_OFTEN)
    return workspace


def test_the_cluster_gives_the_local_table(tmp_path, undisturbed):
    workspace = on_cluster(tmp_path, None)
    (tmp_path / "config/config.yaml").write_text(SLOW + "cells_per_job: 3\n", encoding="utf-16")
    profile = tmp_path / "slurm/config.yaml"
    profile.write_text(
        profile.read_text().replace("# slurm_partition: compute", "slurm_partition: other")
    )
    workspace.run("--profile", "slurm")
    assert_same(workspace.table(), undisturbed)
    # Three jobs of cells, and none for the table.
    assert [(job[1], job[4]) for job in jobs_of(workspace)] == [("COMPLETED", "other")] * 3


def test_a_users_model_is_swept_and_followed_on_the_cluster(tmp_path):
    config = """
    name: test
    runs: 500
    sweeps: {grid: {model: examples/yields.yaml, axes: {V: [10, 20]}}}
    paths: {walk: {model: examples/yields.yaml, until: 5, lattice: 3x3, snapshots: true}}
    """
    workspace, model = on_cluster(tmp_path, config), tmp_path / "examples/yields.yaml"
    workspace.run("--profile", "slurm")
    assert [job[1] for job in jobs_of(workspace)] == ["COMPLETED"] * 2
    alone = invade(model, invader="X", parameters={"V": 10}, runs=500, seed=1)
    assert workspace.table()["events"][0] == alone.events
    assert workspace.table("walk").equals(simulate(model, until=5, lattice="3x3", seed=1))
    assert len(list(tmp_path.glob("results/test/figures/*.png"))) == 2


@pytest.mark.parametrize("ending", ["CANCELLED", "TIMEOUT"])
def test_a_job_that_slurm_ends_keeps_its_cells(tmp_path, undisturbed, ending):
    workspace = on_cluster(tmp_path, None)
    (tmp_path / "mine.yaml").write_text(SLOW, encoding="utf-16")
    arguments = ["--profile", "slurm", "--configfile", "mine.yaml"]
    with workspace.running(*arguments) as snakemake:
        workspace.wait_for_cells(1, snakemake)
        [[job, *_]] = jobs_of(workspace)
        # Hold the job still, as a slow node would, until SLURM gets round to ending it.
        held = re.findall(r"(?m)^(\d+) ", slurm("scontrol", "listpids", job))
        slurm("kill", "-STOP", *held)
        kept = workspace.cells()
        if ending == "CANCELLED":
            slurm("scancel", job)
        else:
            slurm("scontrol", "update", f"JobId={job}", "EndTime=now+1")
        assert snakemake.wait(timeout=400) == 0, (tmp_path / "log").read_text()
    first, retry = jobs_of(workspace)
    assert (first[1], retry[1]) == (ending, "COMPLETED")
    assert retry[2:4] == ["12:00", "1600M"]  # twice the first request
    assert 0 < len(kept) < 8
    assert kept.items() <= workspace.cells().items()
    assert_same(workspace.table(), undisturbed)
