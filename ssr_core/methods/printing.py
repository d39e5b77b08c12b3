"""Numbers in print, with as many digits as their errors allow."""

import math


def plus_minus(value: float | None, error: float | None) -> str:
    if value is None:
        return "unknown"
    if error is None:
        return f"{value:.4g} (error unknown)"
    return f"{value:.{_digits(value, error)}g} ± {error:.2g}"


def from_to(low: float, high: float) -> str:
    digits = _digits(max(-low, high), (high - low) / 4)
    return f"{low:.{digits}g} to {high:.{digits}g}"


def _digits(value: float, error: float) -> int:
    """Significant digits that reach the second digit of the error."""
    ratio = abs(value) / error if error else math.inf
    return int(min(max(math.log10(ratio or 1) + 2.5, 2), 9))
