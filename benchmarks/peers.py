"""The public-good model in other simulators, each in the fastest form that we found for it."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import basico
import gillespy2
import numpy as np
import rebop
import roadrunner
import yaml

import ssr_core

# GillesPy2 looks for its build tool on the PATH.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

_P = ssr_core.load_model().parameters
_CONSTANTS = {
    "born_x": _P["b"] * (1 - _P["epsilon"]),
    "born_y": _P["b"],
    "uptake": _P["r"] / _P["R"] ** 2,
    "crowding": _P["kappa"] / _P["R"] ** 2,
    "made": _P["p_x"],
    "decay": _P["delta"],
}
# The species that changes, by how much, and at what rate. The commonest come first, since the
# direct method searches in order.
_REACTIONS = [
    ("Q", -1, "decay*Q"),
    ("Q", 1, "made*X"),
    ("X", -1, "crowding*X*(X + Y)"),
    ("X", 1, "(born_x + uptake*Q)*X"),
    ("Y", -1, "crowding*Y*(X + Y)"),
    ("Y", 1, "(born_y + uptake*Q)*Y"),
]
_WHILE_BOTH_LIVE = "X*Y/(X*Y + 1e-30)"  # a factor that makes a run stop by itself at fixation
_FOR_EVER = 1e9  # seconds: hundreds of times a takeover

RESIDENT, MUTANT = {"X": 262, "Y": 0, "Q": 15}, {"X": 1, "Y": 27, "Q": 0}
SAMPLES = 2000

LongPath = Callable[[float, int], tuple[Any, Any]]  # (duration, seed) -> X and Q, from RESIDENT
Invasions = Callable[[int, int], int]  # (runs, seed) -> wins of X, from MUTANT


def events_along(x: Any, q: Any, duration: float) -> float:
    """No peer counts its events, so integrate the total rate along a path of producers."""
    c = _CONSTANTS
    total = (c["born_x"] + c["uptake"] * q + c["crowding"] * x + c["made"]) * x + c["decay"] * q
    return float(np.mean(total)) * duration


def with_rebop() -> tuple[LongPath, Invasions]:
    """As mass action, and through its inner class, which skips building an xarray for each call."""
    system, c = rebop.Gillespie(), _CONSTANTS
    system.add_reaction(c["decay"], ["Q"], [])
    system.add_reaction(c["made"], ["X"], ["X", "Q"])
    for one, other in ("XY", "YX"):
        system.add_reaction(c["crowding"], [one, one], [one])  # X² is X(X - 1) here, and X below
        system.add_reaction(c["uptake"], [one, "Q"], [one, one, "Q"])
        system.add_reaction(c[f"born_{one.lower()}"], [one], [one, one])
        system.add_reaction(c["crowding"], [one, other], [other])
        system.add_reaction(c["crowding"], [one], [])

    def run(start: dict[str, int], duration: float, samples: int, seed: int) -> Any:
        system.gillespie.set_init(start)
        return system.gillespie.run(
            duration, samples, params={}, seed=seed, sparse=False, var_names=None
        )[1]

    def path(duration: float, seed: int) -> tuple[Any, Any]:
        found = run(RESIDENT, duration, SAMPLES, seed)
        return np.array(found["X"]), np.array(found["Q"])

    def invasions(runs: int, seed: int) -> int:
        wins, seeds = 0, iter(range(seed << 32, (seed + 1) << 32))
        for _ in range(runs):
            state = MUTANT
            while state["X"] and state["Y"]:  # it has no condition to stop at, so look now and then
                state = {name: own[-1] for name, own in run(state, 3e5, 1, next(seeds)).items()}
            wins += state["X"] > 0
        return wins

    return path, invasions


def _rates(stopping: bool) -> list[tuple[str, int, str]]:
    return [
        (s, by, f"{rate}*{_WHILE_BOTH_LIVE}" if stopping else rate) for s, by, rate in _REACTIONS
    ]


def _sbml(stopping: bool) -> str:
    reactions = [
        {"reaction": f"0 -> {species}" if change > 0 else f"{species} -> 0", "rate": rate}
        for species, change, rate in _rates(stopping)
    ]
    model = {
        "name": "peer",
        "species": list(MUTANT),
        "parameters": _CONSTANTS,
        "reactions": reactions,
    }
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "model.yaml"), Path(folder, "model.xml")
        source.write_text(yaml.safe_dump(model | {"initial": MUTANT if stopping else RESIDENT}))
        ssr_core.save_model(source, target)
        return target.read_text()


def with_roadrunner() -> tuple[LongPath, Invasions]:
    steady, stopping = (roadrunner.RoadRunner(_sbml(own)) for own in (False, True))
    for runner in (steady, stopping):
        runner.setIntegrator("gillespie")
        runner.integrator.variable_step_size = False

    def path(duration: float, seed: int) -> tuple[Any, Any]:
        steady.reset()
        steady.integrator.seed = seed
        found = steady.simulate(0, duration, SAMPLES, ["X", "Q"])
        return found[:, 0], found[:, 1]

    def invasions(runs: int, seed: int) -> int:
        wins, stopping.integrator.seed = 0, seed
        for _ in range(runs):
            stopping.reset()
            stopping.simulate(0, _FOR_EVER, 2, ["X"])
            wins += stopping["X"] > 0
        return wins

    return path, invasions


def with_copasi() -> tuple[LongPath, Invasions]:
    steady, stopping = (basico.load_model_from_string(_sbml(own)) for own in (False, True))

    def run(model: Any, duration: float, samples: int, seed: int) -> Any:
        fixed = {
            "method": "directMethod",
            "use_numbers": True,
            "automatic": False,
            "max_steps": 2**31 - 1,
        }
        return basico.run_time_course(
            model=model, duration=duration, intervals=samples, use_seed=True, seed=seed, **fixed
        )

    def path(duration: float, seed: int) -> tuple[Any, Any]:
        found = run(steady, duration, SAMPLES, seed)
        return found["X"], found["Q"]

    def invasions(runs: int, seed: int) -> int:
        run(stopping, _FOR_EVER, 1, seed)  # sets the task up; it is then driven without basico
        task, wins = stopping.getTask("Time-Course"), 0
        task.getMethod().getParameter("Use Random Seed").setBoolValue(False)
        for _ in range(runs):
            task.processRaw(True)
            wins += stopping.getModel().getMetabolite("X").getValue() > 0
        return wins

    return path, invasions


def with_gillespy2() -> tuple[LongPath, Invasions]:
    """Its compiled C++ solver."""

    def solver(stopping: bool) -> Any:
        model, start = gillespy2.Model(name="peer"), MUTANT if stopping else RESIDENT
        model.add_parameter([gillespy2.Parameter(n, repr(v)) for n, v in _CONSTANTS.items()])
        model.add_species([gillespy2.Species(s, n, mode="discrete") for s, n in start.items()])
        for index, (species, change, rate) in enumerate(_rates(stopping)):
            # It finds which rates to update from the two sides, so catalysts go on both.
            left = {name: 1 for name in start if name in rate}
            right = {
                s: n for s, n in (left | {species: left.get(species, 0) + change}).items() if n
            }
            model.add_reaction(
                gillespy2.Reaction(f"r{index}", left, right, propensity_function=rate)
            )
        model.timespan(np.array([0, _FOR_EVER]))
        return gillespy2.SSACSolver(model=model)

    steady, stopping = solver(False), solver(True)

    def path(duration: float, seed: int) -> tuple[Any, Any]:
        steady.model.timespan(np.linspace(0, duration, SAMPLES + 1))
        [found] = steady.run(seed=seed)
        return found["X"], found["Q"]

    def invasions(runs: int, seed: int) -> int:
        return sum(run["X"][-1] > 0 for run in stopping.run(number_of_trajectories=runs, seed=seed))

    return path, invasions


PEERS = {
    "rebop": with_rebop,
    "COPASI": with_copasi,
    "roadrunner": with_roadrunner,
    "GillesPy2": with_gillespy2,
}
