"""The closed forms against their own algebra, worked in 60 digits."""

import math
from decimal import Decimal, localcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssr_core import (
    InputError,
    calibrate_yeast,
    closed_forms,
    compare,
    invade,
    load_model,
    pairwise_ranking,
)
from ssr_core.theory.fixation import log_fixation


def precise_log_q(s, fraction):
    with localcontext(prec=60):
        s, fraction = Decimal(s), Decimal(fraction)
        if abs(s) < 1e-25:
            return float(fraction.ln())
        return float((((s * fraction).exp() - 1) / (s.exp() - 1)).ln())


@given(
    s=st.sampled_from([0, 1e-300, -1e-12, 5000, -5000]) | st.floats(-3000, 3000) | st.floats(-1, 1),
    fraction=st.floats(1e-9, 1),
)
def test_fixation_is_accurate_for_any_strength_of_selection(s, fraction):
    assert log_fixation(s, fraction) == pytest.approx(precise_log_q(s, fraction), 1e-13, 1e-13)


def test_carrying_capacities_at_the_defaults():
    theory = closed_forms()
    assert (theory.n_x, theory.n_y) == pytest.approx((262.519, 27.76), abs=1e-3)


@pytest.mark.parametrize(("lattice", "patches"), [("2x2", 4), ("4x4", 16), ("32x32", 1024)])
@pytest.mark.parametrize("epsilon", [0, 0.04, 0.1])
def test_rho_and_pi_follow_the_moran_formula(lattice, patches, epsilon):
    t = closed_forms({"p_x": 6e-5, "epsilon": epsilon}, lattice=lattice)
    ratio = Decimal(t.n_x * t.phi_x / (t.n_y * t.phi_y))
    for rho, r in [(t.rho_x, ratio), (t.rho_y, 1 / ratio)]:
        assert rho == pytest.approx(float((1 - 1 / r) / (1 - r**-patches)), rel=1e-9, abs=0)
    assert (t.pi_x, t.pi_y) == pytest.approx((t.phi_x * t.rho_x, t.phi_y * t.rho_y), 1e-9, 0)


def test_identical_phenotypes_tie():
    neutral = {"p_x": 0, "epsilon": 0}
    theory = closed_forms(neutral, lattice="4x4")
    assert (theory.phi_x, theory.rho_x) == pytest.approx((1 / 27.76, 1 / 16))
    assert compare(parameters=neutral, method="theory").favoured is None


@pytest.mark.parametrize("lattice", [None, "4x4"])
@pytest.mark.parametrize("changes", [{}, {"p_x": 1e-5}, {"p_x": 0, "p_y": 5e-5}, {"R": 300}])
def test_the_winner_changes_at_the_critical_cost(changes, lattice):
    root = closed_forms(changes, lattice=lattice).critical_cost
    for shift, winner in [(-1e-6, "X"), (1e-6, "Y")]:
        at = changes | {"epsilon": root + shift * abs(root)}
        assert compare(parameters=at, lattice=lattice, method="theory").favoured == winner


def test_critical_cost_tends_to_the_printed_formula_and_doubles_in_space():
    printed = 1e-6 / (6.94e-6 * 50**2) * math.log(2e-9 / (2e-9 - 1.14e-4 * 1.58e-5))
    for lattice, factor in [(None, 1), ("32x32", 2)]:
        theory = closed_forms({"R": 50}, lattice=lattice)
        assert theory.leading_critical_cost == pytest.approx(factor * printed)
        assert theory.critical_cost == pytest.approx(factor * printed, rel=2e-3)


def test_a_winner_is_named_even_when_a_probability_underflows():
    result = compare(parameters={"R": 100}, method="theory")
    assert (result.estimates["X"].probability, result.favoured) == (0, "Y")


def test_theory_from_a_start_uses_its_share():
    estimate = invade(invader="X", start={"X": 10, "Y": 30}, method="theory")
    s = 0.06 * 27.76
    assert estimate.probability == pytest.approx(math.expm1(s / 4) / math.expm1(s))
    assert estimate.approximation


