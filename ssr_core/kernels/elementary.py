"""The functions that a rate may use, in lanes.

exp, log and pow are built from plain arithmetic, because C libraries differ in the last bit and
one differing bit can change a run. exp and log are good to a few units in the last place.
"""

import math
from collections.abc import Callable

from ssr_core.kernels.vectors import FLOAT, WORD, Operand, Vector, where
from ssr_core.model.series import ROUNDER, nearest_integer, polynomial, sine, tanh

# log 2 in two parts; the first ends in zeros, so its product with an exponent is exact.
_LOG2_HIGH = float.fromhex("0x1.62e42feep-1")
_LOG2_LOW = 1.9082149292705877e-10


def _two_to_the(integer: Vector) -> Vector:
    return (((integer + ROUNDER).bits_as(WORD) + 1023) << 52).bits_as(FLOAT)


def exp(x: Vector) -> Vector:
    x = where(x > 710.0, 710.0, where(x < -746.0, -746.0, x))  # already inf and 0 there
    power = nearest_integer(x * 1.4426950408889634)
    rest = (x - power * _LOG2_HIGH) - power * _LOG2_LOW
    series = polynomial(rest, [1 / math.factorial(n) for n in range(14)])
    half = nearest_integer(power * 0.5)  # in two steps, so that neither factor overflows
    return series * _two_to_the(half) * _two_to_the(power - half)


def log(x: Vector) -> Vector:
    subnormal = x < 2.0**-1022
    result = log_of_normal(where(subnormal, x * 2.0**54, x), where(subnormal, 1077.0, 1023.0))
    return where(x > 0.0, where(x < math.inf, result, x), where(x.equals(0.0), -math.inf, math.nan))


def log_of_normal(x: Vector, bias: Operand = 1023.0) -> Vector:
    """For a positive number of ordinary size. `bias` is that of its exponent's bits."""
    bits = x.bits_as(WORD)
    mantissa = ((bits & (2**52 - 1)) | (1023 << 52)).bits_as(FLOAT)
    exponent = ((bits >> 52) | (1075 << 52)).bits_as(FLOAT) - 2.0**52  # AVX2 cannot convert words
    high = mantissa > math.sqrt(2)
    power = exponent - bias + where(high, 1.0, 0.0)
    mantissa = where(high, mantissa * 0.5, mantissa)
    s = (mantissa - 1.0) / (mantissa + 1.0)  # log m = 2 artanh s
    series = s * polynomial(s * s, [2 / (2 * n + 1) for n in range(11)])
    return power * _LOG2_HIGH + (series + power * _LOG2_LOW)


def _pow(base: Vector, exponent: Vector) -> Vector:
    size = exp(exponent * log(base.apply("fabs")))
    whole = nearest_integer(exponent).equals(exponent)
    even = nearest_integer(exponent * 0.5).equals(exponent * 0.5)
    signed = where(base < 0.0, where(even, size, where(whole, -size, math.nan)), size)
    return where(exponent.equals(0.0), 1.0, signed)


def _unless_nan(choice: Vector, other: Vector) -> Vector:
    return where(other.equals(other), choice, other)


FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "exp": exp,
    "log": log,
    "log10": lambda x: log(x) / 2.302585092994046,
    "sin": lambda x: sine(x, where),
    "cos": lambda x: sine(x, where, phase=0.5),
    "tanh": lambda x: tanh(x, where, exp),
    "where": where,
    "pow": _pow,
    "sqrt": lambda x: x.apply("sqrt"),
    "abs": lambda x: x.apply("fabs"),
    "min": lambda x, y: _unless_nan(where(x < y, x, y), x),
    "max": lambda x, y: _unless_nan(where(x > y, x, y), x),
}
