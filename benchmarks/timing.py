"""Timing cases side by side. They take turns in each round, so that a slow spell hits them all."""

import platform
import re
import resource
import statistics
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ssr_core.kernels.compiler import target_cpu

ROUNDS = 5
Case = Callable[[int], float]  # from a seed to an amount of work


def cpu_seconds() -> float:
    """With that of child processes, in which GillesPy2 simulates."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def rates(
    cases: dict[str, Case], clock: Callable[[], float] = cpu_seconds
) -> dict[str, list[float]]:
    """Work per second in each round."""
    found: dict[str, list[float]] = {name: [] for name in cases}
    for seed in range(1, ROUNDS + 1):
        for name, case in cases.items():
            began = clock()
            found[name].append(case(seed) / (clock() - began))
    return found


def row(name: str, own: list[float], peer: list[float]) -> str:
    """Millions of events a second, and the ratio to the peer's with its range over the rounds."""
    low, middle, high = np.quantile(np.divide(own, peer), [0, 0.5, 1])
    return f"| {name} | {statistics.median(own) / 1e6:.3g} | {middle:.3g} ({low:.3g}–{high:.3g}) |"


def machine() -> str:
    """The CPU, and what the kernels are compiled for."""
    details = Path("/proc/cpuinfo")
    facts = dict(
        re.findall(r"(?m)^(.+?)\s*: (.*)", details.read_text() if details.exists() else "")
    )
    name, features = target_cpu()
    sets = (one for one in ("avx512f", "avx2", "neon") if f"+{one}" in features.split(","))
    return (
        f"{facts.get('model name', platform.processor())}, family {facts.get('cpu family', '?')}, "
        f"compiled for {name} with {next(sets, 'no vector instructions')}. "
        f"Medians of {ROUNDS} rounds."
    )