@pytest.mark.parametrize(
    ("a_b", "epsilon", "winners"),
    [
        # The leading-order costs at p_x = 6e-5 are 0.023 (X|Y), 0.045/a_b (U|Y), 0.022/(a_b - 1).
        (3, 0.005, "XUU"),  # the paper says hyper-producers never win here
        (3, 0.013, "XUX"),
        (3, 0.02, "XYX"),
        (3, 0.05, "YYX"),
        (1.3, 0.03, "YUU"),
        (1.3, 0.05, "YYU"),
    ],
)
def test_rankings_change_at_the_pairwise_critical_costs(a_b, epsilon, winners):
    ranking = pairwise_ranking({"p_x": 6e-5, "epsilon": epsilon}, a_b=a_b, a_p=1.5)
    assert ranking == dict(zip([("X", "Y"), ("U", "Y"), ("U", "X")], winners, strict=True))


def test_an_edited_model_does_not_inherit_the_theory(tmp_path):
    path = tmp_path / "copy.yaml"
    path.write_text(load_model().definition)
    assert invade(path, invader="X", method="theory").probability == closed_forms().phi_x
    path.write_text(
        load_model()
        .definition.replace("delta*Q", "2*delta*Q")
        .replace("kappa*delta", "2*kappa*delta")
        .replace("*delta/(", "*2*delta/(")
    )
    assert invade(path, invader="Y", method="theory").probability == pytest.approx(
        closed_forms({"delta": 4e-3}).phi_y
    )
    with pytest.raises(InputError, match="no closed forms"):
        closed_forms(model=path)


@pytest.mark.parametrize("turnover", [0, 0.5, -0.7])
@pytest.mark.parametrize("epsilon", [0, 0.02])
def test_lotka_volterra_follows_the_printed_formula(turnover, epsilon):
    k1, k2, d1, d2, growth = 2, 1, 1 + turnover, 1, 1
    theta = 1 + k1 * k2 * 100 * growth * epsilon / (k2 * (d1 + growth) - k1 * (d2 + growth))

    def chi(f):
        mean_turnover = d1 * (1 - f) + d2 * f + growth
        return (k1 / (d1 + growth) * mean_turnover / (k1 * (1 - f) + f * k2)) ** -theta

    def q(f):
        return (1 - chi(f)) / (1 - chi(1))

    theory = closed_forms({"turnover": turnover, "epsilon": epsilon}, model="lotka_volterra")
    assert (theory.n_x, theory.n_y) == pytest.approx((200 * (1 - epsilon), 100))
    assert (theory.phi_x, theory.phi_y) == pytest.approx((q(1 / 100), 1 - q(1 - 1 / theory.n_x)))


def test_lotka_volterra_is_smooth_where_theta_diverges():
    at, near = (closed_forms({"turnover": t}, model="lotka_volterra") for t in (2, 2 + 1e-7))
    assert at.phi_x == pytest.approx(near.phi_x, rel=1e-6)


def test_lotka_volterra_critical_cost_tends_to_the_printed_formula():
    theory = closed_forms({"R": 100, "b": 3}, model="lotka_volterra")
    printed = 1 / 20_000 * (3 / 2) * (1 - 0.5)
    assert theory.leading_critical_cost == pytest.approx(printed)
    assert theory.critical_cost == pytest.approx(printed, rel=1e-3)


def test_the_calibration_gives_back_what_was_measured():
    yeast = calibrate_yeast(growth_per_hour=0.4, hyper_producer_gain=2)
    p = yeast.parameters
    free = closed_forms(p | {"epsilon": 0})
    assert p["kappa"] * free.n_x / p["R"] ** 2 * 3600 == pytest.approx(0.4)
    assert closed_forms(p | {"p_x": yeast.p_u}).n_x == pytest.approx(yeast.n_u)
    assert yeast.p_u * yeast.n_u == pytest.approx(2 * p["p_x"] * closed_forms(p).n_x)
    assert p["D"] * 4000 * 3**2 * yeast.n_u == pytest.approx(100)
    with pytest.raises(InputError, match="cell_length"):
        calibrate_yeast(cell_length=-1)
