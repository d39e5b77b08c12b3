"""Answering one problem, in one direction or in all."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from ssr_core.estimate.ranking import matches, standing
from ssr_core.estimate.results import Comparison, Estimate
from ssr_core.estimate.warnings import Warnings
from ssr_core.methods.base import InvasionMethod, Row, Task
from ssr_core.methods.statistics import Columns
from ssr_core.problem.problem import Problem
from ssr_core.problem.starts import STATIONARY
from ssr_core.progress import Report

_POOR_SAMPLE = (
    "The sample for {} is too poor to trust, so its error bars are widened, and rough. Allow more "
    "runs, or give that one probability a precision of its own."
)


class Contest(NamedTuple):
    comparison: Comparison
    ahead: str | None  # who the numbers favour, even if a warning withholds that verdict


def estimate(problem: Problem, method: InvasionMethod, threads: int, report: Report) -> Estimate:
    [columns], warnings = _answer([problem], method, threads, report)
    return _as_estimate(problem, method, columns, warnings)


def compare(problem: Problem, method: InvasionMethod, threads: int, report: Report) -> Contest:
    directions = problem.directions()
    results, warnings = _answer(directions, method, threads, report)
    played = matches(directions, results, method)
    estimates = [
        _as_estimate(one, method, columns, warnings)
        for one, columns in zip(directions, results, strict=True)
    ]
    sentences = list(dict.fromkeys(text for one in estimates for text in one.warnings))

    def verdict(ahead: str | None) -> str | None:
        return ahead if problem.is_fair and not warnings.about_question else None

    pairs = [
        Comparison(
            favoured=verdict(winner.item()),
            **_only_row(gap),
            estimates=dict(zip(pair, (estimates[first], estimates[second]), strict=True)),
            warnings=sentences,
            _is_withheld=bool(warnings.about_question),
        )
        for first, second, pair, gap, winner in played
    ]
    leader, ranking, cycle = standing(played)
    if len(problem.model.phenotypes) == 2:
        return Contest(pairs[0], leader)
    comparison = Comparison(
        favoured=verdict(leader),
        difference=None,
        estimates={" into ".join(filter(None, [e.invader, e.resident])): e for e in estimates},
        pairs=pairs,
        ranking=None if warnings.about_question else ranking,
        cycle=None if warnings.about_question else cycle,
        warnings=sentences,
    )
    return Contest(comparison, leader)


def _answer(
    directions: Sequence[Problem], method: InvasionMethod, threads: int, report: Report
) -> tuple[list[Columns], Warnings]:
    method.check_all(directions)
    warnings = Warnings.find(directions, method)
    parts: list[list[Row]] = [[] for _ in directions]
    done = 0
    for runs in method.stages(directions[0]):
        if done and method.is_enough(directions[0], parts, done):
            break
        tasks = [Task(problem, range(done, runs)) for problem in directions]
        for index, row in method.run(tasks, threads, report):
            parts[index].append(row)
        done = runs
    return method.summarise(directions, [[rows] for rows in parts]), warnings


def _as_estimate(
    problem: Problem, method: InvasionMethod, columns: Columns, warnings: Warnings
) -> Estimate:
    stop = problem.conditions
    fields = {field.name for field in dataclasses.fields(Estimate)}
    found: Row = {"method": method.name}  # unless it chose another
    found |= {name: value for name, value in _only_row(columns).items() if name in fields}
    doubts = [_POOR_SAMPLE.format(problem.invader or "a win")] if found.get("poor_sample") else []
    return Estimate(
        **found,
        **method.options.reported(method.takes),
        invader=problem.invader,
        resident=problem.resident,
        win=stop.win.text if stop else None,
        lose=stop.lose.text if stop else None,
        source=problem.model.source,
        patch=problem.patch_label,
        approximation=method.approximation(problem),
        step=method.step,
        model=problem.model.name,
        parameters=dict(problem.parameters),
        lattice=problem.topology.label,
        start=STATIONARY if problem.is_stationary else dict(problem.first_patch),
        warnings=warnings.at(0) + doubts,
    )


def _only_row(columns: Columns) -> Row:
    row = {name: one.item() for name, one in columns.items()}
    return {name: None if value != value else value for name, value in row.items()}  # NaN
