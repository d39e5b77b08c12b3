"""Finished work is never lost, and never reused when it should not be."""

import os
import shutil
import signal
import time

import pytest
from workspace import SLOW, Workspace, assert_same, private_mounts, simulating_children

FAST = """
name: test
runs: 500
sweeps:
  grid:
    axes: {p_x: {from: 0, to: 6e-5, points: 3}, epsilon: [0, 0.03]}
"""


def assert_resumes(workspace, undisturbed):
    """The rerun keeps every stored cell as it is, adds the rest, and ends with the same table."""
    kept = workspace.cells()
    assert 0 < len(kept) < 8
    workspace.run()
    assert kept.items() <= workspace.cells().items()
    assert len(workspace.cells()) == 8
    assert_same(workspace.table(), undisturbed)


@pytest.mark.slow
def test_cells_survive_kill_9_of_their_job(tmp_path, undisturbed):
    workspace = Workspace(tmp_path, SLOW)
    with workspace.running() as snakemake:
        workspace.wait_for_cells(1, snakemake)
        for child in simulating_children(snakemake):
            child.kill()
        assert snakemake.wait() == 1
    assert_resumes(workspace, undisturbed)


@pytest.mark.slow
def test_cells_survive_kill_9_of_snakemake(tmp_path, undisturbed):
    workspace = Workspace(tmp_path, SLOW)
    with workspace.running() as snakemake:
        workspace.wait_for_cells(2, snakemake)
        os.killpg(snakemake.pid, signal.SIGSTOP)
        stored = len(workspace.cells())
        assert f"(total) 8 0 {stored} 1 " in " ".join(workspace.run("-n", "-q").split())
        assert "another Snakemake is working" in workspace.run(status=2)
    assert_resumes(workspace, undisturbed)


@pytest.mark.slow
def test_cells_survive_a_full_disk(tmp_path, undisturbed):
    workspace = Workspace(tmp_path, SLOW)
    store = tmp_path / "results/test/cells"
    store.mkdir(parents=True)
    script = 'mount -t tmpfs -o size=12k none "$0" && "$@"; s=$?; cp -r "$0" saved; exit $s'
    output = workspace.run(prefix=[*private_mounts(), "sh", "-c", script, store], status=1)
    assert "No space left on device" in output
    shutil.copytree(tmp_path / "saved", store, dirs_exist_ok=True)
    assert_resumes(workspace, undisturbed)


@pytest.mark.slow
def test_damaged_cells_and_tables_are_made_again(tmp_path):
    workspace = Workspace(tmp_path, FAST)
    workspace.run()
    expected, (cut, flipped, *others) = workspace.table(), workspace.cells().items()
    cut[0].write_bytes(cut[0].read_bytes()[:-20])
    data = bytearray(flipped[0].read_bytes())
    data[100] ^= 1
    flipped[0].write_bytes(data)
    assert workspace.run().count("Damaged") == 2
    assert set(others) <= workspace.cells().items()
    assert_same(workspace.table(), expected)

    (tmp_path / "results/test/tables/grid.parquet").write_bytes(b"PAR1")
    assert "simulate_cells" not in workspace.run()
    assert_same(workspace.table(), expected)


@pytest.mark.slow
def test_a_wider_grid_and_more_runs_add_only_what_is_new(tmp_path):
    final = FAST.replace("to: 6e-5, points: 3", "to: 9e-5, points: 4").replace("500", "800")
    fresh, workspace = Workspace(tmp_path / "fresh", final), Workspace(tmp_path / "grown", FAST)
    fresh.run()
    workspace.run()
    kept = workspace.cells()
    workspace.configure(final)
    workspace.run()
    assert kept.items() <= workspace.cells().items()
    added = sorted(path.name.split(".")[1] for path in workspace.cells().keys() - kept.keys())
    assert added == ["0-800"] * 2 + ["500-800"] * 6
    assert_same(workspace.table(), fresh.table())


@pytest.mark.slow
def test_nothing_stale_is_reused_even_without_snakemakes_records(tmp_path):
    workspace = Workspace(tmp_path, FAST + "    model: model.yaml\n")
    package, model = workspace.own_package(), tmp_path / "model.yaml"
    original = (package / "paper/models/public_good.yaml").read_text()
    model.write_text(original)

    def events(*arguments):
        shutil.rmtree(tmp_path / ".snakemake", ignore_errors=True)
        workspace.run(*arguments)
        return list(workspace.table()["events"])

    first = events()
    ahead = time.time() + 600  # as if the results were on a server with a fast clock
    for table in tmp_path.glob("results/test/tables/grid.*"):
        os.utime(table, (ahead, ahead))
    assert events("--config", "seed=2") != first
    assert events("--config", "sweeps={grid: {set: {R: 1.5}}}") != first
    model.write_text(original.replace("delta*Q", "3*delta*Q"))
    assert events() != first
    model.write_text(original)
    stored = workspace.cells()
    assert events() == first  # going back finds the old cells, but must not keep the newer table
    assert workspace.cells() == stored

    streams, versions = package / "kernels/streams.py", package / "methods/ssa.py"
    streams.write_text(streams.read_text() + "# A comment.\n")
    assert "Nothing to be done" in workspace.run()
    streams.write_text(streams.read_text().replace("return s0 + s3", "return s0 + s2"))
    versions.write_text(
        versions.read_text().replace('("ssa")', '("ssa", ("its streams changed",))')
    )
    assert "6 stored cells of grid are computed again, since its streams" in workspace.run("-n")
    assert events() != first
    assert stored.items() < workspace.cells().items()
