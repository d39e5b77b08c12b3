"""What `invade` and `compare` return."""

import dataclasses
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The probability that `invader` fixes. A field is None where the method has no such value.

    The interval has at least 95% coverage, whatever the `unfinished` runs would have done.
    `probability` is the share of the finished runs that fixed. `approximation` says what the
    method assumes, and is None if it is exact.
    """

    invader: str
    probability: float | None
    standard_error: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    runs: int | None = None
    fixed: int | None = None
    unfinished: int | None = None
    events: int | None = None
    mean_fixation_time: float | None = None
    mean_fixation_time_error: float | None = None
    method: str
    approximation: str | None = None
    model: str
    parameters: dict[str, float]
    lattice: str | None
    start: dict[str, int]
    seed: int | None = None
    max_events: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, as `ssr invade --json` prints them."""
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        start = ", ".join(f"{species}={count}" for species, count in self.start.items())
        where = f"{self.lattice} lattice" if self.lattice else "well mixed"
        lines = [f"{self.invader} invading ({self.model}, {where}, from {start})"]
        if self.approximation:
            lines.append(f"probability {self.probability:.6g} (approximate: {self.approximation})")
            return "\n  ".join(lines)
        interval = f"95% interval {self.ci_low:.4g} to {self.ci_high:.4g}"
        lines.append(
            f"probability {_plus_minus(self.probability, self.standard_error)}, {interval}"
        )
        lines.append(
            f"{self.fixed:,} of {self.runs:,} exact runs fixed; {self.events:,} events, "
            f"seed {self.seed}"
        )
        if self.fixed:
            time = _plus_minus(self.mean_fixation_time, self.mean_fixation_time_error)
            lines.append(f"mean time to fixation {time}")
        if self.unfinished:
            lines.append(
                f"{self.unfinished:,} runs are UNFINISHED: they stalled or used up max_events "
                f"({self.max_events:,}). Only the interval allows for them."
            )
        return "\n  ".join(lines)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Both directions. `difference` is the first phenotype's probability less the second's.

    `favoured` is None if the 95% interval of the difference holds zero, or the theory ties.
    """

    favoured: str | None
    difference: float | None
    difference_error: float | None = None
    difference_low: float | None = None
    difference_high: float | None = None
    estimates: dict[str, Estimate]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, as `ssr invade --json` prints them."""
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        first, second = self.estimates.values()
        gap = f"{first.invader} less {second.invader}: "
        if first.approximation:
            gap += f"{self.difference:.6g}"
            verdict = f"By the approximate theory, {self.favoured or 'neither'} is favoured."
        else:
            gap += _plus_minus(self.difference, self.difference_error)
            gap += f", 95% interval {self.difference_low:.4g} to {self.difference_high:.4g}"
            more = "max_events" if first.unfinished or second.unfinished else "runs"
            undecided = f"The data cannot tell who is favoured. Try more {more}."
            verdict = f"{self.favoured} is favoured." if self.favoured else undecided
        return "\n".join([str(first), str(second), gap, verdict])


def _plus_minus(value: float | None, error: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:.4g} (error unknown)" if error is None else f"{value:.4g} ± {error:.2g}"
