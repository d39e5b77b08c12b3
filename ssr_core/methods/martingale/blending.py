"""Blending a tally's martingale scores into one estimate.

Every score has the probability as its mean, so any blend whose weights add to 1 has too. This is
cross-fitting: each fold of replicates gets the weights that vary least in the other folds; weights
fitted to the very runs that they blend would bias the result.
"""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.methods.tally import FOLDS, Tally

_RIDGE = 0.02  # the scores are much alike, so a plain fit would chase noise


def blend(tally: Tally) -> tuple[float, float]:
    """The mean of the blended scores, and its standard error."""
    per_fold = len(tally.scores) // FOLDS
    size = math.isqrt(2 * per_fold)
    moments = np.empty((FOLDS, size, size), dtype=object)
    pairs = itertools.combinations_with_replacement(range(size), 2)
    places = itertools.product(range(FOLDS), pairs)
    for (index, (i, j)), value in zip(places, tally.scores, strict=True):
        moments[index, i, j] = moments[index, j, i] = value
    total = squares = Fraction(0)
    whole = moments.sum(axis=0)
    for fold in moments:
        weights = _weights(whole - fold)
        total += weights @ fold[0, 1:]
        squares += weights @ fold[1:, 1:] @ weights
    mean = total / tally.runs
    variance = max(float(squares - mean * total), 0) / max(tally.runs - 1, 1)
    return float(mean), math.sqrt(variance / tally.runs)


def _weights(moments: NDArray[Any]) -> NDArray[Any]:
    """Exact weights that add to 1, from the sums of products of (1, scores...)."""
    runs, sums, size = moments[0, 0], moments[0, 1:], len(moments) - 1
    first_alone = np.array([1] + [0] * (size - 1), dtype=object)
    if size == 1 or runs < 2:
        return first_alone
    covariance = (moments[1:, 1:] - np.outer(sums, sums) / runs).astype(float)
    if covariance.diagonal().min() < 1e-280:
        return first_alone
    # Gauss-Jordan by hand, because LAPACK's last bits depend on the CPU.
    system = np.column_stack([covariance * (1 + _RIDGE * np.eye(size)), np.ones(size)])
    for pivot in range(size):
        row = system[pivot] / system[pivot, pivot]
        system -= np.outer(system[:, pivot], row)
        system[pivot] = row
    weights = np.array([Fraction(weight) for weight in system[:, -1]])
    return np.asarray(weights / weights.sum())
