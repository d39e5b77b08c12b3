"""Invasion probabilities at one point of parameter space."""

import math
import os
import secrets
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ssr_core.documents import Document, Integer, Schema
from ssr_core.errors import InputError
from ssr_core.estimate import statistics
from ssr_core.estimate.results import Comparison, Estimate
from ssr_core.estimate.settings import DEFAULT_RUNS, MaxEvents, Method, Runs, Seed, event_budget
from ssr_core.estimate.tally import tally_ensembles
from ssr_core.model.files import load_model
from ssr_core.model.invasion import Invasion
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.progress import show_progress
from ssr_core.simulate.ensemble import Ensemble
from ssr_core.theory import predictions, public_good


class _Settings(Schema):
    method: Method
    runs: Runs
    seed: Seed | None
    max_events: MaxEvents | None
    threads: Annotated[Integer, Field(ge=1, le=256)] | None


def invade(
    model: str | os.PathLike[str] | Model = "public_good",
    *,
    invader: str,
    parameters: Mapping[str, float] | None = None,
    lattice: str | None = None,
    start: Mapping[str, int] | None = None,
    method: str = "ssa",
    runs: int = DEFAULT_RUNS,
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
        lattice: A periodic lattice such as "4x4". None is well mixed.
        start: Counts in the invader's patch. By default one mutant replaces one settled resident.
        method: "ssa" counts wins in exact simulation; "theory" is the paper's approximation.
        runs: Replicates to simulate.
        seed: Fixes the result on any machine. By default a fresh one is drawn, and reported.
        max_events: Events after which a run is given up as unfinished.
        threads: By default, every available core. It never changes the result.
        progress: Whether long work shows its progress on stderr.

    Raises:
        InputError: If an argument or the model is at fault.
    """
    settings = _settings(
        method=method, runs=runs, seed=seed, max_events=max_events, threads=threads
    )
    model = load_model(model)
    values, shape = model.with_defaults(parameters), Lattice.parse(lattice)
    invasion = Invasion.set_up(model, values, shape, invader, start)
    if settings.method == "theory":
        return _predict(invasion, from_mutant=start is None)[0]
    return _estimates([invasion], _count_wins([invasion], settings, progress), settings)[0]


def compare(
    model: str | os.PathLike[str] | Model = "public_good",
    *,
    parameters: Mapping[str, float] | None = None,
    lattice: str | None = None,
    start: Mapping[str, int] | None = None,
    method: str = "ssa",
    runs: int = DEFAULT_RUNS,
    seed: int | None = None,
    max_events: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Let each phenotype invade the other, and say which is favoured.

    The arguments are those of `invade`; `runs` is for each direction.
    """
    settings = _settings(
        method=method, runs=runs, seed=seed, max_events=max_events, threads=threads
    )
    model = load_model(model)
    values, shape = model.with_defaults(parameters), Lattice.parse(lattice)
    if start is not None and shape.degree:
        raise InputError("on a lattice, a start is that of the invader's patch. Name the invader.")
    invasions = [Invasion.set_up(model, values, shape, one, start) for one in model.phenotypes]
    if settings.method == "theory":
        estimates, logs = zip(*(_predict(one, start is None) for one in invasions), strict=True)
        return Comparison(
            favoured=predictions.leader(model.phenotypes, *logs),
            difference=math.exp(logs[0]) - math.exp(logs[1]),
            estimates=dict(zip(model.phenotypes, estimates, strict=True)),
        )
    columns = _count_wins(invasions, settings, progress)
    gap = statistics.difference(*({k: v[row] for k, v in columns.items()} for row in (0, 1)))
    return Comparison(
        favoured=statistics.favoured(model.phenotypes, gap),
        **{name: _plain(value) for name, value in gap.items()},
        estimates={one.invader: one for one in _estimates(invasions, columns, settings)},
    )


def _settings(**arguments: Any) -> _Settings:
    if arguments["seed"] is None:
        arguments["seed"] = secrets.randbits(32)
    return Document(arguments).validate(_Settings)


def _predict(invasion: Invasion, from_mutant: bool) -> tuple[Estimate, float]:
    """The theory's estimate, and the logarithm of its probability."""
    model, invader, start = invasion.model, invasion.invader, invasion.start
    predictions.require_theory(model)
    if not from_mutant and invasion.lattice.degree:  # ρ rests on both residents
        for phenotype in model.phenotypes:
            Invasion.set_up(model, invasion.parameters, invasion.lattice, phenotype)
    fraction = (
        None if from_mutant else start[invader] / sum(map(start.__getitem__, model.phenotypes))
    )
    log = float(
        public_good.log_pi(invader, invasion.parameters, invasion.lattice.patches, fraction)
    )
    label = predictions.approximation(invasion.lattice)
    estimate = Estimate(
        probability=math.exp(log), method="theory", approximation=label, **_question(invasion)
    )
    return estimate, log


def _count_wins(invasions: list[Invasion], settings: _Settings, show: bool) -> statistics.Columns:
    assert settings.seed is not None
    budget = event_budget(settings.max_events, invasions[0].lattice)
    ensembles = [Ensemble(one, settings.seed, range(settings.runs), budget) for one in invasions]
    with show_progress(settings.runs * len(ensembles), enabled=show) as advance:
        tallies = dict(tally_ensembles(ensembles, settings.threads or _cores(), advance))
    return statistics.summarise([tallies[index] for index in range(len(ensembles))])


def _estimates(
    invasions: list[Invasion], columns: statistics.Columns, settings: _Settings
) -> list[Estimate]:
    return [
        Estimate(
            **{name: _plain(column[row]) for name, column in columns.items()},
            **_question(invasion),
            method=settings.method,
            seed=settings.seed,
            max_events=event_budget(settings.max_events, invasion.lattice),
        )
        for row, invasion in enumerate(invasions)
    ]


def _question(invasion: Invasion) -> dict[str, Any]:
    return {
        "invader": invasion.invader,
        "model": invasion.model.name,
        "parameters": dict(invasion.parameters),
        "lattice": str(invasion.lattice) if invasion.lattice.degree else None,
        "start": dict(invasion.start),
    }


def _plain(value: Any) -> Any:
    return None if np.isnan(value) else value.item()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
