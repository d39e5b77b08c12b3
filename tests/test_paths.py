"""Paths through time, against distributions that are known exactly."""

import itertools
import math
import os

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from ssr_core import InputError, closed_forms, invade, simulate
from ssr_core.problem.lattices import Lattice

MORE = 4 if os.environ.get("CI") else 1
SHAPES = ["ring:5", "3x4", "hex:3x4", "2x3x4"]


def paths(*arguments, **settings):
    return simulate(*arguments, **{"seed": 1, "progress": False, **settings})


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) < 4 * stats.sem(values)


def assert_moments(values, mean, variance):
    assert_mean(values, mean)
    assert_mean((values - mean) ** 2, variance)


def final(table):
    return table[table["time"] == table["time"].max()]


def birth_death_moments(birth, death, start, time):
    growth = math.exp((birth - death) * time)
    return start * growth, start * (birth + death) / (birth - death) * growth * (growth - 1)


@pytest.fixture
def birth_death(model_file):
    extra = "initial: {X: 5, Y: 2}\ndispersal: {X: 0.7}"
    return model_file(("X -> 2 X", "X"), ("X -> 0", "1.3*X"), ("0 -> Y", "2"), extra=extra)


@pytest.mark.parametrize(("method", "step"), [("ssa", None), ("sde", 0.005)])
def test_birth_death_and_immigration_have_their_known_moments(birth_death, method, step):
    table = paths(birth_death, until=2, samples=3, runs=20_000 * MORE, method=method, step=step)
    for time, rows in table[table["time"] > 0].groupby("time"):
        assert_moments(rows["X"], *birth_death_moments(1, 1.3, 5, time))
        assert_moments(rows["Y"], 2 + 2 * time, 2 * time)


@pytest.mark.parametrize("lattice", ["ring:3", "hex:4x4"])
@pytest.mark.slow
def test_a_lattice_total_is_a_sum_of_birth_death_processes(birth_death, lattice):
    table = paths(birth_death, until=1.5, samples=2, runs=10_000 * MORE, lattice=lattice)
    start = 5 * Lattice.parse(lattice).patches
    assert_moments(final(table)["X"], *birth_death_moments(1, 1.3, start, 1.5))


@pytest.mark.slow
def test_two_crowded_patches_follow_their_master_equation(model_file):
    # Rates differ a hundredfold between states, so slots are topped up and issued afresh.
    model = model_file(
        ("X -> 2 X", "3*X*(4 - min(X, 4))"),
        ("X -> 0", "X^3/2"),
        extra="dispersal: {X: 0.3}\ninitial: {X: 1}",
    )
    states = list(itertools.product(range(13), repeat=2))
    generator = np.zeros((len(states),) * 2)
    for state, (here, there) in itertools.product(states, [(0, 1), (1, 0)]):
        x = state[here]
        for rate, own, other in [
            (3 * x * max(4 - x, 0), 1, 0),
            (x**3 / 2, -1, 0),
            (0.6 * x, -1, 1),
        ]:
            target = np.add(
                state, own * np.eye(2, dtype=int)[here] + other * np.eye(2, dtype=int)[there]
            )
            if tuple(target) in states:
                generator[states.index(state), states.index(tuple(target))] += rate
    generator -= np.diag(generator.sum(axis=1))
    chances = linalg.expm(0.4 * generator)[states.index((1, 1))]
    runs = 40_000 * MORE
    totals = final(paths(model, until=0.4, samples=2, runs=runs, lattice="ring:2"))["X"]
    for total, chance in enumerate(np.bincount(np.sum(states, axis=1), chances)[:8]):
        assert abs((totals == total).mean() - chance) < 4 * math.sqrt(chance * (1 - chance) / runs)


