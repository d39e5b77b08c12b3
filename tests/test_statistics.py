"""Coverage is summed over every outcome, so these tests have no sampling noise."""

import numpy as np
import pytest
from scipy import stats

from ssr_core import invade
from ssr_core.methods.statistics import count_wins, difference
from ssr_core.methods.tally import Tally

PROBABILITIES = [1e-4, 0.002, 0.015, 0.1, 0.5, 0.99]


def every_outcome(runs):
    return count_wins([Tally(runs, fixed) for fixed in range(runs + 1)])


@pytest.mark.parametrize("runs", [1, 20, 2000])
def test_intervals_cover_at_least_95_percent(runs):
    estimates = every_outcome(runs)
    for p in PROBABILITIES:
        covered = (estimates["ci_low"] <= p) & (p <= estimates["ci_high"])
        assert stats.binom.pmf(estimates["fixed"], runs, p)[covered].sum() >= 0.95


@pytest.mark.parametrize("runs", [20, 400])
def test_intervals_of_a_difference_cover_95_percent_for_rare_wins_or_a_tie(runs):
    # Newcombe's interval is approximate: it undercovers with one probability near each extreme.
    estimates = every_outcome(runs)
    gap = difference({name: column[:, None] for name, column in estimates.items()}, estimates)
    for p in PROBABILITIES:
        for q in [q for q in PROBABILITIES if q == p or max(p, q) <= 0.1]:
            chance = np.outer(*(stats.binom.pmf(estimates["fixed"], runs, one) for one in (p, q)))
            covered = (gap["difference_low"] <= p - q) & (p - q <= gap["difference_high"])
            assert chance[covered].sum() >= 0.95


def test_intervals_are_those_of_clopper_and_pearson():
    estimates = every_outcome(50)
    for fixed in (0, 1, 17, 50):
        expected = stats.binomtest(fixed, 50).proportion_ci()
        assert (estimates["ci_low"][fixed], estimates["ci_high"][fixed]) == pytest.approx(expected)


def test_no_wins_is_not_certainty():
    result = invade(invader="X", parameters={"epsilon": 0.9}, runs=200, seed=1)
    assert (result.fixed, result.ci_low, result.mean_fixation_time) == (0, 0, None)
    assert result.ci_high == pytest.approx(1 - 0.025 ** (1 / 200))
    assert result.standard_error > 0


@pytest.mark.slow
def test_the_error_of_the_mean_time_matches_its_scatter_over_seeds():
    results = [
        invade(invader="X", parameters={"R": 1}, seed=seed, threads=1) for seed in range(200)
    ]
    scatter = np.std([result.mean_fixation_time for result in results], ddof=1)
    claimed = np.sqrt(np.mean([result.mean_fixation_time_error**2 for result in results]))
    assert abs(scatter / claimed - 1) < 4 / np.sqrt(2 * 199)
