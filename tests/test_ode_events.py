"""Time and events in the ODE, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

from ssr_core import InputError, simulate

GROWTH, INFLOW, DRIVEN = ("X -> 2 X", "X"), ("0 -> X", "1"), ("0 -> X", "u")
IDLE = ("X -> 0", "0*X")


def close_to(expected):
    """A step is good to 1e-9, or 1e-8 on a lattice, and a run has hundreds."""
    return pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.fixture
def follow(model_file):
    def run(reactions, events=(), *, x=1, extra="", **settings):
        listed = ", ".join(f"{{{event}}}" for event in events)
        model = model_file(*reactions, extra=f"parameters: {{u: 1}}\nevents: [{listed}]\n{extra}")
        settings = {"start": {"X": x, "Y": 0}, "samples": 2} | settings
        return simulate(model, method="ode", progress=False, **settings)

    return run


def test_seasonal_births(follow):
    path = follow([("X -> 2 X", "X*sin(2*pi*time)")], until=5, samples=41)
    assert list(path.X) == close_to(np.exp((1 - np.cos(2 * np.pi * path.time)) / (2 * np.pi)))


@pytest.mark.parametrize("x", [0, 1])
@pytest.mark.parametrize("events", [[], ["at: 61.6, set: {Y: 1}"]])
def test_a_short_pulse_is_felt_by_counts_at_rest(follow, x, events):
    pulse = ("0 -> X", "max(0, 1 - abs(time - 61.66)/0.06)")
    assert follow([pulse], events, x=x, until=100).X[1] == close_to(x + 0.06)


@pytest.mark.parametrize(("rate", "total"), [("sin(pi*time)^2", 1.5), ("1e12*time", 4.5e12)])
def test_a_timed_inflow_is_emptied_periodically(follow, rate, total):
    path = follow([("0 -> X", rate)], ["every: 1, set: {X: 0, Y: Y + X}"], x=0, until=3)
    assert (path.X[1], path.Y[1]) == (0, close_to(total))


def test_logistic_growth_with_periodic_dilution(follow):
    path = follow([("X -> 2 X", "X*(1 - X/40)")], ["every: 3, dilute: 0.25"], until=30, samples=31)
    expected = [1.0]
    for time in range(1, 31):
        grown = 40 / (1 + (40 / expected[-1] - 1) / math.e)
        expected.append(grown if time % 3 else grown / 4)
    assert list(path.X) == close_to(expected)


@pytest.mark.parametrize(
    ("trigger", "expected"),
    [
        ("every: 0.1", [0, 1, 2, 3]),
        ("at: 0, every: 0.1", [1, 2, 3, 4]),
        ("at: 0.2", [0, 0, 1, 1]),
        ("when: time > 0.1", [0, 1, 1, 1]),
        ("when: time >= 0.3", [0, 0, 0, 1]),
        ("when: time >= 0.1*(Y + 1)", [0, 1, 2, 3]),
        ("when: X >= 1", [1, 1, 1, 1]),
        ("when: X >= 1, at_start: false", [0, 0, 0, 0]),
    ],
)
def test_a_sample_at_an_event_shows_the_state_after_it(follow, trigger, expected):
    path = follow([GROWTH], [f"{trigger}, set: {{Y: Y + 1}}"], until=0.3, samples=4)
    assert list(path.Y) == expected


@pytest.mark.parametrize("when", ["X >= 2", "X > 2", "X == 2", "X >= 2 and X <= 2"])
def test_a_threshold_resets_growth(follow, when):
    path = follow([GROWTH], [f"when: {when}, dilute: 0.5"], until=5, samples=21)
    assert list(path.X) == close_to(np.exp(path.time % math.log(2)))


@pytest.mark.parametrize(
    ("when", "time"),
    [
        ("X == 50.03", 50.03),
        ("X != 50.03, at_start: false", 50.03),
        ("50.03 < X < 50.030001", 50.03),
        ("abs(X - 50.03) < 1e-6", 50.03 - 1e-6),
        ("(X - 50.03)^2 < 1e-10", 50.03 - 1e-5),
        ("2*time > X + 7", 7),
        ("sqrt(X - 3) > 2", 7),
    ],
)
def test_a_crossing_is_found_once_however_brief(follow, when, time):
    end = follow([INFLOW], [f"when: {when}, set: {{Y: Y + time}}"], x=0, until=99).Y[1]
    assert end == pytest.approx(time, rel=1e-10)  # the solver is exact on a straight line


@pytest.mark.parametrize(
    ("rate", "event", "end"),
    [
        ("u", "at: 2, set: {u: -0.25}", 2.25),
        ("u", "when: X == 3, set: {u: -u/4}", 2.25),
        ("u", "when: X >= 1.7, set: {X: X - 1.7}", 0.9),
        ("u", "when: X >= 1.7, dilute: 1.7/X", 6),
        ("-u", "when: X <= 0, set: {X: 1.5}", 0.5),
    ],
)
def test_an_event_acts_on_its_threshold(follow, rate, event, end):
    assert follow([("0 -> X", rate)], [event], until=5).X[1] == close_to(end)


def test_a_fast_change_after_a_late_event(follow):
    path = follow([("X -> Y", "1e9*X")], ["at: 1e8, set: {X: 3}"], x=0, until=2e8, samples=3)
    assert (path.X[1], path.Y[1], path.Y[2]) == (3, 0, close_to(3))


def test_events_at_one_instant_go_in_the_order_of_the_file(follow):
    events = [
        "when: Y == 8, set: {u: 10*u + 1}",
        "at: 1, set: {Y: 4}",
        "at: 1, dilute: {X: 1/Y, Y: X/64}, set: {X: Y, Y: X}",
        "at: 1, set: {u: 10*u + 2}",
    ]
    end = follow([IDLE], events, x=32, until=1).iloc[-1]
    assert (end.X, end.Y, end.u) == (2, 8, 112)


def test_the_chance_of_an_absent_species_is_ignored(follow):
    assert list(follow([IDLE], ["at: 1, dilute: {Y: 1/Y}"], until=2).Y) == [0, 0]


def test_each_patch_has_its_own_events_and_parameters(follow, tmp_path):
    settings = {"lattice": "ring:3", "invader": "Y", "start": {"X": 1, "Y": 1}}
    settings |= {"extra": "dispersal: {Y: 1}", "snapshots": tmp_path / "patches"}
    follow([DRIVEN], ["when: X >= 4, set: {u: 1/time}"], until=5, **settings)
    table = pd.read_parquet(tmp_path / "patches").sort_values(["time", "patch"])
    start, end = table[table.time == 0], table[table.time == 5]
    times = 4 - start.X.to_numpy()
    assert len(set(times)) == 2
    assert list(end.u) == close_to(1 / times)
    assert list(end.X) == close_to(4 + (5 - times) / times)


def test_the_samples_do_not_change_the_path(follow):
    events = ["when: X >= 2, dilute: 0.5", "every: 0.7, set: {u: u + 1}"]
    few, many = (follow([DRIVEN], events, until=3, samples=count) for count in (4, 301))
    assert few.to_numpy() == pytest.approx(many[::100].to_numpy(), rel=1e-14)


@pytest.mark.parametrize(
    ("reaction", "events", "message"),
    [
        (IDLE, ["at: 1, dilute: 2*X"], "at time 1 it is 2"),
        (IDLE, ["at: 1, set: {X: X - 2}"], "sets a value of -1"),
        (IDLE, ["at: 1, set: {u: 1/Y}"], "sets a value of inf"),
        (IDLE, ["when: X == 1, set: {X: 2}", "when: X == 2, set: {X: 1}"], "for ever"),
        (DRIVEN, ["when: X >= 2, set: {u: -1}", "when: X < 2, set: {u: 1}"], "chatters at time 1"),
        (INFLOW, ["when: X >= 2, set: {X: 2 - 1e-9}"], "chatters at time 1"),
        (INFLOW, ["every: 1e-300, dilute: 1"], "would use up max_events"),
        (("0 -> X", "1/(2 - time)"), [], "past time 2: its counts or rates grow"),
        (("0 -> X", "1/(2 - time)"), ["at: 1.9, dilute: 1"], "past time 2"),
        (("0 -> X", "1/u"), ["at: 1, set: {u: 0}"], "inf at time 1, with X = 2"),
        (("X -> 0", "1"), ["at: 2, set: {X: 5}"], "must be zero with no X"),
    ],
)
def test_what_cannot_be_followed_is_refused(follow, reaction, events, message):
    with pytest.raises(InputError, match=message):
        follow([reaction], events, until=3)


def test_events_count_towards_max_events(follow):
    with pytest.raises(InputError, match="used up max_events"):
        follow([GROWTH], ["every: 0.01, dilute: 0.99"], until=1, max_events=101)