@pytest.mark.parametrize(("lattice", "degree"), list(zip(SHAPES, [2, 4, 6, 6], strict=True)))
def test_lattices_are_regular_and_symmetric(lattice, degree):
    shape = Lattice.parse(lattice)
    neighbours = shape.neighbours()
    edges = sorted((patch, int(end)) for patch, ends in enumerate(neighbours) for end in ends)
    assert neighbours.shape == (shape.patches, degree)
    assert edges == sorted((end, patch) for patch, end in edges)
    assert Lattice.parse(shape.label) == Lattice.from_list(shape.to_list()) == shape


def test_a_hexagon_shares_two_neighbours_with_each_of_its_own():
    neighbours = Lattice.parse("hex:5x6").neighbours()
    assert [len(set(neighbours[7]) & set(neighbours[n])) for n in neighbours[7]] == [2] * 6


@pytest.mark.parametrize(
    ("lattice", "method"), [*itertools.product(SHAPES, ["ssa", "sde", "ode"]), ("150x150", "ssa")]
)
@pytest.mark.slow
def test_walkers_spread_from_one_patch_as_the_laplacian_says(model_file, tmp_path, lattice, method):
    model = model_file(("X -> X", "0"), extra="dispersal: {X: 0.25}")
    count, folder = 400_000, tmp_path / "snapshots"
    step = {"step": 1e-3} if method == "sde" else {}
    settings = {"start": {"X": count, "Y": 1}, "invader": "X", "method": method, **step}
    table = paths(model, until=1, samples=2, lattice=lattice, snapshots=folder, **settings)
    neighbours = Lattice.parse(lattice).neighbours()
    chances = term = np.eye(1, len(neighbours))[0]
    for order in range(1, 30):  # the series of the exponential
        term = 0.25 * (term[neighbours].sum(axis=1) - neighbours.shape[1] * term) / order
        chances = chances + term
    found, likely = final(pd.read_parquet(folder))["X"].to_numpy(), chances > 1e-4
    allowed = 1e-6 * count if method == "ode" else 4 * np.sqrt(count * chances[likely])
    assert (abs(found - count * chances)[likely] < allowed).all()
    assert table["X"].tolist() == pytest.approx([count] * 2, rel=1e-8)


@pytest.mark.parametrize(
    ("method", "lattice"),
    [*itertools.product(["ssa", "sde", "ode"], [None, "3x3"]), ("reduced", None)],
)
def test_sampling_threads_and_further_runs_never_change_a_path(method, lattice):
    settings = {"method": method, "lattice": lattice, "start": {"X": 30, "Y": 20}}
    coarse = paths(until=3e5, samples=4, runs=2, threads=1, **settings)
    fine = paths(until=6e5 if method != "ode" else 3e5, samples=1303, runs=3, threads=2, **settings)
    shared = coarse[["run", "time"]].merge(fine)
    pd.testing.assert_frame_equal(shared, coarse, check_exact=method != "ode", rtol=1e-13)


@pytest.mark.parametrize("method", ["ssa", "sde", "reduced"])
def test_replicates_and_seeds_differ(method):
    first, second = (
        paths("lotka_volterra", until=3, runs=30, method=method, seed=seed) for seed in (1, 2)
    )
    runs = pd.concat(
        [table.pivot(index="run", columns="time", values="X") for table in (first, second)]
    )
    assert not runs.duplicated().any()


def test_the_sde_is_absorbed_at_zero_and_never_negative():
    table = paths(until=2e6, samples=400, runs=60, method="sde", start={"X": 2, "Y": 2})
    assert table[["X", "Y", "Q"]].min().min() == 0
    lost = (table["X"] == 0).groupby(table["run"]).cummax()
    assert 0 < lost.mean() < 1
    assert (table["X"][lost] == 0).all()


@pytest.mark.slow
def test_the_sde_keeps_the_mean_of_a_species_that_is_mostly_absent(model_file):
    # Clipping at zero would give five times as much.
    model = model_file(("0 -> X", "0.06"), ("X -> 0", "X"), extra="initial: {X: 0}")
    assert_mean(final(paths(model, until=12, samples=2, runs=20_000, method="sde"))["X"], 0.06)


