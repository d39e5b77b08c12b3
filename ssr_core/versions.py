"""The version of each method. With the question that it answers, it identifies a stored result.

When a change alters a method's output, add the reason to its list here. That raises the version, so
stored results of the earlier ones are set aside, and the plan gives the user this reason.
"""

import itertools
from collections.abc import Iterator

CHANGES: dict[str, list[str]] = {
    "ssa": [],
    "martingale": [],
    "sde": [],
    "exact": [],
    "theory": [],
    # These two work through one of the methods above, so their results have both versions.
    "critical": [],
    "quasi_stationary": [],
    "ssa paths": [],
    "sde paths": [],
    "ode paths": [],
    "reduced paths": [],
}

# Release 0.1.0 named its files by these digests of its source. They stand for version 1.
SIMULATOR_1 = "092cc0b482876897"
SOLVER_1 = SIMULATOR_1 + "dee0ecc45289cfe4"
PATHS_1 = SIMULATOR_1 + "91d7281e749dceaa"

Versions = dict[str, int]


def current(*methods: str) -> Versions:
    return {method: 1 + len(CHANGES[method]) for method in methods}


def label(versions: Versions) -> str:
    """Such as `ssa 1`, or `martingale 2, critical 1`."""
    return ", ".join(f"{method} {version}" for method, version in versions.items())


def earlier(versions: Versions) -> Iterator[tuple[Versions, str]]:
    """Each earlier combination of the versions, the latest first, and what has changed since."""
    for numbers in itertools.product(*(range(version, 0, -1) for version in versions.values())):
        old = dict(zip(versions, numbers, strict=True))
        if reasons := [reason for name in old for reason in CHANGES[name][old[name] - 1 :]]:
            yield old, "; ".join(reasons)
