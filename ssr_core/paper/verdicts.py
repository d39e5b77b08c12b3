"""How a claim is judged: by whether our interval lies inside the range that the claim allows."""

import math
from typing import Any, NamedTuple

import numpy as np

TOLERANCE = 0.1  # one allowance for every claim of equality, since the theory is approximate


class Finding(NamedTuple):
    """A value and its 95% interval. A calculated value has no interval; NaN means no value."""

    value: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, row: Any, column: str = "probability") -> "Finding":
        """From a row of a sweep's table."""
        ends = "difference" if column == "difference" else "ci"
        return cls(*np.array([row[column], row[f"{ends}_low"], row[f"{ends}_high"]], dtype=float))

    def ends(self) -> tuple[float, float]:
        if self.low is None or self.high is None:
            return self.value, self.value
        return self.low, self.high

    def over(self, other: "Finding") -> "Finding":
        """A ratio of positive values, with the widest interval that theirs allow."""
        (low, high), (least, most) = self.ends(), other.ends()
        highest = high / least if least > 0 else math.inf
        return Finding(self.value / other.value, low / most, highest)


class Claim(NamedTuple):
    source: str
    claim: str
    measure: str
    expected: str
    value: float
    ci_low: float | None
    ci_high: float | None
    verdict: str


def judge(source: str, claim: str, measure: str, found: Finding, **allowed: float) -> Claim:
    """`allowed` is one of `near`, `above` (strictly), `below` (strictly) and `exactly`."""
    [(kind, target)] = allowed.items()
    slack = TOLERANCE * abs(target)
    least, most, expected = {
        "near": (target - slack, target + slack, f"{target:.3g} ± {TOLERANCE:.0%}"),
        "above": (math.nextafter(target, math.inf), math.inf, f"> {target:g}"),
        "below": (-math.inf, math.nextafter(target, -math.inf), f"< {target:g}"),
        "exactly": (target, target, f"{target:g}"),
    }[kind]
    low, high = found.ends()
    verdict = "cannot tell"
    if least <= low and high <= most:
        verdict = "holds"
    elif high < least or most < low:
        verdict = "fails"
    return Claim(source, claim, measure, expected, *found, verdict)
