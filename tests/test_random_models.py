"""Random small models, each rate written in several equal ways, against rational arithmetic."""

import itertools
import json
import os
from fractions import Fraction

import numpy as np
import plain_gillespie
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from problems import invasion

from ssr_core import invade
from ssr_core.kernels.ensemble import Ensemble, simulate

# For a phenotype P with the rival R: a reaction, its change to both, its rate from the counts and
# the capacity, and ways to write that. Births stop at the capacity K*V, which no float holds.
CHANNELS = {
    "birth": (
        "P -> 2 P",
        (1, 0),
        lambda p, r, most: p * (1 - Fraction(p + r, most)),
        ["k*(1 - (X + Y)/(K*V))*P", "k*P - k*P*(X + Y)/K/V", "k*P*sqrt(K*V - X - Y)^2/(V*K)"],
    ),
    "death": ("P -> 0", (-1, 0), lambda p, r, most: p, ["k*P", "P/(1/k)", "k*(X + Y - R)"]),
    "attack": (
        "P + R -> P",
        (0, -1),
        lambda p, r, most: Fraction(p * r, p + r),
        ["k*P*R/(X + Y)", "k*P*(1 - P/(X + Y))", "k/(1/P + 1/R)"],
    ),
    "copying": (
        "P + R -> 2 P",
        (1, -1),
        lambda p, r, most: Fraction(p * r, most),
        ["k*P*R/(K*V)", "k*P*(R/K)/V", "k*((X + Y)^2 - X^2 - Y^2)/(2*K*V)"],
    ),
}
TENTHS = st.integers(1, 30)
# Each phenotype is born and dies, and may attack or be copied; each at its own rate.
MODELS = st.tuples(
    *[
        st.fixed_dictionaries(
            {"birth": TENTHS, "death": st.integers(1, 3)},
            optional={"attack": TENTHS, "copying": TENTHS},
        )
    ]
    * 2
)


def written(model, capacity, way):
    reactions, parameters = [], {"K": capacity / 10, "V": 10}
    for (own, rival), channels in zip(["XY", "YX"], model, strict=True):
        for name, tenths in channels.items():
            reaction, _, _, ways = CHANNELS[name]
            names = str.maketrans({"P": own, "R": rival, "k": f"{name}_{own}"})
            reactions.append(
                {"reaction": reaction.translate(names), "rate": ways[way].translate(names)}
            )
            parameters[f"{name}_{own}"] = tenths / 10
    species = ["X", "Y"]
    data = {"species": species, "phenotypes": species, "parameters": parameters}
    return json.dumps({"name": "random", **data, "reactions": reactions})


def moves(model, capacity, state):
    """(rate, next state), in the order of the file's reactions."""
    for order, channels in zip([1, -1], model, strict=True):
        for name, tenths in channels.items():
            _, change, rate, _ = CHANNELS[name]
            target = tuple(np.add(state, change[::order]).tolist())
            yield Fraction(tenths, 10) * rate(*state[::order], capacity), target


def plain_run(model, capacity, state, words):
    """Whether X wins, and after how many events."""
    for events in itertools.count():
        if 0 in state:
            return state[0] > 0, events
        rates, targets = zip(*moves(model, capacity, state), strict=True)
        point = Fraction(next(words) >> 12, 2**52) * sum(rates)
        state = targets[sum(point >= total for total in itertools.accumulate(rates))]
    raise AssertionError


def plain_chance(model, capacity, start):
    states = [(x, y) for x in range(1, capacity) for y in range(1, capacity - x + 1)]
    matrix, wins = np.zeros((len(states),) * 2), np.zeros(len(states))
    for row, state in enumerate(states):
        for rate, target in moves(model, capacity, state):
            matrix[row, row] += rate
            if target in states:
                matrix[row, states.index(target)] -= rate
            wins[row] += rate * (target[1] == 0)
    return np.linalg.solve(matrix, wins)[states.index(start)]


# Each way to write each model is a kernel to compile, so there are few, and none is shrunk.
@settings(
    max_examples=3,
    phases=[Phase.explicit, Phase.generate] if os.environ.get("CI") else [Phase.explicit],
)
@example(model=({"birth": 23, "death": 1, "attack": 1}, {"birth": 17, "death": 2}), capacity=7)
@given(model=MODELS, capacity=st.sampled_from([3, 6, 7, 11, 12]))
@pytest.mark.parametrize("way", [0, *(pytest.param(way, marks=pytest.mark.slow) for way in (1, 2))])
def test_kernels_and_exact_agree_with_a_plain_simulator(tmp_path_factory, way, model, capacity):
    path = tmp_path_factory.mktemp("random") / "model.yaml"
    path.write_text(written(model, capacity, way))
    start = {"X": 1, "Y": capacity - 1}
    ensemble = Ensemble(invasion("X", start=start, model=path), 1, range(30), 10**6)
    found = {
        int(replicate): outcome
        for batch in simulate([ensemble])
        for runs in batch
        for replicate, outcome in zip(
            runs.replicate, zip(runs.fixed, runs.events, strict=True), strict=True
        )
    }
    for replicate in ensemble.replicates:
        words = plain_gillespie.random_words(ensemble.key(), replicate)
        assert found[replicate] == plain_run(model, capacity, (1, capacity - 1), words)
    exact = invade(path, invader="X", start=start, method="exact")
    expected = plain_chance(model, capacity, (1, capacity - 1))
    assert abs(exact.probability - expected) <= exact.truncation_error + 1e-12
