"""Root finding on a difference that may be noisy.

Brent's method narrows a bracket whose ends favour different phenotypes, until it meets a point
where the data cannot tell. From there the search steps outwards until each side can. The interval
is that last bracket, so it assumes one change of sign and nothing about smoothness: rounding the
start makes the difference jump.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssr_core.documents import to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.estimate.answers import Contest, compare
from ssr_core.estimate.results import Comparison, CriticalCost
from ssr_core.methods.base import InvasionMethod
from ssr_core.model.network import Model
from ssr_core.problem.features import Feature, features_of, refuse
from ssr_core.problem.problem import Problem
from ssr_core.problem.starts import OneMutant
from ssr_core.progress import Report
from ssr_core.theory.choice import kind_of_theory, theory_for
from ssr_core.theory.fixation import Diffusion
from ssr_core.versions import Version

VERSION = Version("critical")
TYPICAL_EVALUATIONS = 9
_RESOLUTION = 1e-5  # of the range searched


class Search(NamedTuple):
    parameter: str
    between: tuple[float, float] | None  # None leaves the range to the theory

    @classmethod
    def read(cls, model: Model, parameter: str, between: object) -> "Search":
        several = features_of(model) & {Feature.SEVERAL}
        refuse(several, "the search for a critical value", "Sweep that parameter instead.")
        if parameter not in model.parameters:
            raise InputError(f"critical: {unknown_name('parameter', parameter, model.parameters)}")
        if between is None:
            return cls(parameter, None)
        ends = list(map(to_number, between)) if isinstance(between, list | tuple) else []
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"between: cannot use {between!r}. Give a low and a high value.")
        return cls(parameter, (ends[0], ends[1]))


def find(
    problem: Problem, search: Search, method: InvasionMethod, threads: int, report: Report
) -> CriticalCost:
    parameter, values = search.parameter, problem.parameters
    low, high = between = search.between or _around_the_theory(problem, parameter)
    points: dict[float, Contest] = {}

    def at(value: float) -> Contest:
        def relay(text: str) -> None:
            report(f"point {len(points) + 1}, {parameter} = {value:.6g}: {text}")

        if value not in points:
            points[value] = compare(
                problem.at({**values, parameter: value}), method, threads, relay
            )
        return points[value]

    found: dict[str, Any] = {}
    if {at(low).ahead, at(high).ahead} == set(problem.model.phenotypes):
        low, high = _bracket(at, points, low, high)
        inside = {x: point.comparison for x, point in points.items() if low <= x <= high}
        value, error = _zero_of_a_line(inside)
        if error is not None and len(inside) == 2:  # a jump across zero: all we know is the bracket
            error = (high - low) / math.sqrt(12)
        found = {
            "value": min(max(value, low), high),
            "standard_error": error,
            "ci_low": low,
            "ci_high": high,
            # None if a warning withholds the verdict at either end.
            "favoured_below": inside[high].favoured and inside[low].favoured,
        }
    estimates = [one for point in points.values() for one in point.comparison.estimates.values()]
    example = estimates[0]
    return CriticalCost(
        **found,
        warnings=at(low).comparison.warnings or at(high).comparison.warnings,
        parameter=parameter,
        between=between,
        evaluations=len(points),
        method=method.name,
        approximation=example.approximation,
        model=problem.model.name,
        source=problem.model.source,
        parameters={name: value for name, value in values.items() if name != parameter},
        lattice=example.lattice,
        patch=example.patch,
        start=None if isinstance(problem.start, OneMutant) else example.start,
        seed=example.seed,
        runs=max(one.runs or 0 for one in estimates) or None,
        unfinished=sum(one.unfinished or 0 for one in estimates) if method.is_sampled else None,
        max_events=example.max_events,
        precision=example.precision,
        relative_precision=example.relative_precision,
        precision_met=all(one.precision_met for one in estimates)
        if method.options.precision
        else None,
    )


def starting_value(problem: Problem, parameter: str) -> float:
    """The value of a searched parameter at which the theory is asked for its root."""
    kind = kind_of_theory(problem.model)
    if parameter == kind.cost and kind.search_from is not None:
        return kind.search_from
    return float(problem.parameters[parameter])


def first_guess(problem: Problem, parameter: str) -> tuple[Diffusion, Any]:
    """The theory with `parameter` as its cost, and where that expects the root.

    For any graph that is where a lattice has it: only a place to start looking.
    """
    if problem.features <= {Feature.GRAPH}:
        theory = theory_for(dataclasses.replace(problem.model, cost=parameter), problem.parameters)
        guess = theory.leading_critical_cost(problem.topology.patches)
        if np.isfinite(guess).all():
            return theory, guess
    raise InputError(f"say where to look for {parameter}: give `between`, as 0,0.1.")


def _around_the_theory(problem: Problem, parameter: str) -> tuple[float, float]:
    values = {**problem.parameters, parameter: starting_value(problem, parameter)}
    problem = dataclasses.replace(problem, parameters=values, start=OneMutant())
    for direction in problem.directions():
        direction.check()
    theory, guess = first_guess(problem, parameter)
    return theory.search_range(float(guess))


def _bracket(
    at: Callable[[float], Contest], points: dict[float, Contest], low: float, high: float
) -> tuple[float, float]:
    """Close values on either side of the root, at which the winner is resolved."""
    from scipy.optimize import brentq

    below, above = at(low).ahead, at(high).ahead
    resolution = _RESOLUTION * (high - low)

    def tightest() -> tuple[float, float]:
        top = min(value for value, point in points.items() if point.ahead == above)
        return max(v for v, point in points.items() if point.ahead == below and v < top), top

    def signal(value: float) -> float:
        return _difference(at(value).comparison) if at(value).ahead else 0.0

    middle = brentq(signal, low, high, xtol=resolution)
    if not at(middle).ahead:
        # Aim three standard errors out, judging the slope from the bracket so far.
        low, high = tightest()
        slope = abs(_difference(at(high).comparison) - _difference(at(low).comparison)) / (
            high - low
        )
        unresolved = at(middle).comparison
        blur = (unresolved.difference_high or 0) - (unresolved.difference_low or 0)
        for side in (-1, 1):
            step = max(0.75 * blur / slope, resolution)
            while low < middle + side * step < high and not at(middle + side * step).ahead:
                step *= 1.6
    return tightest()


def _difference(point: Comparison) -> float:
    return point.difference or 0.0


def _zero_of_a_line(points: dict[float, Comparison]) -> tuple[float, float | None]:
    """Where a least-squares line through the points crosses zero, and its standard error."""
    x, y = np.array(list(points)), np.array([_difference(point) for point in points.values()])
    centre = math.fsum(x) / len(x)
    x = x - centre
    slope = math.fsum(x * y) / math.fsum(x * x)
    root = -math.fsum(y) / len(y) / slope
    errors = np.array([point.difference_error for point in points.values()], dtype=float)
    error = math.hypot(*(errors * (1 / len(x) + root * x / math.fsum(x * x)))) / abs(slope)
    return centre + root, None if math.isnan(error) else error
