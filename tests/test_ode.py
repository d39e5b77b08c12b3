"""The ODE on what no stochastic method takes: net rates, fractions and stiffness."""

import math
from pathlib import Path

import numpy as np
import pytest

from ssr_core import InputError, load_model, simulate
from ssr_core.methods.ode.equations import Equations
from ssr_core.model.rates import flow

STIFF = Path(__file__).with_name("stiff")


def end_of(model, **settings):
    return simulate(model, method="ode", progress=False, **settings).iloc[-1]


@pytest.mark.parametrize(
    ("reaction", "start", "until", "end"),
    [
        (("X -> 2 X", "X*(1 - X/100)"), 200, 5, 100 / (1 - math.exp(-5) / 2)),
        (("2 X -> X", "X^2"), 1, 1, 0.5),
        (("X -> 0", "X"), 0.25, 1, 0.25 / math.e),
        (("X -> 0", "X"), 6e23, 1, 6e23 / math.e),
        (("X -> 0", "X^2/1e-21"), 1e-21, 1, 5e-22),
        (("X + Y -> 2 Y", "X*Y/(X + Y)"), 0, 1, 0),
    ],
)
def test_net_rates_and_any_amounts_are_followed(model_file, reaction, start, until, end):
    expected = pytest.approx(end, rel=1e-7, abs=0)
    assert end_of(model_file(reaction), until=until, start={"X": start})["X"] == expected
    assert (
        end_of(model_file(reaction, extra=f"initial: {{X: {start}}}"), until=until)["X"] == expected
    )


@pytest.mark.parametrize("amount", [0.5, 1e-20])
def test_a_fraction_of_an_invader_spreads(model_file, amount):
    model = model_file(("X -> 0", "X"), extra="dispersal: {X: 1}")
    start = {"X": amount, "Y": amount}
    end = end_of(model, until=1, lattice="ring:4", invader="X", start=start)
    assert [end["X"] / amount, end["Y"] / amount] == pytest.approx([1 / math.e, 7])


@pytest.mark.parametrize("method", ["ssa", "sde", "reduced"])
def test_a_stochastic_method_refuses_a_fraction(method):
    with pytest.raises(InputError, match="only the ODE can start from a fraction"):
        simulate(until=1, start={"X": 2.5, "Y": 3}, method=method)


@pytest.mark.parametrize(
    ("reaction", "message"),
    [
        (("X -> 0", "1"), "must be zero with no X"),
        (("0 -> X", "-1"), "must be zero with no X"),
        (("X -> 0", "X/Y"), "must be finite"),
        (("X -> 0", "1 + sqrt(X - 0.5)"), "must be finite"),
        (("X -> 2 X", "X^2"), "grow without bound"),
    ],
)
def test_a_flow_that_leaves_the_counts_is_refused(model_file, reaction, message):
    with pytest.raises(InputError, match=message):
        end_of(model_file(reaction), until=3, start={"X": 1})


@pytest.mark.parametrize(
    ("name", "until", "end"),
    [
        ("robertson", 1e11, {"A": 2.083340e-8, "B": 8.333361e-14}),
        ("oregonator", 360, {"X": 1.000815, "Y": 1228.179, "Z": 132.0555}),
        ("spent_source", 100, {"C": 10 + 50 * 1.82 / 54901.82, "E": 18.86572, "G": 0.6302628}),
        ("rare_and_fast", 100, {"A": 99.99641, "C": 0.002918273, "G": 35.00898}),
        ("cascade", 1000, {"E": 10, "P": 0.07930808, "Q": 500}),
    ],
)
@pytest.mark.slow
def test_stiff_models_take_few_steps(name, until, end):
    # The values agree with roadrunner's. An explicit method would need millions of steps.
    found = end_of(STIFF / f"{name}.yaml", until=until, max_events=20_000)
    assert found[list(end)].to_dict() == pytest.approx(end, rel=1e-6, abs=0)


def test_the_jacobian_is_the_slope_of_the_flow():
    model = load_model(STIFF / "cascade.yaml")
    counts = np.arange(1.0, 15).reshape(2, 7)  # by patch and species
    up, down = (flow(model, model.parameters, counts[:, None] + h * np.eye(7)) for h in (1, -1))
    slopes = ((up - down) / 2).transpose(0, 2, 1)  # exact, as the rates are quadratic
    assert Equations(model, model.parameters).jacobian(counts.T) == pytest.approx(slopes)
