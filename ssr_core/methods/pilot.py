"""Forecasts from a few short runs, where no formula fits. They shape jobs, never results."""

import dataclasses
import time
from collections.abc import Sequence

import numpy as np

from ssr_core.kernels.ensemble import Ensemble, simulate
from ssr_core.methods.base import InvasionMethod, Row, Task, Work
from ssr_core.model.equilibria import Floats
from ssr_core.problem.problem import Problem
from ssr_core.problem.starts import OneMutant
from ssr_core.progress import silent

_RUNS = 8192  # in all, for one patch
_FEWEST_RUNS = 128  # at a point
_EVENTS = 50_000  # for each patch, after which a run is cut short
_CUT_SHORT = 20  # how much longer such a run is taken to be
_POINTS = 5  # at which to try for a precision
_SECONDS = 0.15  # for each, and for each patch up to 8
_LONGEST_RUN = 4_000_000  # events for each patch


def events_by_pilot(problem: Problem, max_events: int, in_lanes: bool) -> Floats:
    """At each point of a grid, by interpolation between some of them."""
    patches, points = problem.topology.patches, problem.points
    budget = max(_RUNS // patches, _FEWEST_RUNS)
    tried = np.unique(np.linspace(0, points - 1, budget // _FEWEST_RUNS).round().astype(int))
    runs, cap = min(budget // len(tried), 1024), min(_EVENTS * min(patches, 16), max_events)
    ensembles = [Ensemble(_at_point(problem, row), 0, range(runs), cap) for row in tried]
    totals = np.zeros(len(tried))
    for batch in simulate(ensembles, in_lanes=in_lanes):
        for some in batch:
            longer = np.minimum(some.events * _CUT_SHORT, max_events)
            totals[some.ensemble] += np.where(some.unfinished, longer, some.events).sum()
    return np.asarray(np.interp(np.arange(points), tried, totals / runs))


def work_by_pilot(method: InvasionMethod, directions: Sequence[Problem], by_formula: Work) -> Work:
    """What a precision will take. Each point of a grid is taken to be like the nearest one
    tried."""
    grid = directions[0]
    columns = [np.broadcast_to(one, grid.points) for one in [0, *grid.parameters.values()]]
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in columns])
    places = ranks / np.maximum(ranks.max(axis=1, keepdims=True), 1)
    # The middle first, and then whichever point is furthest from those before.
    tried: list[np.intp] = []
    distances = [np.square(places - 0.5).sum(axis=0)]
    for _ in range(min(_POINTS, grid.points)):
        tried.append(np.min(distances[1:], axis=0).argmax() if tried else distances[0].argmin())
        distances.append(np.square(places - places[:, tried[-1:]]).sum(axis=0))
    formula = np.broadcast_to(by_formula.seconds_per_run, grid.points)
    found = np.array(
        [_try(method, [_at_point(one, row) for one in directions], formula[row]) for row in tried]
    )
    runs, seconds = found[np.argmin(distances[1:], axis=0)].T
    return by_formula._replace(runs=runs, seconds_per_run=seconds)


def _try(
    method: InvasionMethod, directions: Sequence[Problem], by_formula: float
) -> tuple[float, float]:
    """The runs that one point needs, and the seconds for each."""
    first, patches = directions[0], directions[0].topology.patches
    fewest, cap = next(method.stages(first)), _LONGEST_RUN * min(patches, 16)
    brief = type(method)(
        method.options.model_copy(update={"max_events": min(method.options.max_events, cap)})
    )
    parts: list[list[Row]] = [[] for _ in directions]
    done, runs = 0, 8
    while True:
        began, tasks = time.process_time(), [Task(one, range(done, runs)) for one in directions]
        for index, row in brief.run(tasks, 1, silent):
            parts[index].append(row)
        seconds = time.process_time() - began
        if any(row["unfinished"] for rows in parts for row in rows):
            return fewest, by_formula
        wanted = min(max(method.runs_wanted(first, parts, runs), fewest), method.options.runs)
        # The first round may have had to compile, and so is not timed.
        if done and (seconds > _SECONDS * min(patches, 8) or runs >= wanted):
            return wanted, seconds / (runs - done)
        done, runs = runs, runs * 3


def _at_point(grid: Problem, row: int | np.intp) -> Problem:
    """A quasi-stationary start would take seconds to solve, so one mutant stands in for it."""
    problem = grid.point(int(row))
    return dataclasses.replace(problem, start=OneMutant()) if grid.is_stationary else problem
