"""The public functions: each checks its arguments, then asks one of the methods."""

import os
import secrets
from collections.abc import Mapping
from typing import Any

from ssr_core.documents import Document
from ssr_core.errors import InputError
from ssr_core.estimate import critical, methods
from ssr_core.estimate.results import Comparison, CriticalCost, Estimate
from ssr_core.estimate.settings import (
    DEFAULT_BUDGET,
    DEFAULT_RUNS,
    Settings,
    checked_threads,
    default_max_events,
)
from ssr_core.model import built_in
from ssr_core.model.files import load_model
from ssr_core.model.invasion import Invasion
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.progress import show_progress


def invade(
    model: str | os.PathLike[str] | Model = built_in.DEFAULT,
    *,
    invader: str,
    parameters: Mapping[str, float] | None = None,
    lattice: str | None = None,
    start: Mapping[str, int] | str | None = None,
    method: str = "ssa",
    runs: int | None = None,
    precision: float | None = None,
    step: float | None = None,
    seed: int | None = None,
    max_events: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Estimate:
    """The probability that `invader` takes over.

    Args:
        model: A built-in model's name, the path of a model file, or a loaded model.
        invader: One of the model's two phenotypes.
        parameters: Values that replace the model's defaults.
        lattice: A periodic lattice such as "4x4", "3x3x3", "ring:16" or "hex:4x4". None
            is well mixed.
        start: Counts in the invader's patch. By default one mutant replaces one settled resident;
            with "quasi_stationary", the residents are drawn from that state.
        method: "ssa" counts wins in exact simulation. "martingale" is unbiased and varies far
            less. "exact" solves the master equation. The approximations are "theory", on the slow
            manifold, and "sde", which counts wins of the Itô equation.
        runs: Replicates to simulate: 2,000 by default. With `precision`, the most that may be
            spent: 10,000,000 by default.
        precision: A standard error at which to stop.
        step: For "sde", the most that a species may turn over in a step: 0.02 by default.
        seed: Fixes the result on any machine. By default a fresh one is drawn, and reported.
        max_events: Events after which a run is given up as unfinished.
        threads: By default, every available core. It never changes the result.
        progress: Whether long work shows its progress on stderr.

    Raises:
        InputError: If an argument or the model is at fault.
    """
    model, shape = load_model(model), Lattice.parse(lattice)
    settings = _settings(shape, method, runs, precision, step, seed, max_events)
    invasion = Invasion.set_up(model, model.with_defaults(parameters), shape, invader, start)
    with show_progress(progress) as report:
        return methods.estimate(invasion, settings, checked_threads(threads), report)


def compare(
    model: str | os.PathLike[str] | Model = built_in.DEFAULT,
    *,
    parameters: Mapping[str, float] | None = None,
    lattice: str | None = None,
    start: Mapping[str, int] | str | None = None,
    method: str = "ssa",
    runs: int | None = None,
    precision: float | None = None,
    step: float | None = None,
    seed: int | None = None,
    max_events: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Let each phenotype invade the other, and say which is favoured.

    The arguments are those of `invade`. `runs` is for each direction, and `precision` is for the
    difference. Starting counts must be fair: well mixed, with equal numbers of the two.
    """
    model, shape = load_model(model), Lattice.parse(lattice)
    settings = _settings(shape, method, runs, precision, step, seed, max_events)
    with show_progress(progress) as report:
        values = model.with_defaults(parameters)
        return methods.compare(
            model, values, shape, start, settings, checked_threads(threads), report
        )


def critical_cost(
    model: str | os.PathLike[str] | Model = built_in.DEFAULT,
    *,
    parameter: str | None = None,
    between: tuple[float, float] | None = None,
    parameters: Mapping[str, float] | None = None,
    lattice: str | None = None,
    start: Mapping[str, int] | str | None = None,
    method: str = "ssa",
    runs: int | None = None,
    precision: float | None = None,
    step: float | None = None,
    seed: int | None = None,
    max_events: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> CriticalCost:
    """The value of `parameter` at which the favoured phenotype changes, by root finding.

    `parameter` is by default the model's `cost`, or else `epsilon`. `between` is the range to
    search, in which the winner should change once. For the model's cost it defaults to a range
    around the theory's value. The other arguments are those of `compare`, which is called at each
    of a dozen or so points.
    """
    model, shape = load_model(model), Lattice.parse(lattice)
    settings = _settings(shape, method, runs, precision, step, seed, max_events)
    values = model.with_defaults(parameters)
    parameter = parameter or model.cost or built_in.USUAL_COST
    if parameter in (parameters or {}):
        raise InputError(f"{parameter} is being searched for, so it cannot be set. Keep one.")
    with show_progress(progress) as report:
        search = critical.Search(parameter, between)
        return critical.find(
            model, values, shape, start, search, settings, checked_threads(threads), report
        )


def _settings(
    lattice: Lattice, method: Any, runs: Any, precision: Any, step: Any, seed: Any, max_events: Any
) -> Settings:
    given = {"method": method, "runs": runs, "seed": seed, "max_events": max_events}
    defaults = {
        "runs": DEFAULT_RUNS if precision is None else DEFAULT_BUDGET,
        "seed": secrets.randbits(32),
        "max_events": default_max_events(lattice),
        "precision": precision,
        "step": step,
    }
    chosen = {name: value for name, value in given.items() if value is not None}
    return Document(defaults | chosen).validate(Settings)
