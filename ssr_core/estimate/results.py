"""What `invade`, `compare` and `critical_cost` return."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from ssr_core.estimate.statistics import FEWEST_TAKEOVERS

_WITHHELD = "There is no verdict, because these numbers may answer the wrong question."


@dataclass(frozen=True, kw_only=True)
class _Result:
    warnings: list[str] = dataclasses.field(default_factory=list)

    def __str__(self) -> str:
        return "\n".join([self._describe(), *(f"Warning: {text}" for text in self.warnings)])

    def _describe(self) -> str:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, as `ssr invade --json` prints them."""
        return {name: v for name, v in dataclasses.asdict(self).items() if name[0] != "_"}


@dataclass(frozen=True, kw_only=True)
class Estimate(_Result):
    """The probability that `invader` fixes. A field is None where the method has no such value.

    The interval is for 95% coverage, whatever the `unfinished` runs would have done. From the
    master equation it is certain, and reaches `truncation_error` either way. `approximation` says
    what the method assumes, and is None if it is exact or unbiased.
    """

    invader: str
    probability: float | None
    standard_error: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    truncation_error: float | None = None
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
    start: dict[str, int] | str
    seed: int | None = None
    max_events: int | None = None
    precision: float | None = None
    precision_met: bool | None = None
    step: float | None = None

    def _describe(self) -> str:
        start = "a quasi-stationary resident"
        if isinstance(self.start, dict):
            start = ", ".join(f"{species}={count}" for species, count in self.start.items())
        where = f"{self.lattice} lattice" if self.lattice else "well mixed"
        lines = [f"{self.invader} invading ({self.model}, {where}, from {start})"]
        if self.method == "theory":
            lines.append(f"probability {self.probability:.6g} (approximate: {self.approximation})")
            return "\n  ".join(lines)
        if self.truncation_error is not None:
            bound = f"master equation, error under {self.truncation_error:.1e}"
            lines.append(f"probability {self.probability:.7g} ({bound})")
            if self.mean_fixation_time is not None:
                lines.append(f"mean time to fixation {self.mean_fixation_time:.5g}")
            return "\n  ".join(lines)
        interval = _interval(self.ci_low, self.ci_high)
        lines.append(
            f"probability {_plus_minus(self.probability, self.standard_error)}, {interval}"
        )
        runs, events = ("runs", "steps") if self.approximation else ("exact runs", "events")
        lines.append(
            f"{self.fixed:,} of {self.runs:,} {runs} fixed; {self.events:,} {events}, "
            f"seed {self.seed}"
        )
        if self.approximation:
            lines.append(
                f"approximate: {self.approximation}; the error bars are for sampling alone"
            )
        if self.fixed:
            time = _plus_minus(self.mean_fixation_time, self.mean_fixation_time_error)
            lines.append(f"mean time to fixation {time}")
        if self.method == "martingale":
            lost = (self.runs or 0) - (self.fixed or 0) - (self.unfinished or 0)
            few = min(self.fixed or 0, lost) < FEWEST_TAKEOVERS
            caveat = (
                "; with so few wins or losses its error bars are those of counting" if few else ""
            )
            lines.append(f"the probability is the martingale estimate{caveat}")
        if self.precision_met is False:
            more = "events" if self.unfinished else "runs"
            lines.append(f"the precision {self.precision:g} was NOT reached. Allow more {more}.")
        if self.unfinished:
            lines.append(
                f"{self.unfinished:,} runs are UNFINISHED: they stalled or used up max_events "
                f"({self.max_events:,}). Only the interval allows for them."
            )
        return "\n  ".join(lines)


