"""The ways to invoke the workflow, and how it judges what is current."""

import os
import re
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from workspace import REPOSITORY, SLOW, Workspace, assert_same

from ssr_core import InputError
from ssr_core.workflow import internals, slurm
from ssr_core.workflow.profiles import notes_on_hidden_profiles

TINY = "{name: test, runs: 100, sweeps: {grid: {model: examples/yields.yaml, set: {V: 10}}}}"
NO_PROFILE = "--workflow-profile", "none", "--cores", "1"


def planned(output):
    return sorted(set(re.findall(r"(?m)^(?:local)?rule (\w+):", output)) - {"all"})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run from another folder, with neither hooks nor the default profile."""
    workspace = Workspace(tmp_path_factory.mktemp("finished") / "ssr", TINY)
    options = "--snakefile", "ssr/Snakefile", "--directory", "ssr", "--no-hooks"
    workspace.run(*options, *NO_PROFILE, cwd=workspace.path.parent)
    return workspace


@pytest.fixture
def copy(finished, tmp_path):
    """As `cp -r` makes one, with the dates of the files in no useful order."""
    shutil.copytree(finished.path, tmp_path, dirs_exist_ok=True, copy_function=shutil.copy)
    return Workspace(tmp_path, TINY, lay_down=False)


def test_a_finished_run_leaves_nothing_to_do_with_or_without_the_profile(finished, copy):
    os.utime(copy.path / "results/test/figures/grid.png", (0, 0))
    assert "Nothing to be done" in copy.run(*NO_PROFILE)
    assert planned(copy.run("-n", "--forcerun", "draw_grid")) == ["draw_grid"]
    assert not any(finished.path.glob("results/test/jobs/*"))


def test_a_truncated_figure_is_drawn_again(copy):
    figure = copy.path / "results/test/figures/grid.pdf"
    whole = figure.read_bytes()
    figure.write_bytes(whole[:-1])
    assert planned(copy.run()) == ["draw_grid"]
    assert figure.read_bytes() == whole


@pytest.mark.slow
def test_a_figure_of_an_earlier_table_is_stale_however_new_its_date(copy):
    copy.run("results/test/tables/grid.csv", "--config", "seed=2")
    for figure in copy.path.glob("results/test/figures/*"):
        figure.touch()
    assert planned(copy.run("-n", "--config", "seed=2")) == ["draw_grid"]


@pytest.mark.slow
def test_another_directory_finds_the_config_the_model_and_the_stylesheet(finished, tmp_path):
    shutil.copytree(finished.path / "results", tmp_path / "results")
    finished.run("--directory", tmp_path, "--report", tmp_path / "report.html")
    assert "safe center" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("prefix", [None, "inner"])
def test_a_module_takes_the_config_that_it_is_given(tmp_path, prefix):
    workspace = Workspace(tmp_path, lay_down=False)
    workspace.as_module(prefix)
    workspace.run("--cores", "1", "--config", "runs=7")
    assert (tmp_path / "copy.csv").read_text().count(",50,") == 4
    assert "Nothing to be done" in workspace.run("--cores", "1")


@pytest.mark.slow
def test_jobs_and_cores_mean_the_same_on_one_machine(tmp_path):
    workspace = Workspace(tmp_path, SLOW.replace("6000", "3e6"))
    jobs, cores, cluster = (
        workspace.run("-n", *options).count("rule simulate_cells:")
        for options in (["-j", "16"], ["-c", "16"], ["--profile", "slurm"])
    )
    assert jobs == cores > 2 * cluster


@pytest.mark.slow
def test_a_quiet_run_is_brief_and_ends_on_ctrl_c_without_a_traceback(tmp_path):
    workspace = Workspace(tmp_path, SLOW.replace("6000", "30000"))
    with workspace.running("--quiet", "all") as snakemake:
        workspace.wait_for_cells(1, snakemake)
        os.killpg(snakemake.pid, signal.SIGINT)
        assert snakemake.wait(timeout=100)
    lines = (tmp_path / "log").read_text().splitlines()
    assert lines[-1] == "Stopped: interrupted. Finished work is kept in results/test."
    assert len(lines) < 9


@pytest.mark.slow
def test_without_locks_two_runs_at_once_both_succeed(tmp_path, undisturbed):
    workspace = Workspace(tmp_path, SLOW)
    (tmp_path / "sitecustomize.py").write_text(
        "import fcntl\ndef lockf(*_): raise OSError(38, 'no locks')\nfcntl.lockf = lockf\n"
    )
    workspace.environment["PYTHONPATH"] = str(tmp_path)
    with workspace.running("--cores", "1", "--config", "cells_per_job=1") as first:
        workspace.wait_for_cells(1, first)
        os.killpg(first.pid, signal.SIGSTOP)
        workspace.run()
        os.killpg(first.pid, signal.SIGCONT)
        assert first.wait() == 0, (tmp_path / "log").read_text()
    assert_same(workspace.table(), undisturbed)


@pytest.mark.parametrize("target", ["figures", "test"])
def test_make_sets_a_cluster_profile_aside(tmp_path, target):
    for program in ("snakemake", "pytest"):
        (tmp_path / program).write_text('#!/bin/sh\necho "profile $SNAKEMAKE_PROFILE"\n')
        (tmp_path / program).chmod(0o755)
    command = ["make", "-C", REPOSITORY, "-o", "install", target, f"BIN={tmp_path}"]
    environment = os.environ | {"SNAKEMAKE_PROFILE": "slurm"}
    assert "profile none" in subprocess.check_output(command, env=environment, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the user's folder of profiles is elsewhere")
def test_a_hidden_site_profile_is_named(tmp_path, monkeypatch):
    Workspace(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "home"))
    (site := tmp_path / "home/snakemake/slurm").mkdir(parents=True)
    (site / "config.yaml").write_text("default-resources: {slurm_account: lab}")

    def notes(*profiles):
        return " ".join(notes_on_hidden_profiles(list(map(str, profiles)), tmp_path))

    assert f"--profile slurm --profile {site}" in notes("slurm")
    assert notes("slurm", site) == notes(site) == notes() == ""
    (tmp_path / "slurm/config.yaml").write_text("default-resources: {slurm_partition: mine}")
    assert f"hide those of {site}" in notes(site, "slurm")


def test_other_internals_of_snakemake_are_a_plain_error():
    with pytest.raises(InputError, match=r"internals differ .*config_settings.* pip install"):
        internals.read_command(SimpleNamespace())


@pytest.mark.parametrize(
    ("answers", "ending"),
    [
        (["7|PREEMPTED|None", "7|PENDING|Priority", "7|PREEMPTED|None"], None),  # requeued
        (["7|RUNNING|None", "7|PREEMPTED|None", "7|PREEMPTED|None"], "PREEMPTED"),
        ([None, None, "7|RUNNING|None", None], None),
        ([None] * 20, "squeue does not answer"),
        (["", "7|RUNNING|None", "", ""], "squeue no longer lists it"),
    ],
)
def test_a_state_that_may_pass_must_be_seen_again(tmp_path, monkeypatch, answers, ending):
    replies, watch = iter(answers), slurm.Watch()
    monkeypatch.setattr(slurm, "_run", lambda *command: next(replies))
    endings = [watch.poll("name", [], {"7": tmp_path / "receipt"}).get("7") for _ in answers]
    assert endings == [None] * (len(answers) - 1) + [ending]
