"""How many times less variance × CPU time the martingale estimator needs than counting wins."""

import itertools
import time

import numpy as np

import ssr_core

WELL_MIXED_RUNS, LATTICE_RUNS = 10_000, 8000
PANELS = {
    "a": {"m": 3.7e-8, "D": 0.0},
    "b": {"m": 3.7e-7, "D": 2.2e-5},
    "c": {"m": 3.7e-5, "D": 2.2e-5},
    "d": {"m": 3.7e-7, "D": 2.2e-3},
}
CELLS = [(3e-5, 0.05), (6e-5, 0.02), (1e-4, 0.05)]


def gain(parameters: dict[str, float], lattice: str | None, runs: int) -> float:
    """For the difference of the two directions, from the errors that each method reports."""
    costs = []
    for method in ("ssa", "martingale"):
        for count in (1, runs):  # the first call compiles
            began = time.process_time()
            result = ssr_core.compare(
                parameters=parameters,
                lattice=lattice,
                method=method,
                runs=count,
                seed=1,
                threads=1,
                progress=False,
            )
        costs.append((result.difference_error or np.nan) ** 2 * (time.process_time() - began))
    return costs[0] / costs[1]


def main() -> None:
    grid = itertools.product(np.linspace(0, 1.2e-4, 21), np.linspace(0, 0.1, 21)[1:])
    gains = [gain({"p_x": p_x, "epsilon": cost}, None, WELL_MIXED_RUNS) for p_x, cost in grid]
    lowest, low, median, high = np.percentile(gains, [0, 25, 50, 75])
    spread = f"quartiles {low:,.0f} and {high:,.0f}, least {lowest:,.0f}"
    print(f"Well mixed: median {median:,.0f}, {spread}.\n")
    print("| Panel |", " | ".join(f"p_x {p_x:g}, ε {cost}" for p_x, cost in CELLS), "|")
    print("|---|" + "--:|" * len(CELLS))
    for name, moves in PANELS.items():
        own = (
            gain({"p_x": p_x, "epsilon": cost} | moves, "4x4", LATTICE_RUNS) for p_x, cost in CELLS
        )
        print(f"| ({name}) |", " | ".join(f"{value:.3g}" for value in own), "|", flush=True)


if __name__ == "__main__":
    main()
