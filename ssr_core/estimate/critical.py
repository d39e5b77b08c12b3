"""Root finding on a difference that may be noisy.

Brent's method narrows a bracket whose ends favour different phenotypes, until it meets a point
where the data cannot tell. From there the search steps outwards until each side can. The interval
is that last bracket, so it assumes one change of sign and nothing about smoothness: rounding the
start makes the difference jump.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ssr_core.documents import to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.estimate import methods
from ssr_core.estimate.results import Comparison, CriticalCost
from ssr_core.estimate.settings import Settings
from ssr_core.model.invasion import Invasion
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.model.validity import Values
from ssr_core.progress import Report
from ssr_core.theory.choice import kind_of_theory, theory_for
from ssr_core.theory.fixation import Theory

TYPICAL_EVALUATIONS = 9
_RESOLUTION = 1e-5  # of the range searched


class Search(NamedTuple):
    parameter: str
    between: Any = None

    def checked(self, model: Model) -> "Search":
        """With `between` as two rising numbers, or None to leave them to the theory."""
        if self.parameter not in model.parameters:
            raise InputError(
                f"critical: {unknown_name('parameter', self.parameter, model.parameters)}"
            )
        if self.between is None:
            return self
        ends = tuple(map(to_number, self.between)) if isinstance(self.between, list | tuple) else ()
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"between: cannot use {self.between!r}. Give a low and a high value.")
        return self._replace(between=ends)


def find(
    model: Model,
    values: Mapping[str, float],
    lattice: Lattice,
    start: methods.Start,
    search: Search,
    settings: Settings,
    threads: int,
    report: Report,
) -> CriticalCost:
    parameter, between = search.checked(model)
    between = between or _around_the_theory(model, values, lattice, parameter)
    points: dict[float, Comparison] = {}

    def at(value: float) -> Comparison:
        def relay(text: str) -> None:
            report(f"point {len(points) + 1}, {parameter} = {value:.6g}: {text}")

        if value not in points:
            here = {**values, parameter: value}
            points[value] = methods.compare(model, here, lattice, start, settings, threads, relay)
        return points[value]

    below, above = (at(end)._ahead for end in between)
    found: dict[str, Any] = {}
    low, high = between
    if below and above and below != above:
        low, high = _bracket(at, points, *between)
        inside = {value: point for value, point in points.items() if low <= value <= high}
        value, error = _zero_of_a_line(inside)
        if error is not None and len(inside) == 2:  # a jump across zero: all we know is the bracket
            error = (high - low) / math.sqrt(12)
        found = {
            "value": min(max(value, low), high),
            "standard_error": error,
            "ci_low": low,
            "ci_high": high,
            "favoured_below": at(high).favoured and at(low).favoured,
        }
    estimates = [one for point in points.values() for one in point.estimates.values()]
    example = estimates[0]
    return CriticalCost(
        **found,
        warnings=at(low).warnings or at(high).warnings,
        parameter=parameter,
        between=between,
        evaluations=len(points),
        method=settings.method,
        approximation=example.approximation,
        model=model.name,
        parameters={name: value for name, value in values.items() if name != parameter},
        lattice=example.lattice,
        start=None if start is None else example.start,
        seed=example.seed,
        runs=max(one.runs or 0 for one in estimates) or None,
        unfinished=sum(one.unfinished or 0 for one in estimates) if settings.samples else None,
        max_events=example.max_events,
        precision=example.precision,
        precision_met=all(one.precision_met for one in estimates) if example.precision else None,
    )


def starting_value(model: Model, values: Mapping[str, float], parameter: str) -> float:
    """The value of a searched parameter at which the theory is asked for its root."""
    kind = kind_of_theory(model)
    if parameter == kind.cost and kind.search_from is not None:
        return kind.search_from
    return values[parameter]


def first_guess(
    model: Model, values: Values, lattice: Lattice, parameter: str
) -> tuple[Theory, Any]:
    """The theory with `parameter` as its cost, and where that expects the root."""
    theory = theory_for(dataclasses.replace(model, cost=parameter), values)
    guess = theory.leading_critical_cost(lattice.patches)
    if not np.isfinite(guess).all():
        raise InputError(f"say where to look for {parameter}: give `between`, as 0,0.1.")
    return theory, guess


def _around_the_theory(
    model: Model, values: Mapping[str, float], lattice: Lattice, parameter: str
) -> tuple[float, float]:
    values = {**values, parameter: starting_value(model, values, parameter)}
    for phenotype in model.competitors:
        Invasion.set_up(model, values, lattice, phenotype)
    theory, guess = first_guess(model, values, lattice, parameter)
    return theory.search_range(float(guess))


def _bracket(
    at: Callable[[float], Comparison], points: dict[float, Comparison], low: float, high: float
) -> tuple[float, float]:
    """Close values on either side of the root, at which the winner is resolved."""
    from scipy.optimize import brentq

    below, above = at(low)._ahead, at(high)._ahead
    resolution = _RESOLUTION * (high - low)

    def tightest() -> tuple[float, float]:
        top = min(value for value, point in points.items() if point._ahead == above)
        return max(v for v, point in points.items() if point._ahead == below and v < top), top

    def signal(value: float) -> float:
        return _difference(at(value)) if at(value)._ahead else 0.0

    middle = brentq(signal, low, high, xtol=resolution)
    if not at(middle)._ahead:
        # Aim three standard errors out, judging the slope from the bracket so far.
        low, high = tightest()
        slope = abs(_difference(at(high)) - _difference(at(low))) / (high - low)
        blur = (at(middle).difference_high or 0) - (at(middle).difference_low or 0)
        for side in (-1, 1):
            step = max(0.75 * blur / slope, resolution)
            while low < middle + side * step < high and not at(middle + side * step)._ahead:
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
