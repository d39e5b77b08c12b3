"""An upper bound on a patch's total rate over a window of time, by interval arithmetic (Moore).

The parts of a rate that depend on the time alone, its signals, are bounded once for each window.
The rest follows at each step, from the patch's state.
"""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ssr_core.kernels.elementary import FUNCTIONS
from ssr_core.kernels.program import Program
from ssr_core.kernels.rates import running_sums, value_of, zero_without_reactants
from ssr_core.kernels.vectors import Vector, where
from ssr_core.model.expression import OPERATORS, TIME, Call, Expression, names
from ssr_core.model.series import nearest_integer

_MARGIN = 1 + 2.0**-40  # exp, log and sin are monotone only to within a few roundings
_NEGLIGIBLE = 1e-250  # a rate under this would not fire before the clock ends
_RISING = {"+", "min", "max", "exp", "tanh"}
_RISING_FROM_ZERO = {"log", "log10", "sqrt"}
_PEAKS = {"sin": math.pi / 2, "cos": 0.0}


class Span(NamedTuple):
    low: Vector
    high: Vector


def total_bound(program: Program, state: list[Vector], cells: list[Vector]) -> Vector:
    """With no time in the rates, their total. It is not finite if there is no bound."""
    if not program.signals:
        return running_sums(program, state, cells)[-1]
    total = functools.reduce(operator.add, channel_bounds(program, state, cells)) * _MARGIN
    return where(total < _NEGLIGIBLE, 0.0, total)


def channel_bounds(program: Program, state: list[Vector], cells: list[Vector]) -> list[Vector]:
    ends = cells[program.cells.signals : program.cells.end]
    known = dict(zip(program.signals, map(Span, ends[::2], ends[1::2]), strict=True))
    bounds = []
    for channel in program.channels:
        high = _span(program, channel.rate, known, state, cells).high
        high = zero_without_reactants(channel, state, high)
        is_signed = program.may_be_negative(channel.rate)
        bounds.append(where(high < 0.0, 0.0, high) if is_signed else high)
    return bounds


def signal_ends(program: Program, cells: list[Vector]) -> list[Vector]:
    """The least and the greatest value of each signal, from now to the horizon."""
    window: dict[Expression, Span] = {
        TIME: Span(cells[program.cells.now], cells[program.cells.horizon])
    }
    return [end for one in program.signals for end in _span(program, one, window, [], cells)]


def _span(
    program: Program,
    formula: Expression,
    known: Mapping[Expression, Span],
    state: list[Vector],
    cells: list[Vector],
) -> Span:
    if formula in known:
        return known[formula]
    if TIME not in names(formula):
        value = value_of(program, formula, state, cells)
        return Span(value, value)
    assert isinstance(formula, Call)
    name = formula.function
    function = OPERATORS.get(name) or FUNCTIONS[name]
    spans = [_span(program, argument, known, state, cells) for argument in formula.arguments]
    a, b = spans[0], spans[-1]
    if name in _RISING or (name == "*" and not program.may_be_negative(formula)):
        return Span(*map(function, *spans))
    if name in _RISING_FROM_ZERO:
        return Span(function(where(a.low < 0.0, 0.0, a.low)), function(a.high))
    if name in _PEAKS:
        return _wave(function, _PEAKS[name], a)
    match name:
        case "neg":
            return Span(-a.high, -a.low)
        case "-":
            return Span(a.low - b.high, a.high - b.low)
        case "abs":
            return _hull([function(x) for x in (*a, _nearest_zero(a))])
        case "*":
            return _corners(function, a, b)
        case "/":
            low, high = _corners(function, a, b)
            has_pole = (b.low < 0.0) & (b.high >= 0.0) & ((a.low < 0.0) | (a.high > 0.0))
            return Span(where(has_pole, -math.inf, low), where(has_pole, math.inf, high))
    assert name == "pow"
    low, high = _corners(function, [*a, _nearest_zero(a)], b)
    return Span(where((a.low < 0.0) & high.equals(math.inf), -math.inf, low), high)


def _nearest_zero(span: Span) -> Vector:
    return where(span.low > 0.0, span.low, where(span.high < 0.0, span.high, 0.0))


def _corners(function: Callable[..., Vector], a: Sequence[Vector], b: Sequence[Vector]) -> Span:
    """A span that is one value has the same vector at both ends, and is tried once."""
    return _hull([function(x, y) for x in dict.fromkeys(a) for y in dict.fromkeys(b)])


def _hull(values: list[Vector]) -> Span:
    """It passes over NaN, as from 0 × ∞ at one corner."""
    low = high = values[0]
    for value in values[1:]:
        low = where((value < low) | ~low.equals(low), value, low)
        high = where((value > high) | ~high.equals(high), value, high)
    return Span(low, high)


def _wave(function: Callable[[Vector], Vector], peak: float, angle: Span) -> Span:
    """The values at the ends, unless a peak or a trough may lie between."""
    middle, reach = (angle.low + angle.high) * 0.5, (angle.high - angle.low) * 0.5

    def misses(extreme: float) -> Vector:
        turns = (middle - extreme) * (0.5 / math.pi)
        distance = (turns - nearest_integer(turns)).apply("fabs") * (2 * math.pi)
        return distance > reach + middle.apply("fabs") * 2.0**-48

    low, high = _hull([function(angle.low), function(angle.high)])
    return Span(where(misses(peak + math.pi), low, -1.0), where(misses(peak), high, 1.0))
