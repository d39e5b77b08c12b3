"""When there are enough runs for a precision.

A number is for the standard errors of all directions, added in quadrature. A percentage is for each
probability. In patches, where a rare direction can cost a thousand times as much as the other, it
is a percentage of the largest.

With a percentage, a comparison also goes on while a verdict is in doubt, until its errors are a
fifth of the target. That is ten looks or so, and each is a chance to be misled. So, by Bonferroni's
rule, the interval of a difference is one of 99.5%: a repeated confidence interval.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.methods.base import InvasionMethod, Options
from ssr_core.methods.statistics import Columns
from ssr_core.model.equilibria import Floats
from ssr_core.problem.problem import Problem

WIDENING = 2.81 / 1.96
_TIGHTEST = 5


def is_precise(options: Options, problem: Problem, results: Sequence[Columns]) -> NDArray[np.bool_]:
    """By direction and point. More runs cannot settle what unfinished ones leave open."""
    errors, left_open = _over_target(options, problem, results)
    return np.asarray((errors <= 1) & (left_open <= 1))


def shortfall(method: InvasionMethod, problem: Problem, results: Sequence[Columns]) -> Floats:
    """The factor by which the errors must still shrink; 1 or less if there are enough runs."""
    errors, left_open = np.max(_over_target(method.options, problem, results), axis=1)
    if not method.options.relative_precision:
        return np.asarray(errors)
    pairs = _compared(problem, results)
    is_in_doubt = np.any([method.compare(*pair)[1] == 0 for pair in pairs], axis=0)
    is_hopeless = left_open > np.fmax(errors, 1)
    return np.where(is_hopeless, 0.0, errors * np.where(is_in_doubt, _TIGHTEST, 1))


def _compared(problem: Problem, results: Sequence[Columns]) -> list[Any]:
    """In the order of `Problem.directions`."""
    if problem.given_counts:
        return list(itertools.combinations(results, 2))
    return list(zip(results[::2], results[1::2], strict=False))


@np.errstate(all="ignore")
def _over_target(
    options: Options, problem: Problem, results: Sequence[Columns]
) -> tuple[Floats, Floats]:
    """The standard error, and what is left open, each over the target; by direction and point."""
    errors, left_open, sizes = (
        np.array([result[name] for result in results], dtype=float)
        for name in ("standard_error", "left_open", "probability")
    )
    is_solved = np.array(
        [np.isfinite(result.get("truncation_error", np.nan * errors[0])) for result in results]
    )
    errors = np.where(is_solved, 0.0, errors)
    if not (share := options.relative_precision):
        targets = np.full(errors.shape, options.precision)
        return np.hypot.reduce(errors, axis=0) / targets, left_open.sum(axis=0) / targets
    if problem.topology.is_spatial:
        sizes = sizes.max(axis=0)
    # With no win yet, one is the nearest that can be told from none.
    targets = share * np.fmax(np.fmax(sizes, errors), 1e-300)
    return errors / targets, left_open / targets
