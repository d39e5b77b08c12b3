"""Exact runs, scored with a martingale as a control variate (Henderson and Glynn, 2002)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssr_core.errors import InputError
from ssr_core.kernels.guide import choose_guide
from ssr_core.methods.base import Row
from ssr_core.methods.gillespie import Gillespie
from ssr_core.methods.martingale.blending import blend
from ssr_core.methods.statistics import CONFIDENCE, Columns
from ssr_core.methods.tally import Tally
from ssr_core.model.equilibria import Floats
from ssr_core.problem.problem import Problem
from ssr_core.progress import Report
from ssr_core.versions import Version

FEWEST_TAKEOVERS = 5  # with fewer, an estimate keeps the error bars of counting
_ROUNDING = 1e-12
_SCORING_SLOWDOWN = 1.3


class Martingale(Gillespie):
    name = "martingale"
    version = Version("martingale")
    title = "Martingale estimator"
    most_in_lanes = 1024  # only the lanes keep scores

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if not self.in_lanes(problem):
            raise InputError(
                f"the lattice {problem.topology.label} is over the limit of {self.most_in_lanes} "
                "patches for the method martingale. Use the method ssa, or 32x32 or smaller."
            )

    def set_up(self, problem: Problem, report: Report) -> Row:
        return super().set_up(problem, report) | {"guide": choose_guide(problem)}

    def estimates(self, tallies: Sequence[Tally]) -> Columns:
        """Most of the variance is in takeovers, so their number decides how far the sample's
        variance can be trusted."""
        from scipy.special import betaincinv, stdtrit

        counted = super().estimates(tallies)
        mean, error = np.array([blend(tally) for tally in tallies]).T
        runs, fixed, unfinished = counted["runs"], counted["fixed"], counted["unfinished"]
        rare = np.minimum(fixed, runs - fixed - unfinished)
        expected = runs * np.where(rare == fixed, mean, 1 - mean)
        error = error * np.sqrt(np.maximum(expected / np.maximum(rare, 1), 1))
        level = (1 + CONFIDENCE) / 2
        reach = stdtrit(np.maximum(rare - 1, 1) / 2, level) * error + _ROUNDING * np.abs(mean)
        # An unfinished run keeps its guess at the outcome, which may be out by anything up to 1.
        left_open = betaincinv(unfinished + 1, runs - unfinished + 1e-9, level)
        reach += np.where(unfinished > 0, left_open, 0)
        trusted = rare >= FEWEST_TAKEOVERS
        low = np.where(trusted, mean - reach, np.minimum(mean, counted["ci_low"]))
        high = np.where(trusted, mean + reach, np.maximum(mean, counted["ci_high"]))
        return counted | {
            "probability": np.where(runs > unfinished, mean.clip(0, 1), np.nan),
            "standard_error": np.where(
                trusted, error, np.maximum(error, counted["standard_error"])
            ),
            "ci_low": low.clip(0, 1),
            "ci_high": high.clip(0, 1),
        }

    def forecast(self, problem: Problem) -> Floats | float:
        return _SCORING_SLOWDOWN * super().forecast(problem)

    @classmethod
    def describe(cls, estimate: Mapping[str, Any]) -> list[str]:
        line = "the probability is the martingale estimate"
        lost = estimate["runs"] - estimate["fixed"] - estimate["unfinished"]
        if estimate["probability"] in (0, 1):
            line += ", which is cut off at 0 and 1"
        if min(estimate["fixed"], lost) < FEWEST_TAKEOVERS:
            line += "; with so few wins or losses its error bars are no narrower than counting's"
        return [*super().describe(estimate), line]
