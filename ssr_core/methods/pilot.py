"""A forecast of the events in a run from a few short runs, for questions that no diffusion fits."""

import dataclasses

import numpy as np

from ssr_core.kernels.ensemble import Ensemble, simulate
from ssr_core.model.equilibria import Floats
from ssr_core.problem.problem import Problem
from ssr_core.problem.starts import OneMutant

_RUNS = 8192  # in all, for one patch
_FEWEST_RUNS = 128  # at a point
_EVENTS = 50_000  # for each patch, after which a run is cut short
_CUT_SHORT = 20  # how much longer such a run is taken to be


def events_by_pilot(problem: Problem, max_events: int, in_lanes: bool) -> Floats:
    """At each point of a grid, by interpolation between some of them."""
    if problem.is_stationary:  # which would take seconds to solve
        problem = dataclasses.replace(problem, start=OneMutant())
    patches, points = problem.topology.patches, problem.points
    budget = max(_RUNS // patches, _FEWEST_RUNS)
    tried = np.unique(np.linspace(0, points - 1, budget // _FEWEST_RUNS).round().astype(int))
    runs, cap = min(budget // len(tried), 1024), min(_EVENTS * min(patches, 16), max_events)
    columns = {name: np.broadcast_to(value, points) for name, value in problem.parameters.items()}
    ensembles = [
        Ensemble(
            problem.at({name: float(columns[name][row]) for name in columns}), 0, range(runs), cap
        )
        for row in tried
    ]
    totals = np.zeros(len(tried))
    for batch in simulate(ensembles, in_lanes=in_lanes):
        for some in batch:
            longer = np.minimum(some.events * _CUT_SHORT, max_events)
            totals[some.ensemble] += np.where(some.unfinished, longer, some.events).sum()
    return np.asarray(np.interp(np.arange(points), tried, totals / runs))
