"""Stable coexistence, which is the usual reason for runs that do not finish."""

import numpy as np

from ssr_core.model.caveats import listed
from ssr_core.model.resting import rest_points
from ssr_core.problem.problem import Problem


def coexistence(problem: Problem) -> str | None:
    """The state, with both phenotypes, at which the flow settles whichever starts ahead."""
    model, pair = problem.model, problem.model.phenotype_indices
    starts = np.array([list(problem.first_patch.values())] * 2, dtype=float)
    starts[:, pair] = starts[0, pair].sum() * np.array([[0.3, 0.7], [0.7, 0.3]])
    (first, second), _ = rest_points(model, problem.parameters, starts)
    if np.allclose(first, second, rtol=1e-3) and first[pair].min() >= 1:
        return listed(model.species, first)
    return None
