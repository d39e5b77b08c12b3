"""Reading and checking configs."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from workspace import REPOSITORY

from ssr_core import InputError
from ssr_core.sweep.config import read_config
from ssr_core.sweep.plan import Plan
from ssr_core.workflow.figures import select_figures

CONFIG = """\
# ε is the cost
name: test
runs: 2000
sweeps:
  grid:
    set: {kappa: 1e-6}
    axes:
      p_x: {from: 0, to: 1.2e-4, points: 5}
      epsilon: [0, 0.05]
"""


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(text=CONFIG, encoding="utf-8", **overrides):
        Path("c.yaml").write_bytes(text.encode(encoding))
        return Plan(read_config([Path("c.yaml")], [f"{k}={v}" for k, v in overrides.items()]), None)

    return make


def identities(plan):
    [sweep] = plan.sweeps["grid"]
    return sweep.method.options.runs, sweep.identities(sweep.cells())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings_do_not_matter(plan, encoding, newline):
    assert identities(plan(CONFIG.replace("\n", newline), encoding)) == identities(plan())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1e-6", "1E-6"),
        ("1e-6", '"0.000001"'),
        ("1.2e-4", "'1.2E-04'"),
        ("2000", '"2000"'),
        ("2000", "2e3"),
        ("[0, 0.05]", "[-0.0,0.05]"),
        ("[0, 0.05]", "[0,0.05]"),
        ("{from: 0, to: 1.2e-4, points: 5}", "[0, 3e-5, 6e-5, 9e-5, 12e-5]"),
        ("runs: 2000", "runs: 2000\t"),
    ],
)
def test_spellings_of_a_number_do_not_matter(plan, old, new):
    assert identities(plan(CONFIG.replace(old, new))) == identities(plan())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("runs: 2000", "runs: 2000\nruns: 10", "line 4: the key 'runs' appears twice"),
        ("    axes:", "\taxes:", "line 7: YAML does not allow a tab"),
        ("0.05", "0,05", "line 9: '0,05' looks like a decimal comma"),
        ("[0, 0.05]", "[0,1, 2]", "line 9: '0,1' looks like a decimal comma"),
        ("1.2e-4", "1,2e-4", "line 8: '1,2e-4' looks like a decimal comma"),
        ("runs: 2000", "job_minutes: 1,5", "line 3: job_minutes: '1,5' is not a number. Use a dec"),
        (" {kappa: 1e-6}", "\n      R: 1,5", "line 7: sweeps.grid.set.R: cannot read '1,5'"),
        ("runs:", "run:", "line 3: run: unknown key 'run'. Did you mean 'runs'?"),
        ("points", "point", "line 8: sweeps.grid.axes.p_x.point: unknown key 'point'. Did you"),
        (
            "    set:",
            "    sets:",
            "line 6: sweeps.grid.sets: unknown key 'sets'. Did you mean 'set'",
        ),
        ("kappa", "kapa", "line 6: sweeps.grid.set.kapa: unknown parameter 'kapa'. Did you"),
        ("epsilon:", "eps:", "line 9: sweeps.grid.axes.eps: unknown parameter 'eps'"),
        ("kappa: 1e-6", "p_x: 0", "p_x is also an axis"),
        ("kappa: 1e-6", "kappa: -1e-6", "sweeps.grid: the model needs kappa > 0"),
        ("kappa: 1e-6", "kappa: .inf", "line 6: sweeps.grid.set.kappa: '.inf' is not finite"),
        ("kappa: 1e-6", "b: 1e-6/epsilon", "sweeps.grid.set.b: is not finite in every cell"),
        ("kappa: 1e-6", "kappa: r, r: 1e-6", "r is itself being set"),
        ("0.05", "1", "needs epsilon < 1; here epsilon = 1"),
        ("0.05", "0.99", "resident population of X must have between 2"),
        ("0.05", "0", "a value is repeated"),
        ("0.05", "nan", "line 9: sweeps.grid.axes.epsilon.2: 'nan' is not finite"),
        ("from: 0, to: 1.2e-4", "from: 2e-4, to: 3e-4", "growth is unbounded"),
        ("points: 5", "points: 5, scale: log", "a log scale needs"),
        ("points: 5", "points: 1e12", "2,000,000,000,000 cells are over the limit of 250,000"),
        ("runs: 2000", "runs: 1e12", "jobs are over the limit"),
        ("runs: 2000", "runs: 0", "line 3: runs: should be greater than or equal to 1"),
        ("runs: 2000", "cells_per_job: 0", "Give a number of cells, or auto"),
        ("name: test\n", "", "the key 'name' is missing"),
        ("  grid:", "  ../grid:", "'../grid' cannot name a folder or file"),
        ("runs: 2000", "runs: &loop [*loop]", "over the limit"),
    ],
)
def test_a_mistake_is_named_with_its_line(plan, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(CONFIG.replace(old, new))


@pytest.mark.parametrize("name", ["..", "../x", "/tmp/x", "a/b", "a\\b", ".", "", "{x}", "a\n"])
def test_a_name_cannot_leave_the_results_folder(plan, name):
    with pytest.raises(InputError, match=r"--config: name: .* cannot name a folder"):
        plan(name=json.dumps(name))


def test_overrides_merge_and_null_removes(plan):
    changes = "{grid: {axes: {p_x: {points: 3}, epsilon: null}, lattice: null}}"
    [sweep] = plan(name=7, runs=10, sweeps=changes).sweeps["grid"]
    assert (sweep.method.options.runs, sweep.axes) == (10, {"p_x": [0, 6e-5, 1.2e-4]})


def test_a_log_axis_meets_round_numbers(plan):
    text = CONFIG.replace("from: 0, to: 1.2e-4", "from: 1e-8, to: 1e-4, scale: log")
    assert plan(text).sweeps["grid"][0].axes["p_x"] == [1e-8, 1e-7, 1e-6, 1e-5, 1e-4]


def test_a_file_without_sweeps_changes_the_papers_config(tmp_path, monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    (tmp_path / "fewer.yaml").write_text("runs: 5")
    data = read_config([tmp_path / "fewer.yaml"], []).data
    assert (data["name"], data["runs"], "fig2" in data["sweeps"]) == ("paper", "5", True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("{fig2: {axes: {R: [1, 2]}}}", "fig2 .* needs the axes p_x, epsilon"),
        ("{fig2: {set: {R: 1}}}", "fig2 .* needs one value of R"),
        ("{fig3_theory: {lattice: 3x3}}", "fig3 .* needs one lattice"),
        ("{fig5_xy: {method: ssa}}", "fig5 .* needs the method theory"),
    ],
)
def test_a_figure_that_would_mislead_is_left_out(tmp_path, monkeypatch, change, message):
    monkeypatch.chdir(tmp_path)
    document = read_config([REPOSITORY / "config/quick.yaml"], [f"sweeps={change}"])
    figures, notes = select_figures(Plan(document, None))
    assert re.search(message, " ".join(notes))
    assert f"ssr_core.paper.figures.{message[:4]}" not in [one.module for one in figures.values()]


def test_a_parameter_that_nothing_uses_does_not_enter_a_cell(plan):
    def with_(settings):
        return plan(CONFIG.replace("    set: {kappa: 1e-6}", settings))

    assert identities(with_("    set: {m: 1e-3, D: 1}")) == identities(plan())
    spatial = "    lattice: 2x2\n    set: {m: %s}"
    assert identities(with_(spatial % "1e-3")) != identities(with_(spatial % "2e-3"))
    [job] = plan(CONFIG + "      m: [1, 2, 3]\n").jobs["grid"]
    assert len(job.pieces) == 10


def test_a_stand_in_is_near_its_cell_and_the_corners_stand_for_themselves(plan):
    text = CONFIG.replace("points: 5", "points: 60").replace(
        "[0, 0.05]", "{from: 0, to: 0.1, points: 40}"
    )
    stand_ins = plan(text, runs=1).sweeps["grid"][0].stand_ins(0.1)
    assert 100 < len(set(stand_ins)) <= 240
    assert {0, 39, 2360, 2399} <= set(stand_ins)
    assert np.abs(np.subtract(divmod(stand_ins, 40), divmod(np.arange(2400), 40))).max() <= 3
