"""Faults that users of other simulators have met, under each of our methods."""

import math

import pytest
from scipy import stats

from ssr_core import InputError, invade, simulate

START = {"X": 3, "Y": 3}
WAYS = {
    "invade": lambda m, start=START, **k: invade(m, invader="X", start=start, runs=50, **k),
    "invade on a lattice": lambda m, **k: WAYS["invade"](m, lattice="2x2", **k),
    "invade by the SDE": lambda m, **k: WAYS["invade"](m, method="sde", **k),
    "simulate": lambda m, **k: simulate(m, until=100, start=START, runs=5, **k),
    "simulate a lattice": lambda m, **k: WAYS["simulate"](m, lattice="hex:3x3", **k),
    "simulate the SDE": lambda m, **k: WAYS["simulate"](m, method="sde", **k),
    "simulate the ODE": lambda m, **k: WAYS["simulate"](m, method="ode", **k),
}
INVASIONS, PATHS = list(WAYS)[:3], list(WAYS)[3:]


@pytest.fixture
def ask(model_file):
    def run(way, *reactions, **settings):
        model = model_file(
            *reactions, species="X, Y, Z", extra="dispersal: {X: d}\nparameters: {d: 1e-9}"
        )
        return WAYS[way](model, seed=1, progress=False, **settings)

    return run


@pytest.mark.parametrize("way", ["invade", "simulate"])
def test_x_plus_x_is_2_x(ask, way):
    first, second = (
        ask(way, (pair, "X*(X - 1)/9"), ("X -> 2 X", "X"), ("Y -> 0", "Y"))
        for pair in ("X + X -> 0", "2 X -> 0")
    )
    assert first.equals(second) if way == "simulate" else first == second


@pytest.mark.parametrize("method", ["ssa", "sde"])
@pytest.mark.slow
def test_a_species_used_only_in_a_rate_is_followed(model_file, method):
    # Y decays, and X is made at a rate that Y sets without taking part.
    model = model_file(("0 -> X", "Y"), ("Y -> 0", "Y"), extra="initial: {Y: 40}")
    table = simulate(model, until=30, samples=2, runs=3000, method=method, seed=1, progress=False)
    made = table["X"][1::2]
    assert abs(made.mean() - 40) < 4 * stats.sem(made)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.slow
def test_a_reaction_never_fires_without_its_reactants(ask, way):
    with pytest.raises(InputError, match=r"'Z -> 0' is .* zero with (fewer than 1|no) Z"):
        ask(way, ("X -> 2 X", "X/10"), ("Z -> 0", "max(X - 4, 0)"))


@pytest.mark.parametrize(
    ("way", "rate"),
    [(way, rate) for way in WAYS for rate in ("sqrt(5.5 - X)", "exp(X^4)*1e-300")]
    + [(way, "5.5 - X") for way in WAYS if "ODE" not in way],  # the ODE takes net rates
)
@pytest.mark.slow
def test_a_negative_undefined_or_overflowing_rate_is_an_error(ask, way, rate):
    with pytest.raises(InputError, match=r"the rate of 'Z -> Z' is .* a rate must be finite"):
        ask(way, ("X -> 2 X", "X/10"), ("0 -> Z", "max(1 - Z, 0)*1e3"), ("Z -> Z", f"Z*({rate})"))


@pytest.mark.parametrize("way", PATHS)
@pytest.mark.slow
def test_a_path_whose_rates_all_reach_zero_goes_on_to_the_end(ask, way):
    end = ask(way, ("X -> Z", "X")).iloc[-1]
    assert (end["time"], end["X"], end["Z"]) == pytest.approx((100, 0, end["Y"]), abs=1e-6)


@pytest.mark.parametrize("way", ["invade", "invade by the SDE"])
@pytest.mark.slow
def test_an_invasion_whose_rates_all_reach_zero_is_unfinished(ask, way):
    estimate = ask(way, ("X -> Z", "max(X - 2, 0)") if way == "invade" else ("X -> 0", "0*X"))
    assert (estimate.unfinished, estimate.probability) == (50, None)


@pytest.mark.parametrize("way", INVASIONS)
@pytest.mark.slow
def test_endless_coexistence_is_unfinished_and_not_a_loss(ask, way):
    reactions = [(f"0 -> {one}", "50") for one in "XY"] + [(f"{one} -> 0", one) for one in "XY"]
    estimate = ask(way, *reactions, max_events=2000, start={"X": 50, "Y": 50})
    assert (estimate.unfinished, estimate.ci_high) == (50, 1)
    assert "UNFINISHED" in str(estimate)


@pytest.mark.parametrize("way", PATHS)
@pytest.mark.slow
def test_a_path_that_its_budget_cuts_short_is_an_error(ask, way):
    with pytest.raises(InputError, match=r"used up max_events \(20\) at time"):
        ask(way, ("X -> 2 X", "X/10"), max_events=20)


@pytest.mark.parametrize("way", PATHS)
@pytest.mark.slow
def test_an_explosion_does_not_hang(ask, way):
    with pytest.raises(InputError, match=r"max_events|without bound|finite"):
        ask(way, ("X -> 2 X", "X^2"), max_events=10**6)


def test_runs_do_not_share_their_random_numbers(model_file):
    model = model_file(("0 -> X", "1000"), extra="initial: {X: 0}")
    made = simulate(model, until=1, samples=2, runs=4000, seed=1, threads=2)["X"][1::2].to_numpy()
    for lag in (1, 2, 8):
        assert abs(stats.pearsonr(made[lag:], made[:-lag])[0]) < 4 / math.sqrt(len(made))
