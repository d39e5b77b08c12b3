"""From tallies to estimates with 95% intervals. Results are columns, with NaN for no value."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.estimate.scores import blend
from ssr_core.estimate.tally import Tally

CONFIDENCE = 0.95
FEWEST_TAKEOVERS = 5  # with fewer, a martingale estimate keeps the error bars of counting
_ROUNDING = 1e-12

Columns = dict[str, NDArray[Any]]


def summarise(tallies: Sequence[Tally]) -> Columns:
    """The probability of fixation and its mean time, for each tally."""
    from scipy.special import betaincinv

    counts = {
        name: np.array([getattr(tally, name) for tally in tallies], dtype=np.int64)
        for name in ("runs", "fixed", "unfinished", "events")
    }
    runs, fixed, unfinished = counts["runs"], counts["fixed"], counts["unfinished"]
    finished = np.where(runs > unfinished, runs - unfinished, np.nan)
    # No wins, or no losses, is not certainty: the error is then that of half a run.
    hedged = np.clip(fixed, 0.5, finished - 0.5) / finished
    # Clopper-Pearson, widened so that it holds however the unfinished runs would have ended.
    tail, most = (1 - CONFIDENCE) / 2, fixed + unfinished
    times = np.array([_time_and_error(tally) for tally in tallies]).reshape(-1, 2)
    columns = {
        "probability": fixed / finished,
        "standard_error": np.sqrt(hedged * (1 - hedged) / finished),
        "ci_low": np.where(fixed > 0, betaincinv(fixed, runs - fixed + 1, tail), 0.0),
        "ci_high": np.where(most < runs, betaincinv(most + 1, runs - most, 1 - tail), 1.0),
        **counts,
        "mean_fixation_time": times[:, 0],
        "mean_fixation_time_error": times[:, 1],
    }
    return columns | _from_scores(tallies, columns) if tallies and tallies[0].scores else columns


def _from_scores(tallies: Sequence[Tally], counted: Columns) -> Columns:
    """The martingale estimate. Most of its variance is in takeovers, so their number decides how
    far the sample's variance can be trusted."""
    from scipy.special import betaincinv, stdtrit

    mean, error = np.array([blend(tally) for tally in tallies]).T
    runs, fixed, unfinished = counted["runs"], counted["fixed"], counted["unfinished"]
    rare = np.minimum(fixed, runs - fixed - unfinished)
    expected = runs * np.where(rare == fixed, mean, 1 - mean)
    error = error * np.sqrt(np.maximum(expected / np.maximum(rare, 1), 1))
    level = (1 + CONFIDENCE) / 2
    reach = stdtrit(np.maximum(rare - 1, 1) / 2, level) * error + _ROUNDING * np.abs(mean)
    # An unfinished run keeps its guess at the outcome, which may be out by anything up to 1.
    reach += np.where(
        unfinished > 0, betaincinv(unfinished + 1, runs - unfinished + 1e-9, level), 0
    )
    trusted = rare >= FEWEST_TAKEOVERS
    return {
        "probability": np.where(runs > unfinished, mean, np.nan),
        "standard_error": np.where(trusted, error, np.maximum(error, counted["standard_error"])),
        "ci_low": np.where(trusted, mean - reach, np.minimum(mean, counted["ci_low"])).clip(0, 1),
        "ci_high": np.where(trusted, mean + reach, np.maximum(mean, counted["ci_high"])).clip(0, 1),
    }


def from_solutions(solutions: Sequence[Mapping[str, float]]) -> Columns:
    """The same columns for the master equation, whose interval is certain."""
    columns = {
        name: np.array([solution[name] for solution in solutions], dtype=float)
        for name in ("probability", "truncation_error", "mean_fixation_time")
    }
    probability, error = columns["probability"], columns["truncation_error"]
    low, high = (probability - error).clip(0, 1), (probability + error).clip(0, 1)
    return columns | {"ci_low": low, "ci_high": high}


def _time_and_error(tally: Tally) -> tuple[float, float]:
    if tally.fixed < 2:
        return float(tally.time) if tally.fixed else np.nan, np.nan
    mean = tally.time / tally.fixed
    variance = (tally.time_squared - mean * tally.time) / (tally.fixed - 1)
    return float(mean), float(np.sqrt(max(float(variance), 0) / tally.fixed))


def difference(first: Mapping[str, Any], second: Mapping[str, Any]) -> Columns:
    """One estimate less another, independent one, with Newcombe's interval from their own.

    That interval is approximate; docs/invade.md gives its coverage.
    """

    def centre(estimate: Mapping[str, Any]) -> Any:
        # With no finished run the interval is all of [0, 1], and any centre will do.
        return np.nan_to_num(estimate["probability"], nan=0.5)

    def reach(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> Any:
        down, up = centre(lower) - lower["ci_low"], upper["ci_high"] - centre(upper)
        # Truncation, and what unfinished runs leave open, are not chance and so add plainly.
        by_chance = (first.get("unfinished", 1) == 0) & (second.get("unfinished", 1) == 0)
        return np.where(by_chance, np.hypot(down, up), down + up)

    errors = (estimate.get("standard_error", np.nan) for estimate in (first, second))
    return {
        "difference": first["probability"] - second["probability"],
        "difference_error": np.hypot(*errors),
        "difference_low": np.maximum(centre(first) - centre(second) - reach(first, second), -1),
        "difference_high": np.minimum(centre(first) - centre(second) + reach(second, first), 1),
    }


def favoured(phenotypes: tuple[str, ...], gap: Columns) -> Any:
    """The phenotype that the interval of the difference favours; None where it holds zero."""
    side = np.where(gap["difference_low"] > 0, 1, np.where(gap["difference_high"] < 0, 2, 0))
    return np.array([None, *phenotypes])[side]
