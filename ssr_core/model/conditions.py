"""Conditions on counts and the time, on arrays or a kernel's lanes.

Between two reactions only the time changes. A comparison must be linear in it, so that the moment
at which its truth changes is known exactly. From that moment on it has its new truth, so
`time > 5` and `time >= 5` are the same.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ssr_core.errors import InputError
from ssr_core.model.derivatives import derivative
from ssr_core.model.expression import AND, COMPARISONS, TIME, Call, Expression, names, substitute
from ssr_core.model.rounding import on_paper
from ssr_core.model.series import Where

ValueOf = Callable[[Expression], Any]
JUNCTIONS = ("and", "or")


def normalised(condition: Expression) -> Call:
    """As `and` and `or` of comparisons with zero. The arguments of each are an offset and, if it
    has the time in it, a slope and TIME: `time >= 5` becomes -5 + 1 × time >= 0."""
    assert isinstance(condition, Call)
    symbol, arguments = condition
    if symbol not in COMPARISONS:
        return Call("and" if symbol == AND else "or", tuple(map(normalised, arguments)))
    difference = Call("-", arguments)
    if TIME not in names(difference):
        return Call(symbol, (difference,))
    slope = derivative(difference, TIME)
    if TIME in names(slope):
        raise InputError(
            "a comparison must be linear in time, as time >= 2*tau is. For what recurs, use an "
            "event with `every`."
        )
    if symbol in ("==", "!="):
        raise InputError("the time never stays at one value. Compare it with >= or <.")
    return Call(symbol, (substitute(difference, {TIME: 0.0}), slope, TIME))


def comparisons(test: Expression) -> Iterator[Call]:
    """Those of a normalised condition."""
    assert isinstance(test, Call)
    if test.function in JUNCTIONS:
        for part in test.arguments:
            yield from comparisons(part)
    else:
        yield test


def holds(test: Expression, value_of: ValueOf, now: Any, where: Where) -> Any:
    """Whether a normalised condition is true. A comparison with NaN is not."""
    assert isinstance(test, Call)
    if test.function in JUNCTIONS:
        first, second = (holds(part, value_of, now, where) for part in test.arguments)
        return first & second if test.function == "and" else first | second
    gap, *slopes = map(value_of, test.arguments[:2])
    for slope in slopes:
        crossing = -gap / slope
        gap = where(slope * slope > 0.0, where(now >= crossing, slope, -slope), gap)
    match test.function:
        case "==":
            return (gap >= 0.0) & (gap <= 0.0)
        case "!=":
            return (gap > 0.0) | (gap < 0.0)
    return COMPARISONS[test.function](gap, 0.0)


def next_change(comparison: Call, value_of: ValueOf, now: Any, where: Where) -> Any:
    """When a comparison that has the time in it changes its truth; infinity if that is past."""
    offset, slope = map(value_of, comparison.arguments[:2])
    crossing = -offset / slope
    return where(crossing > now, crossing, math.inf)


@np.errstate(all="ignore")
def is_met(condition: Expression, values: Mapping[str, Any], species: Collection[str]) -> Any:
    """Whether a condition as it was written holds, on numbers or arrays. The time is 0 unless the
    values give one."""
    now = values.get(TIME, 0.0)
    return holds(normalised(condition), lambda part: on_paper(part, values, species), now, np.where)
