"""Arithmetic on arrays that is quick, and has the same bits on any machine."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ssr_core.kernels.compiler import load_kernel
from ssr_core.model import series
from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import PORTABLE_FUNCTIONS

_LOG_2 = 0.6931471805599453


def product(left: Floats, right: Floats) -> Floats:
    """Of two matrices."""
    left, right = np.ascontiguousarray(left, float), np.ascontiguousarray(right, float)
    result = np.zeros((len(left), right.shape[1]))
    addresses = (array.ctypes.data for array in (left, right, result))
    load_kernel("dense", None)(*addresses, *left.shape, right.shape[1])
    return result


def solve(matrix: Floats, vector: Floats) -> Floats:
    """It does not pivot, so the matrix should be near to positive definite."""
    system = np.ascontiguousarray(np.column_stack([matrix, vector]))
    load_kernel("dense", None)(0, 0, system.ctypes.data, len(system), 0, len(system) + 1)
    return system[:, -1] / system.diagonal()


def exp(x: Any) -> Any:
    x = np.clip(x, -746, 710)
    power = np.nan_to_num(series.nearest_integer(x / _LOG_2))
    rest = series.polynomial(x - power * _LOG_2, [1 / math.factorial(n) for n in range(13)])
    return np.ldexp(rest, power.astype(np.int32))


def log(x: Any) -> Any:
    mantissa, power = np.frexp(x)
    s = (mantissa - 1) / (mantissa + 1)
    value = power * _LOG_2 + s * series.polynomial(s * s, [2 / (2 * n + 1) for n in range(15)])
    return np.where(x > 0, value, np.where(x == 0, -np.inf, np.nan))


FUNCTIONS: dict[str, Callable[..., Any]] = PORTABLE_FUNCTIONS | {
    "exp": exp,
    "log": log,
    "log10": lambda x: log(x) / 2.302585092994046,
    "tanh": lambda x: series.tanh(x, np.where, exp),
    "pow": lambda base, power: np.where(
        power == 0,
        1.0,
        exp(power * log(np.abs(base))) * np.where((base < 0) & (power % 2 == 1), -1, 1),
    ),
}
