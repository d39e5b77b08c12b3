"""Life stages and time-dependent rates beside rebop, in events per second.

rebop takes no time-dependent rate, so it is given the seasonal model with the season held still.
"""

import functools
from pathlib import Path

import numpy as np
import rebop
from timing import Case, machine, rates, row

import ssr_core

MODELS = Path(__file__).parent / "models"
CROWDING, DURATION = 1 / 200, 2e4

_Reaction = tuple[float, list[str], list[str]]  # as mass action


def _crowding(first: str, second: str) -> list[_Reaction]:
    """Without the term in X that would make X(X - 1) into X², which spares rebop two reactions."""
    return [
        (CROWDING, [one, other], [other]) for one in (first, second) for other in (first, second)
    ]


# The resident's reactions come first, since the direct method searches in order.
IN_REBOP: dict[str, tuple[list[_Reaction], dict[str, int]]] = {
    "two_stages": (
        [
            (1, ["Ay"], ["Ay", "Jy"]),
            (2, ["Jy"], ["Ay"]),
            *_crowding("Ay", "Ax"),
            (1.01, ["Ax"], ["Ax", "Jx"]),
            (2, ["Jx"], ["Ax"]),
        ],
        {"Ay": 200, "Jy": 100, "Ax": 0, "Jx": 0},
    ),
    "seasonal": (
        [(1, ["Y"], ["Y", "Y"]), *_crowding("Y", "X"), (1.01, ["X"], ["X", "X"])],
        {"Y": 200, "X": 0},
    ),
}


def rebop_events(name: str, seed: int) -> float:
    """It does not count its events, so integrate the total rate along a path of the resident."""
    (reactions, start), system = IN_REBOP[name], rebop.Gillespie()
    for reaction in reactions:
        system.add_reaction(*reaction)
    system.gillespie.set_init(start)
    path = system.gillespie.run(DURATION, 2000, params={}, seed=seed, sparse=False, var_names=None)[
        1
    ]
    total = sum(
        rate * np.prod([path[one] for one in needs], axis=0) for rate, needs, _ in reactions
    )
    return float(np.mean(total)) * DURATION


def our_events(name: str, runs: int, seed: int) -> float:
    """Both directions, from set-up to the last run's end. Rejected proposals do not count."""
    result = ssr_core.compare(
        MODELS / f"{name}.yaml", runs=runs, seed=seed, threads=1, progress=False
    )
    return sum(estimate.events or 0 for estimate in result.estimates.values())


def main() -> None:
    print(f"{machine()}\n\n| Model | M events/s | Times rebop (range) |\n|---|--:|--:|")
    for name in IN_REBOP:
        our_events(name, 1, 0)  # compile
        cases: dict[str, Case] = {
            "rebop": functools.partial(rebop_events, name),
            "`invade`": functools.partial(our_events, name, 50_000),
        }
        found = rates(cases)
        for case, own in found.items():
            print(row(f"{name}, {case}", own, found["rebop"]))


if __name__ == "__main__":
    main()
