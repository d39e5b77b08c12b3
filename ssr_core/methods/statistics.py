"""From tallies to estimates with 95% intervals. Results are columns, with NaN for no value."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.methods.tally import Tally

CONFIDENCE = 0.95

Columns = dict[str, NDArray[Any]]


def count_wins(tallies: Sequence[Tally]) -> Columns:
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
    return {
        "probability": fixed / finished,
        "standard_error": np.sqrt(hedged * (1 - hedged) / finished),
        "ci_low": np.where(fixed > 0, betaincinv(fixed, runs - fixed + 1, tail), 0.0),
        "ci_high": np.where(most < runs, betaincinv(most + 1, runs - most, 1 - tail), 1.0),
        **counts,
        "left_open": unfinished / runs,
        "mean_fixation_time": times[:, 0],
        "mean_fixation_time_error": times[:, 1],
    }


def _time_and_error(tally: Tally) -> tuple[float, float]:
    if tally.fixed < 2:
        return float(tally.time) if tally.fixed else np.nan, np.nan
    mean = tally.time / tally.fixed
    variance = (tally.time_squared - mean * tally.time) / (tally.fixed - 1)
    return float(mean), float(np.sqrt(max(float(variance), 0) / tally.fixed))


def contrast(
    first: Columns, second: Columns, widening: float = 1.0
) -> tuple[Columns, NDArray[np.int64]]:
    """The columns of the difference, and its sign: 0 where that is not resolved."""
    gap = difference(first, second, widening)
    return gap, (gap["difference_low"] > 0).astype(np.int64) - (gap["difference_high"] < 0)


def difference(
    first: Mapping[str, Any], second: Mapping[str, Any], widening: float = 1.0
) -> Columns:
    """One estimate less another, independent one, with the interval of Newcombe (1998).

    That interval is approximate; docs/invade.md gives its coverage.
    """

    def centre(estimate: Mapping[str, Any]) -> Any:
        # With no finished run the interval is all of [0, 1], and any centre will do.
        return np.nan_to_num(estimate["probability"], nan=0.5)

    def reach(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> Any:
        down, up = centre(lower) - lower["ci_low"], upper["ci_high"] - centre(upper)
        # Truncation, and what unfinished runs leave open, are not chance and so add plainly.
        by_chance = (first.get("unfinished", 1) == 0) & (second.get("unfinished", 1) == 0)
        return widening * np.where(by_chance, np.hypot(down, up), down + up)

    def error(estimate: Mapping[str, Any], other: Mapping[str, Any]) -> Any:
        """Beside an estimate, a solution adds none."""
        own, others = (one.get("standard_error", np.nan) for one in (estimate, other))
        return np.where(np.isfinite(estimate.get("truncation_error", np.nan) + others), 0.0, own)

    return {
        "difference": first["probability"] - second["probability"],
        "difference_error": np.hypot(error(first, second), error(second, first)),
        "difference_low": np.maximum(centre(first) - centre(second) - reach(first, second), -1),
        "difference_high": np.minimum(centre(first) - centre(second) + reach(second, first), 1),
    }
