"""Arithmetic in which what is zero on paper is zero, on arrays or a kernel's lanes.

This is running error analysis (Wilkinson): each value carries a bound on its rounding error. A
result within that bound of zero is zero, and no other result changes. Counts carry no error, so a
small difference of large counts is kept.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ssr_core.model.expression import OPERATORS, PORTABLE_FUNCTIONS, Call, Expression, names

_ULP = 2.0**-52
_CANCELLING = {"+", "-", "log", "log10", "sin", "cos"}

Functions = Mapping[str, Callable[..., Any]]


class Rounded(NamedTuple):
    value: Any
    error: Any


def exact(value: Any, functions: Functions) -> Rounded:
    """A count. Its error is a zero of the operand's type, array or lanes."""
    return Rounded(value, functions["abs"](value) * 0.0)


def written(value: Any, functions: Functions) -> Rounded:
    """A number that was given in decimal, or came from a short formula."""
    return Rounded(value, functions["abs"](value) * (2 * _ULP))


@np.errstate(all="ignore")
def on_paper(
    expression: Expression,
    values: Mapping[str, Any],
    counts: Collection[str],
    functions: Functions = PORTABLE_FUNCTIONS,
) -> Any:
    """The value on numbers or arrays. `counts` names those that are exact."""
    operands = {}
    for name in names(expression):
        read = exact if name in counts else written
        operands[name] = read(np.asarray(values[name], dtype=float), functions)
    return work_out(expression, operands, functions).value


def work_out(
    expression: Expression, operands: Mapping[str, Rounded], functions: Functions
) -> Rounded:
    if isinstance(expression, str):
        return operands[expression]
    if not isinstance(expression, Call):
        return written(functions["number"](expression), functions)
    name, size, where = expression.function, functions["abs"], functions["where"]
    arguments = [work_out(argument, operands, functions) for argument in expression.arguments]
    value = (OPERATORS.get(name) or functions[name])(*(argument.value for argument in arguments))
    error = _inherited(name, value, arguments[0], arguments[-1], functions) + size(value) * _ULP
    if name not in _CANCELLING:
        return Rounded(value, error)
    residue = (size(value) < error) & (error < math.inf)
    return Rounded(where(residue, 0.0, value), where(residue, 0.0, error))


def _inherited(name: str, value: Any, a: Rounded, b: Rounded, functions: Functions) -> Any:
    """The error that a result takes from its arguments, to first order."""
    size, where = functions["abs"], functions["where"]
    match name:
        case "+" | "-":
            return a.error + b.error
        case "*":
            return a.error * size(b.value) + b.error * size(a.value)
        case "/":
            return (a.error + b.error * size(value)) / size(b.value)
        case "min":
            return where(a.value < b.value, a.error, b.error)
        case "max":
            return where(a.value > b.value, a.error, b.error)
        case "exp":
            return size(value) * (a.error + _ULP)
        case "log" | "log10":
            return a.error / a.value
        case "tanh":
            return a.error * (-value * value + 1.0)
        case "sqrt":
            return where(value > 0.0, a.error / value, 0.0)
        case "pow":
            logarithm = size(functions["log"](size(a.value)))
            relative = size(b.value / a.value) * a.error + logarithm * b.error
            return where(size(value) > 0.0, size(value) * relative, 0.0)
    return a.error
