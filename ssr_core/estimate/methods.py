"""Answering a checked question by each method."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ssr_core.errors import InputError
from ssr_core.estimate import statistics
from ssr_core.estimate.precision import is_precise, precision_met, stages
from ssr_core.estimate.results import Comparison, Estimate
from ssr_core.estimate.settings import Settings
from ssr_core.estimate.tally import Tally, ensemble_for, tally_ensembles
from ssr_core.model.invasion import STATIONARY, Invasion
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.progress import Report
from ssr_core.theory import predictions, public_good

Start = Mapping[str, int] | str | None
_Row = dict[str, Any]  # an estimate's results, with NaN for no value


def estimate(invasion: Invasion, settings: Settings, threads: int, report: Report) -> Estimate:
    [row] = _answer([invasion], settings, threads, report)
    return _as_estimate(invasion, settings, row)


def compare(
    model: Model,
    values: Mapping[str, float],
    lattice: Lattice,
    start: Start,
    settings: Settings,
    threads: int,
    report: Report,
) -> Comparison:
    invasions = [Invasion.set_up(model, values, lattice, one, start) for one in model.phenotypes]
    first, second = (invasions[0].start[one] for one in model.phenotypes)
    if invasions[0].from_counts and (lattice.degree or first != second):
        raise InputError(
            "this start suits one phenotype, so it cannot show which is favoured. Name the invader."
        )
    rows = _answer(invasions, settings, threads, report)
    if settings.method == "theory":
        gap = {"difference": rows[0]["probability"] - rows[1]["probability"]}
        favoured = predictions.leader(model.phenotypes, *map(_log_prediction, invasions))
    else:
        gap = statistics.difference(*rows)
        favoured = statistics.favoured(model.phenotypes, gap)
    estimates = {
        one.invader: _as_estimate(one, settings, row)
        for one, row in zip(invasions, rows, strict=True)
    }
    return Comparison(favoured=favoured, **_plain(gap), estimates=estimates)


def _answer(
    invasions: list[Invasion], settings: Settings, threads: int, report: Report
) -> list[_Row]:
    settings.check(invasions[0].stationary)
    if settings.method == "theory":
        return [{"probability": math.exp(_log_prediction(one))} for one in invasions]
    if settings.method == "exact":
        from ssr_core.exact.fixation import solve  # imports scipy, which is slow

        columns = statistics.from_solutions([solve(one, report)._asdict() for one in invasions])
    else:
        tallies = _sample(invasions, settings, threads, report)
        columns = statistics.summarise(tallies)
        if settings.precision:
            columns["precision_met"] = np.full(len(tallies), precision_met(tallies, settings))
    return [{name: column[i] for name, column in columns.items()} for i in range(len(invasions))]


def _sample(
    invasions: list[Invasion], settings: Settings, threads: int, report: Report
) -> list[Tally]:
    ensembles = [ensemble_for(one, settings, range(0), report) for one in invasions]
    tallies, count = [Tally()] * len(invasions), len(invasions)
    most = f"{'at most ' if settings.precision else ''}{count * settings.runs:,}"
    for runs in stages(settings):
        done = tallies[0].runs

        def advance(new: int, done: int = done) -> None:
            report(f"{count * done + new:,} of {most} runs")

        stage = [ensemble._replace(replicates=range(done, runs)) for ensemble in ensembles]
        for index, tally in tally_ensembles(stage, threads, advance):
            tallies[index] = tallies[index].plus(tally)
        if settings.precision and is_precise(tallies, settings):
            break
    return tallies


def _log_prediction(invasion: Invasion) -> float:
    model, invader, start = invasion.model, invasion.invader, invasion.start
    predictions.require_theory(model)
    fraction = None
    if invasion.from_counts:
        fraction = start[invader] / (start[invader] + start[model.rival(invader)])
        for phenotype in model.phenotypes:  # the theory rests on both residents
            Invasion.set_up(model, invasion.parameters, invasion.lattice, phenotype)
    patches = invasion.lattice.patches
    return float(public_good.log_pi(invader, invasion.parameters, patches, fraction))


def _as_estimate(invasion: Invasion, settings: Settings, row: _Row) -> Estimate:
    theory = settings.method == "theory"
    return Estimate(
        **_plain(row),
        **settings.model_dump(
            include={"seed", "max_events", "precision"} if settings.samples else set()
        ),
        invader=invasion.invader,
        method=settings.method,
        approximation=predictions.approximation(invasion.lattice) if theory else None,
        model=invasion.model.name,
        parameters=dict(invasion.parameters),
        lattice=invasion.lattice.label,
        start=STATIONARY if invasion.stationary else dict(invasion.start),
    )


def _plain(row: _Row) -> dict[str, Any]:
    return {name: None if np.isnan(v) else np.asarray(v).item() for name, v in row.items()}
