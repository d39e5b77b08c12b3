"""Events per CPU second on one core, over whole ensembles, beside rebop in the same run."""

import functools
import os
import statistics
import time
from collections.abc import Callable

import rebop

import ssr_core
from ssr_core.kernels.compiler import target_cpu

ROUNDS = 5
DEFAULTS = ssr_core.load_model().parameters
CELL = {"p_x": 6e-5, "epsilon": 0.02}
PANEL_B, PANEL_D = {"m": 3.7e-7, "D": 2.2e-5}, {"m": 3.7e-7, "D": 2.2e-3}


def rebop_events(seed: int) -> float:
    """Producers at carrying capacity, as mass action: rebop's fastest form of the same process."""
    p, size, duration = DEFAULTS, DEFAULTS["R"] ** 2, 2e8
    births = {"X": p["b"] * (1 - p["epsilon"]), "Y": p["b"]}
    crowding, uptake = p["kappa"] / size, p["r"] / size
    system = rebop.Gillespie()
    system.add_reaction(p["delta"], ["Q"], [])  # the commonest first, as it searches in order
    system.add_reaction(p["p_x"], ["X"], ["X", "Q"])
    for one, other in ("XY", "YX"):
        system.add_reaction(crowding, [one, one], [one])  # X² is X(X - 1) here, and X below
        system.add_reaction(uptake, [one, "Q"], [one, one, "Q"])
        system.add_reaction(births[one], [one], [one, one])
        system.add_reaction(crowding, [one, other], [other])
        system.add_reaction(crowding, [one], [])
    path = system.run({"X": 262, "Y": 0, "Q": 15}, tmax=duration, nb_steps=2000, rng=seed)
    # rebop does not count events, so integrate the total rate along its path.
    x, q = path["X"].to_numpy(), path["Q"].to_numpy()
    total = (births["X"] + uptake * q + crowding * x + p["p_x"]) * x + p["delta"] * q
    return float(total.mean()) * duration


def ssr_events(lattice: str | None, parameters: dict[str, float], runs: int, seed: int) -> float:
    """Both directions, from set-up to the last run's end."""
    result = ssr_core.compare(
        parameters=parameters, lattice=lattice, runs=runs, seed=seed, threads=1, progress=False
    )
    return sum(estimate.events or 0 for estimate in result.estimates.values())


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    cases: dict[str, Callable[[int], float]] = {"rebop, well mixed": rebop_events}
    for name, lattice, parameters, sizes in [
        ("well mixed, defaults", None, {}, (2000, 200_000)),
        ("4×4 (b), defaults", "4x4", PANEL_B, (2000,)),
        ("4×4 (b), p_x 6e-5, ε 0.02", "4x4", PANEL_B | CELL, (2000, 20_000)),
        ("4×4 (d), defaults", "4x4", PANEL_D, (2000,)),
        ("4×4 (d), p_x 6e-5, ε 0.02", "4x4", PANEL_D | CELL, (2000, 20_000)),
    ]:
        ssr_events(lattice, parameters, 1, 0)  # compile
        for runs in sizes:
            cases[f"{name}, {runs:,} runs"] = functools.partial(
                ssr_events, lattice, parameters, runs
            )

    rates: dict[str, list[float]] = {name: [] for name in cases}
    for seed in range(1, ROUNDS + 1):  # interleaved, so that a slow spell hits every case
        for name, case in cases.items():
            began = time.process_time()
            rates[name].append(case(seed) / (time.process_time() - began))

    features = target_cpu()[1].split(",")
    vectors = next((name for name in ("avx512f", "avx2", "neon") if f"+{name}" in features), "none")
    print(f"Vector instructions: {vectors}. Medians of {ROUNDS} seeds.\n")
    print("| Case | M events/s | Times rebop (range) |\n|---|--:|--:|")
    peer = statistics.median(rates["rebop, well mixed"])
    for name, own in rates.items():
        ratios = (
            f"{statistics.median(own) / peer:.1f} ({min(own) / peer:.1f}–{max(own) / peer:.1f})"
        )
        print(f"| {name} | {statistics.median(own) / 1e6:.0f} | {ratios} |")


if __name__ == "__main__":
    main()
