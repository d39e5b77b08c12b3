"""How often 95% intervals hold the true value, over many seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from known import COMMON, QUIET, RARE

import ssr_core

SEEDS = 200
EFFORTS: dict[str, dict[str, Any]] = {"100 runs": {"runs": 100}, "To 1%": {"precision": "1%"}}


def coverage(results: Sequence[Any], truth: float) -> str:
    low, high = np.array([[one.ci_low, one.ci_high] for one in results], dtype=float).T
    return f"{np.mean((low <= truth) & (truth <= high)):.1%}"


def main() -> None:
    print("| Model |", " | ".join(EFFORTS), "|\n|---|" + "--:|" * len(EFFORTS))
    for name, case in (COMMON | RARE).items():
        seeds = range(SEEDS // 4 if "hawk" in name or "star" in name else SEEDS)
        cells = (
            coverage([case.ask("martingale", seed=seed, **effort) for seed in seeds], case.truth)
            for effort in EFFORTS.values()
        )
        print(f"| {name} |", " | ".join(cells), "|", flush=True)

    point = {"R": 1, "p_x": 3e-5}
    truth = ssr_core.critical_cost(parameters=point, method="exact", **QUIET).value or np.nan
    for method, runs in [("ssa", 10_000), ("martingale", 1000)]:
        roots = [
            ssr_core.critical_cost(parameters=point, method=method, runs=runs, seed=seed, **QUIET)
            for seed in range(SEEDS // 2)
        ]
        print(f"\nCritical cost by {method}, {runs:,} runs: {coverage(roots, truth)}")


if __name__ == "__main__":
    main()
