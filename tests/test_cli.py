"""The `ssr` command, run as a user runs it."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ssr_core
from ssr_core import cli, methods

SSR = str(Path(sys.executable).with_name("ssr"))


def run(*arguments, **environment):
    done = subprocess.run(
        [SSR, *map(str, arguments)], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    ("command", "names"), [("invade", methods.FOR_INVASIONS), ("simulate", methods.FOR_PATHS)]
)
def test_the_help_names_every_method(command, names):
    assert set(names) <= set(re.findall(r"\w+", run(command, "--help").stdout))


@pytest.mark.parametrize("name", methods.FOR_INVASIONS)
def test_an_approximation_is_labelled_in_print_and_in_figures(name):
    question = {"model": "lotka_volterra", "parameters": {"R": 3}, "runs": 10, "seed": 1}
    result = ssr_core.invade(invader="X", method=name, **question)
    assert (f"approximate: {result.approximation}" in str(result)) == bool(result.approximation)
    assert ("approximate" in methods.FOR_INVASIONS[name].title) == bool(result.approximation)


def test_json_is_the_python_result():
    arguments = ["--invader", "X", "--set", "p_x=1e-4", "--runs", "3e3", "--seed", 5, "--json"]
    printed = json.loads(run("invade", *arguments).stdout)
    assert (
        printed
        == ssr_core.invade(invader="X", parameters={"p_x": 1e-4}, runs=3000, seed=5).to_dict()
    )
    promised = "probability standard_error ci_low ci_high runs fixed unfinished events"
    assert all(printed[key] is not None for key in promised.split())
    assert printed["start"] == {"X": 1, "Y": 27, "Q": 0}


@pytest.mark.parametrize("command", ["invade --runs 50 --json", "simulate --until 1e5"])
@pytest.mark.slow
def test_a_method_in_capitals_and_a_seed_with_an_exponent_are_read(command):
    typed, plain = (
        run(*command.split(), "--method", method, "--seed", seed).stdout
        for method, seed in [("SSA", "1e3"), ("ssa", 1000)]
    )
    assert typed == plain


def test_an_unseeded_result_reports_the_seed_that_repeats_it():
    first = ssr_core.invade(invader="X")
    assert ssr_core.invade(invader="X", seed=first.seed) == first
    assert ssr_core.invade(invader="X").seed != first.seed


@pytest.mark.parametrize(
    ("arguments", "verdict"),
    [
        ("--runs 20000 --seed 1", "X is favoured."),
        ("--set p_x=0 --seed 1", "Y is favoured."),
        (
            "--runs 10 --seed 1",
            "The data cannot tell who is favoured. Run it again with --runs 1e+03, or with "
            "--method auto, which is often far quicker.",
        ),
        ("--method theory", "By the approximate theory, X is favoured."),
    ],
)
def test_both_directions_end_in_a_verdict(arguments, verdict):
    assert run("invade", *arguments.split()).stdout.splitlines()[-1] == verdict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--set epsilom=0.1", "Did you mean 'epsilon'?"),
        ("--set delta=-1", "needs delta > 0; here delta = -1"),
        ("--set r=nan", "r: 'nan' is not finite"),
        ("--set r=0,5", "Use a decimal point: 0.5"),
        ("--set epsilon=1", "needs epsilon < 1"),
        ("--set R=0.5", "resident population of Y must have between 2"),
        ("--set p_x=1.3e-4", "growth is unbounded unless p_x*r < kappa*delta"),
        ("--set p_x", "Write NAME=VALUE"),
        ("--set R=1 --set R=2", "R is given twice"),
        ("--invader Q", "Q is a species, not a phenotype"),
        ("--invader X --start X=1,Z=3", "unknown species 'Z'"),
        ("--invader X --start X=1", "Y is 0"),
        ("--invader X --start X=1.5,Y=2", "not a whole number"),
        ("--lattice 4", "as in 4x4"),
        ("--lattice 3000x3000", "over the limit"),
        ("--lattice 4x4 --set m=0", "a phenotype must disperse"),
        ("--runs 0", "runs: should be greater than or equal to 1"),
        ("--seed -1", "seed: should be greater than or equal to 0"),
        ("--method guess", "unknown method 'guess'. Choose from: ssa, auto, martingale"),
        ("--start X=1,Y=27", "this start suits one phenotype"),
        ("--start stationary", "Give counts by name, or quasi_stationary"),
        ("--start quasi_stationary --method theory", "theory has no quasi-stationary start"),
        ("--method exact --set R=5", "over its limit of 2,500,000. Use the method martingale"),
        ("--method exact --lattice 2x2", "exact would need about"),
        ("--method exact --precision 1e-3", "takes no precision"),
        ("--precision 0", "precision: should be greater than 0"),
        ("--critical eps", "Did you mean 'epsilon'?"),
        ("--critical p_x", "say where to look for p_x"),
        ("--critical epsilon --between 0.1,0", "Give a low and a high value"),
        ("--critical epsilon --set epsilon=0", "cannot be set"),
        ("public_god", "Did you mean 'public_good'?"),
        ("--step 0.1", "takes no step"),
        ("simulate --until 1 --out paths.txt", "End it in .csv or .parquet"),
        ("simulate --until 1,5", "Use a decimal point"),
        ("reduce --cost eps", "Did you mean 'epsilon'?"),
        ("convert public_good model.xml --level 1", "Choose 2 or 3"),
    ],
)
def test_a_mistake_exits_2_with_one_message(arguments, message, monkeypatch, capsys):
    command = [] if arguments.startswith(("simulate", "reduce", "convert")) else ["invade"]
    monkeypatch.setattr(sys, "argv", ["ssr", *command, *arguments.split()])
    with pytest.raises(SystemExit) as exit:
        cli.main()
    printed = capsys.readouterr()
    assert (exit.value.code, printed.out, printed.err.count("\n")) == (2, "", 1)
    assert message in printed.err


@pytest.mark.parametrize("case", ["well mixed", "lattice", "exp and log", "scored"])
@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_bits(case, model_file):
    curved = model_file(
        ("X -> 2 X", "X*exp(-(X + Y)/9)^0.7"),
        ("Y -> 2 Y", "Y/log(2 + X + Y)"),
        ("X -> 0", "X/2"),
        ("Y -> 0", "Y/2"),
    )
    arguments = {
        "well mixed": [],
        "lattice": ["--lattice", "3x3", "--set", "R=1", "--set", "p_x=5e-5"],
        "exp and log": [curved, "--start", "X=3,Y=3"],
        "scored": [
            "--method",
            "martingale",
            "--lattice",
            "2x2",
            "--set",
            "R=1",
            "--set",
            "p_x=5e-5",
        ],
    }[case] + ["--seed", 3, "--json"]
    native = run("invade", *arguments, "--threads", 2).stdout
    assert run("invade", *arguments, "--threads", 1, NUMBA_CPU_NAME="generic").stdout == native


@pytest.mark.slow
def test_simulate_writes_what_python_gives(tmp_path):
    arguments = [
        "simulate",
        "lotka_volterra",
        "--until",
        0.3,
        "--samples",
        4,
        "--runs",
        2,
        "--seed",
        1,
    ]
    expected = ssr_core.simulate("lotka_volterra", until=0.3, samples=4, runs=2, seed=1)
    assert list(expected) == ["run", "time", "X", "Y"]
    assert expected["time"].tolist() == [0, 0.1, 0.2, 0.3] * 2
    for name, read in [("a.csv", pd.read_csv), ("a.parquet", ssr_core.read_table)]:
        assert "(exact; seed 1)" in run(*arguments, "--out", tmp_path / name).stderr
        pd.testing.assert_frame_equal(read(tmp_path / name), expected)


@pytest.mark.parametrize("method", ["ssa", "sde"])
@pytest.mark.slow
def test_a_generic_cpu_follows_the_same_path(method):
    arguments = [
        "simulate",
        "--lattice",
        "hex:3x3",
        "--until",
        3e5,
        "--seed",
        1,
        "--method",
        method,
    ]
    assert run(*arguments).stdout == run(*arguments, NUMBA_CPU_NAME="generic").stdout


@pytest.mark.slow
def test_reduce_prints_the_python_result():
    printed = json.loads(run("reduce", "--set", "p_x=1e-4", "--seconds", 0, "--json").stdout)
    assert printed == ssr_core.reduce(parameters={"p_x": 1e-4}, seconds=0).to_dict()


@pytest.mark.slow
def test_long_work_shows_progress_and_stops_on_ctrl_c():
    command = [SSR, "invade", "--lattice", "4x4", "--runs", "1e9", "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job would pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as ssr:
        try:
            assert "of 2,000,000,000 runs" in ssr.stderr.readline()
            ssr.send_signal(signal.SIGINT)
            out, err = ssr.communicate(timeout=60)
        finally:
            ssr.kill()
    assert (ssr.returncode, out) == (130, "")
    assert "Traceback" not in err


def test_help_imports_nothing_heavy():
    imported = run("--help", PYTHONPROFILEIMPORTTIME="1").stderr
    assert "typer" in imported
    assert not any(name in imported for name in ("numba", "numpy", "dask", "matplotlib"))


def test_every_public_name_exists():
    assert [getattr(ssr_core, name).__name__ for name in ssr_core.__all__] == ssr_core.__all__