@dataclass(frozen=True, kw_only=True)
class Comparison(_Result):
    """Both directions. `difference` is the first phenotype's probability less the second's.

    `favoured` is None if the 95% interval of the difference holds zero, or the theory ties, or
    `warnings` say that the numbers answer the wrong question.
    """

    favoured: str | None
    difference: float | None
    difference_error: float | None = None
    difference_low: float | None = None
    difference_high: float | None = None
    estimates: dict[str, Estimate]
    _ahead: str | None = dataclasses.field(default=None, repr=False)  # warnings or not
    _withheld: bool = dataclasses.field(default=False, repr=False)

    def _describe(self) -> str:
        first, second = self.estimates.values()
        gap = f"{first.invader} less {second.invader}: "
        if first.method == "theory":
            gap += f"{self.difference:.6g}"
            verdict = f"By the approximate theory, {self.favoured or 'neither'} is favoured."
        elif first.truncation_error is not None:
            gap += f"{self.difference:.7g}"
            tie = "Neither is favoured, within the error bound."
            verdict = f"{self.favoured} is favoured." if self.favoured else tie
        else:
            gap += _plus_minus(self.difference, self.difference_error)
            gap += f", {_interval(self.difference_low, self.difference_high)}"
            more = "max_events" if first.unfinished or second.unfinished else "runs"
            undecided = f"The data cannot tell who is favoured. Try more {more}."
            verdict = f"{self.favoured} is favoured." if self.favoured else undecided
            verdict += " That is by the approximate SDE." * bool(first.approximation)
        if self._withheld:
            verdict = _WITHHELD
        return "\n".join([first._describe(), second._describe(), gap, verdict])


@dataclass(frozen=True, kw_only=True)
class CriticalCost(_Result):
    """The value of `parameter` at which the two invasion probabilities are equal.

    `favoured_below` is favoured at `ci_low`, and its rival at `ci_high`. All of these are None if
    the ends of `between` could not be shown to favour different phenotypes.
    """

    parameter: str
    value: float | None = None
    standard_error: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    favoured_below: str | None = None
    between: tuple[float, float]
    evaluations: int
    method: str
    approximation: str | None
    model: str
    parameters: dict[str, float]
    lattice: str | None
    start: dict[str, int] | str | None
    seed: int | None
    runs: int | None  # the most at any point
    unfinished: int | None  # over all points
    max_events: int | None
    precision: float | None
    precision_met: bool | None  # at every point

    def _describe(self) -> str:
        how = f"approximate: {self.approximation}" if self.approximation else self.method
        how += f", {self.evaluations} points" + ("" if self.seed is None else f", seed {self.seed}")
        how += f", {self.unfinished:,} runs UNFINISHED" if self.unfinished else ""
        how += ", precision NOT reached" if self.precision_met is False else ""
        if self.value is None:
            more = ", or raise max_events" if self.unfinished else ", or use more runs"
            return (
                f"No change of winner was resolved for {self.parameter} from {self.between[0]:g} "
                f"to {self.between[1]:g} ({how}). Search between other values"
                f"{more if self.runs else ''}."
            )
        bounds = _interval(self.ci_low, self.ci_high)
        value = _plus_minus(self.value, self.standard_error)
        if self.standard_error is None:
            value, bounds = f"{self.value:.6g}", bounds.replace("95% interval", "bracketed from")
        verdict = f"Below it, {self.favoured_below} is favoured."
        verdict = verdict if self.favoured_below else _WITHHELD
        return f"critical {self.parameter} {value}, {bounds} ({how})\n{verdict}"


def _digits(value: float, error: float) -> int:
    """Significant digits that reach the second digit of the error."""
    ratio = abs(value) / error if error else math.inf
    return int(min(max(math.log10(ratio or 1) + 2.5, 2), 9))


def _plus_minus(value: float | None, error: float | None) -> str:
    if value is None:
        return "unknown"
    if error is None:
        return f"{value:.4g} (error unknown)"
    return f"{value:.{_digits(value, error)}g} ± {error:.2g}"


def _interval(low: float | None, high: float | None) -> str:
    assert low is not None and high is not None
    digits = _digits(max(-low, high), (high - low) / 4)
    return f"95% interval {low:.{digits}g} to {high:.{digits}g}"
