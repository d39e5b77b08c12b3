"""Answering a checked question by each method."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ssr_core.estimate import statistics
from ssr_core.estimate.precision import is_precise, precision_met, stages
from ssr_core.estimate.results import Comparison, Estimate
from ssr_core.estimate.settings import Settings
from ssr_core.estimate.tally import Tally, ensemble_for, tally_ensembles
from ssr_core.estimate.warnings import Warnings
from ssr_core.model.invasion import STATIONARY, Invasion
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.progress import Report
from ssr_core.theory.choice import theory_for
from ssr_core.theory.fixation import leader

Start = Mapping[str, int] | str | None
_Row = dict[str, Any]  # an estimate's results, with NaN for no value


def estimate(invasion: Invasion, settings: Settings, threads: int, report: Report) -> Estimate:
    warnings = _check([invasion], settings)
    [row] = _answer([invasion], settings, threads, report)
    return _as_estimate(invasion, settings, row, warnings)


def compare(
    model: Model,
    values: Mapping[str, float],
    lattice: Lattice,
    start: Start,
    settings: Settings,
    threads: int,
    report: Report,
) -> Comparison:
    invasions = [Invasion.set_up(model, values, lattice, one, start) for one in model.competitors]
    invasions[0].require_fair()
    warnings = _check(invasions, settings)
    rows = _answer(invasions, settings, threads, report)
    if settings.method == "theory":
        gap = {"difference": rows[0]["probability"] - rows[1]["probability"]}
        favoured = leader(model.phenotypes, *(row["log"] for row in rows))
    else:
        gap = statistics.difference(*rows)
        favoured = statistics.favoured(model.phenotypes, gap)
    estimates = {
        one.invader: _as_estimate(one, settings, row, warnings)
        for one, row in zip(invasions, rows, strict=True)
    }
    return Comparison(
        favoured=warnings.withhold(favoured).item(),
        **_plain(gap),
        estimates=estimates,
        warnings=warnings.at(0),
        _ahead=favoured,
        _withheld=bool(warnings.about_question),
    )


def _check(invasions: list[Invasion], settings: Settings) -> Warnings:
    """Refuse what the method cannot do, and find what to warn of, before any work."""
    first, by_theory = invasions[0], settings.method == "theory"
    model, values, lattice = first.model, first.parameters, first.lattice
    settings.check(lattice, first.stationary)
    for phenotype in model.phenotypes if by_theory else []:  # the theory rests on both residents
        Invasion.set_up(model, values, lattice, phenotype)
    counts = first.start if first.from_counts else None
    invaders = [one.invader for one in invasions]
    return Warnings.check(model, values, lattice, invaders, counts, by_theory)


def _answer(
    invasions: list[Invasion], settings: Settings, threads: int, report: Report
) -> list[_Row]:
    if settings.method == "theory":
        return [{"probability": math.exp(log), "log": log} for log in _predict(invasions)]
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


def _predict(invasions: list[Invasion]) -> list[float]:
    """The logarithm of each probability, by the theory."""
    model, values, lattice = invasions[0].model, invasions[0].parameters, invasions[0].lattice
    theory, logs = theory_for(model, values), []
    theory.require()
    for one in invasions:
        fraction = one.start[one.invader] / sum(one.start[p] for p in model.phenotypes)
        logs.append(
            theory.log_pi(one.invader, lattice.patches, fraction if one.from_counts else None)
        )
    return list(map(float, logs))


def _as_estimate(invasion: Invasion, settings: Settings, row: _Row, warnings: Warnings) -> Estimate:
    return Estimate(
        **_plain({name: value for name, value in row.items() if name != "log"}),
        **settings.model_dump(
            include={"seed", "max_events", "precision"} if settings.samples else set()
        ),
        invader=invasion.invader,
        method=settings.method,
        approximation=settings.approximation(invasion.lattice),
        step=settings.sde_step,
        model=invasion.model.name,
        parameters=dict(invasion.parameters),
        lattice=invasion.lattice.label,
        start=STATIONARY if invasion.stationary else dict(invasion.start),
        warnings=warnings.at(0),
    )


def _plain(row: _Row) -> dict[str, Any]:
    return {name: None if np.isnan(v) else np.asarray(v).item() for name, v in row.items()}
