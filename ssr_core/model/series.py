"""Functions from plain arithmetic, on arrays or a kernel's lanes, with the same bits on any CPU."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
# π in three parts, for Cody-Waite range reduction. The first two end in zeros, so their products
# with a small integer are exact.
_PI_PARTS = (3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21)
_SINE = [(-1) ** n / math.factorial(2 * n + 1) for n in range(12)]
_SINH = [1 / math.factorial(2 * n + 1) for n in range(8)]

Where = Callable[[Any, Any, Any], Any]
T = TypeVar("T", bound=Any)


def nearest_integer(x: T) -> T:
    nearest: T = (x + ROUNDER) - ROUNDER
    return nearest


def polynomial(x: T, coefficients: list[float]) -> T:
    """By Horner's rule. The constant term is first."""
    result: T = x * coefficients[-1] + coefficients[-2]
    for coefficient in reversed(coefficients[:-2]):
        result = result * x + coefficient
    return result


def sine(x: Any, where: Where, phase: float = 0.0) -> Any:
    """sin(x + phase × π). It is NaN where x is too large to have a phase."""
    half_turns = nearest_integer(x * (1 / math.pi) + phase)
    rest = x
    for part in _PI_PARTS:
        rest = rest - (half_turns - phase) * part
    odd = nearest_integer(half_turns * 0.5) * 2.0 - half_turns
    value = rest * polynomial(rest * rest, _SINE)
    return where(x * x < 1e28, where(odd * odd > 0.0, -value, value), math.nan)


def tanh(x: Any, where: Where, exp: Callable[[Any], Any]) -> Any:
    x = where(x > 20.0, 20.0, where(x < -20.0, -20.0, x))  # already ±1 there
    up, down = exp(x), exp(-x)
    # Near zero the difference would cancel.
    return where(x * x < 0.25, x * polynomial(x * x, _SINH) * 2.0, up - down) / (up + down)
