"""How often 95% intervals hold the true value, over many seeds."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import ssr_core

SEEDS = 400
RUNS = (30, 100, 300, 1000, 3000)
REFERENCE = Path(__file__).parent.parent / "tests/reference"
QUIET: dict[str, Any] = {"threads": 1, "progress": False}


def read(name: str) -> list[dict[str, str]]:
    with (REFERENCE / name).open() as file:
        return list(csv.DictReader(file))


def parameters(row: dict[str, str]) -> dict[str, float]:
    return {name: float(row[name]) for name in ("R", "p_x", "epsilon", "m", "D") if name in row}


def coverage(results: Sequence[Any], truth: float) -> str:
    """The share that hold the truth and, in brackets, their median width relative to it."""
    low, high = np.array([[one.ci_low, one.ci_high] for one in results], dtype=float).T
    held = np.mean((low <= truth) & (truth <= high))
    return f"{held:.1%} ({np.nanmedian(high - low) / truth:.2g})"


def print_row(label: str, truth: float, **question: Any) -> None:
    cells = [
        coverage(
            [
                ssr_core.invade(**question, method="martingale", runs=runs, seed=seed, **QUIET)
                for seed in range(SEEDS)
            ],
            truth,
        )
        for runs in RUNS
    ]
    print(f"| {label} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    print(
        "| Case |", " | ".join(f"{runs:,} runs" for runs in RUNS), "|\n|---|" + "--:|" * len(RUNS)
    )
    well_mixed = read("well_mixed.csv")
    for row in (well_mixed[index] for index in (7, 2, 8)):
        for invader in "XY":
            label = f"{invader}: R {row['R']}, p_x {row['p_x']}, ε {row['epsilon']}"
            truth = float(row[f"phi_{invader.lower()}"])
            print_row(label, truth, invader=invader, parameters=parameters(row))
    # The reference count for this lattice is too noisy, so a long run of ours stands for the truth.
    question: dict[str, Any] = {
        "invader": "X",
        "lattice": "3x3",
        "parameters": parameters(read("lattice.csv")[8]),
    }
    long_run = ssr_core.invade(**question, method="martingale", runs=400_000, seed=SEEDS, **QUIET)
    print_row("X: 3×3, R 1, p_x 8e-5, ε 0.05", long_run.probability or np.nan, **question)

    point = {"R": 1, "p_x": 3e-5}
    truth = ssr_core.critical_cost(parameters=point, method="exact", **QUIET).value or np.nan
    for method, runs in [("ssa", 10_000), ("martingale", 1000)]:
        roots = [
            ssr_core.critical_cost(parameters=point, method=method, runs=runs, seed=seed, **QUIET)
            for seed in range(SEEDS)
        ]
        print(f"\nCritical cost by {method}, {runs:,} runs: {coverage(roots, truth)}")


if __name__ == "__main__":
    main()