@pytest.mark.slow
def test_halving_the_step_halves_the_sdes_error(model_file):
    # So many that the noise is far below the error.
    model = model_file(("X -> 0", "X"), extra="initial: {X: 1e12}")
    errors = [
        final(paths(model, until=2, method="sde", step=step))["X"].item() / 1e12 - math.exp(-2)
        for step in (0.04, 0.02, 0.01)
    ]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([2, 2], rel=0.02)


@pytest.mark.parametrize(("lattice", "patches"), [(None, 1), ("ring:3", 3)])
@pytest.mark.slow
def test_the_sde_fixes_a_neutral_mutant_with_its_share(lattice, patches):
    neutral = {"R": 3, "c1": 1, "epsilon": 0, "m": 0.2}
    settings = {"parameters": neutral, "lattice": lattice, "runs": 20_000, "seed": 1}
    estimate = invade("lotka_volterra", invader="X", method="sde", progress=False, **settings)
    assert abs(estimate.probability - 1 / (9 * patches)) < 4 * estimate.standard_error
    assert "SDE with step 0.02" in estimate.approximation


@pytest.mark.parametrize("turnover", [0, 1.5])
@pytest.mark.slow
def test_the_reduced_sde_fixes_as_the_closed_form_says(turnover):
    question = {
        "parameters": {"R": 4, "epsilon": 0.1, "turnover": turnover},
        "start": {"X": 6, "Y": 9},
    }
    table = paths(
        "lotka_volterra", until=1e4, samples=2, runs=10_000 * MORE, method="reduced", **question
    )
    end = final(table)
    assert (end["X"] * end["Y"] == 0).all()
    theory = invade("lotka_volterra", invader="X", method="theory", **question)
    assert_mean(end["X"] > 0, theory.probability)


def test_the_ode_is_logistic_and_ends_at_the_resident():
    table = paths("lotka_volterra", until=8, method="ode", start={"Y": 5}, runs=7)
    assert table["Y"].to_numpy() == pytest.approx(100 / (1 + 19 * np.exp(-table["time"])), rel=1e-7)
    end = final(paths(until=3e7, method="ode", start={"X": 1}, lattice="30x30"))
    assert end["X"].item() == pytest.approx(900 * closed_forms().n_x)
    assert table.attrs["provenance"]["approximation"] == "deterministic limit"


def test_the_ode_passes_kinks_at_zero(model_file):
    # X is used up at time 4, and Y's source opens at time 2.
    model = model_file(("X -> 0", "sqrt(X)"), ("0 -> Y", "max(1 - X, 0)"))
    end = final(paths(model, until=10, method="ode", start={"X": 4}))
    assert (end["X"].item(), end["Y"].item()) == pytest.approx((0, 4 / 3 + 6), abs=1e-6)


def test_the_ode_recovers_from_a_deep_dip(model_file):
    # Y poisons X, which falls to 1e-28 before Y has decayed.
    reactions = ("Y -> 0", "Y/10"), ("X -> 0", "X*Y + X^2/1000"), ("X -> 2 X", "X")
    table = paths(model_file(*reactions), until=250, method="ode", start={"X": 100, "Y": 10})
    assert table["X"].min() < 1e-25
    assert final(table)["X"].item() == pytest.approx(1000)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"until": 0}, "until: should be greater than 0"),
        ({"samples": 1}, "samples: should be greater than or equal to 2"),
        ({"step": 0.1}, "takes no step"),
        ({"method": "reduced", "lattice": "2x2"}, "for one patch"),
        ({"runs": 10**7}, "over the limit"),
        ({"lattice": "hex:4"}, "cannot read the lattice"),
        ({"start": {"Z": 1}}, "unknown species 'Z'"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        paths(**{"until": 1, **settings})


def test_the_default_max_events_suits_the_largest_lattices():
    assert len(paths(until=1, samples=2, lattice="1001x1000", method="ode")) == 2
