"""The martingale estimator's intervals, a precision as a number, and root finding."""

import numpy as np
import pytest
from scipy import stats

from ssr_core import closed_forms, compare, critical_cost, invade

QUIET = {"threads": 1, "progress": False}
SMALL = {"R": 1, "p_x": 3e-5, "epsilon": 0.1}


def assert_covers(results, truth):
    """No fewer intervals hold the truth than 95% would, to within four standard errors."""
    held = sum(result.ci_low <= truth <= result.ci_high for result in results)
    assert stats.binom.cdf(held, len(results), 0.95) > stats.norm.sf(4)


@pytest.mark.parametrize(
    "runs",
    [pytest.param(10, marks=pytest.mark.slow), 100, pytest.param(1000, marks=pytest.mark.slow)],
)
def test_intervals_cover_and_the_mean_is_unbiased_at_any_run_count(runs):
    truth = invade(invader="X", parameters=SMALL, method="exact").probability
    results = [
        invade(invader="X", parameters=SMALL, method="martingale", runs=runs, seed=seed, **QUIET)
        for seed in range(300)
    ]
    assert_covers(results, truth)
    estimates = [result.probability for result in results]
    assert abs(np.mean(estimates) - truth) < 4 * stats.sem(estimates)


@pytest.mark.parametrize("invader", "XY")
@pytest.mark.slow
def test_a_model_with_no_good_guide_is_still_unbiased(model_file, invader):
    # Each does best when rare, X comes in pairs, and the two can die together.
    model = model_file(
        ("X -> 3 X", "0.5*X"),
        ("Y -> 2 Y", "Y"),
        ("X -> 0", "X*(X + 0.3*Y)/4"),
        ("Y -> 0", "Y*(Y + 0.3*X)/5"),
        ("X + Y -> 0", "0.02*X*Y"),
    )
    question = {"invader": invader, "start": {"X": 1, "Y": 4}}
    truth = invade(model, **question, method="exact").probability
    estimate = invade(model, **question, method="martingale", runs=400_000, seed=1)
    assert abs(estimate.probability - truth) < 4 * estimate.standard_error


@pytest.mark.parametrize(("lattice", "patches"), [("2x2", 4), ("3x2", 6)])
@pytest.mark.slow
def test_lattice_scores_are_unbiased_where_patches_empty_and_refill(model_file, lattice, patches):
    # The two are alike, so a mutant's chance is its share of all. Patches of 3 often die out.
    model = model_file(
        ("X -> 2 X", "X"),
        ("Y -> 2 Y", "Y"),
        ("X -> 0", "X*(X + Y)/3"),
        ("Y -> 0", "Y*(X + Y)/3"),
        extra="dispersal: {X: 0.1, Y: 0.1}",
    )
    estimate = invade(
        model,
        invader="Y",
        start={"X": 2, "Y": 1},
        lattice=lattice,
        method="martingale",
        runs=300_000,
        seed=1,
    )
    assert abs(estimate.probability - 1 / (3 * patches)) < 4 * estimate.standard_error


@pytest.mark.slow
def test_blending_is_unbiased_with_few_runs():
    question = {"invader": "X", "parameters": SMALL | {"p_x": 8e-5, "m": 3e-6}, "lattice": "2x2"}
    counted = invade(**question, runs=1_000_000, seed=1)
    blends = [
        invade(**question, method="martingale", runs=12, seed=seed, **QUIET).probability
        for seed in range(250)
    ]
    assert abs(np.mean(blends) - counted.probability) < 4 * np.hypot(
        stats.sem(blends), counted.standard_error
    )


def test_unfinished_runs_widen_the_interval_to_hold_the_truth():
    truth = invade(invader="X", parameters=SMALL, method="exact").probability
    cut = invade(
        invader="X", parameters=SMALL, method="martingale", runs=10**6, seed=1, max_events=30
    )
    assert abs(cut.probability - truth) > 4 * cut.standard_error
    assert cut.ci_low < truth < cut.ci_high


@pytest.mark.parametrize(("method", "precision"), [("ssa", 1e-3), ("martingale", 1e-5)])
def test_a_precision_stops_at_the_first_stage_that_meets_it(method, precision):
    question = {"invader": "X", "parameters": SMALL, "method": method, "seed": 1}
    result = invade(**question, precision=precision)
    assert result.precision_met
    earlier = result.runs * 2 // 3 if result.runs % 3 == 0 else result.runs * 3 // 4
    assert result.standard_error <= precision < invade(**question, runs=earlier).standard_error
    assert result.probability == invade(**question, runs=result.runs, threads=1).probability


def test_a_precision_out_of_reach_stops_at_the_budget_and_says_so():
    result = compare(parameters=SMALL, precision=1e-6, runs=2500, seed=1)
    assert [(one.runs, one.precision_met) for one in result.estimates.values()] == [
        (2500, False)
    ] * 2
    assert "NOT reached" in str(result)


def test_unfinished_runs_are_never_called_precise():
    assert not invade(invader="X", max_events=300, precision=1e-3, seed=1).precision_met
    stuck = invade(invader="X", method="martingale", start={"X": 20, "Y": 20}, max_events=1, seed=1)
    assert (stuck.probability, stuck.standard_error) == (None, None)


def test_a_root_at_a_jump_has_an_error_as_wide_as_its_bracket():
    # Here the winner changes where N_x passes 7.5, and a resident is rounded away.
    point = {"R": 1, "p_x": 1e-5}
    jump = 1 - 7.5 / closed_forms(point | {"epsilon": 0}).n_x
    root = critical_cost(parameters=point, method="martingale", runs=1000, seed=1)
    assert root.ci_low <= jump <= root.ci_high
    assert abs(root.value - jump) < 4 * root.standard_error


@pytest.mark.parametrize("lattice", [None, "4x4"])
def test_root_finding_on_the_theory_gives_its_closed_form(lattice):
    root = critical_cost(method="theory", lattice=lattice)
    assert root.value == pytest.approx(closed_forms(lattice=lattice).critical_cost, rel=1e-8)
    assert root.approximation


@pytest.mark.slow
def test_critical_intervals_cover_the_exact_root():
    point = {"R": 1, "p_x": 3e-5}
    exact = critical_cost(parameters=point, method="exact")
    assert exact.ci_high - exact.ci_low < 1e-3 * exact.value
    for method, runs in [("ssa", 5000), ("martingale", 500)]:
        roots = [
            critical_cost(parameters=point, method=method, runs=runs, seed=seed, **QUIET)
            for seed in range(40)
        ]
        assert_covers(roots, exact.value)
        assert np.median([root.ci_high - root.ci_low for root in roots]) < 3 * exact.value


def test_any_parameter_of_any_model_can_be_searched(model_file):
    moran = model_file(
        ("X + Y -> 2 X", "w*X*Y"), ("X + Y -> 2 Y", "3*X*Y"), extra="parameters: {w: 1}"
    )
    question = {"parameter": "w", "start": {"X": 5, "Y": 5}, "method": "exact"}
    root = critical_cost(moran, between=(1, 4), **question)
    assert (root.value, root.favoured_below) == (pytest.approx(3), "Y")
    assert critical_cost(moran, between=(1, 2), **question).value is None
