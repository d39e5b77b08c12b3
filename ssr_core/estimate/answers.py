"""Answering one problem, in one direction or in both."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssr_core.estimate.results import Comparison, Estimate
from ssr_core.estimate.warnings import Warnings
from ssr_core.methods.base import InvasionMethod, Row, Task
from ssr_core.methods.statistics import Columns
from ssr_core.problem.problem import Problem
from ssr_core.problem.starts import STATIONARY
from ssr_core.progress import Report
from ssr_core.theory.fixation import favoured_by


class Contest(NamedTuple):
    comparison: Comparison
    ahead: str | None  # who the numbers favour, even if a warning withholds that verdict


def estimate(problem: Problem, method: InvasionMethod, threads: int, report: Report) -> Estimate:
    [columns], warnings = _answer([problem], method, threads, report)
    return _as_estimate(problem, method, columns, warnings)


def compare(problem: Problem, method: InvasionMethod, threads: int, report: Report) -> Contest:
    directions = problem.directions()
    results, warnings = _answer(directions, method, threads, report)
    gap, sign = method.compare(*results)
    ahead = favoured_by(sign, problem.model.phenotypes)
    estimates = [
        _as_estimate(one, method, columns, warnings)
        for one, columns in zip(directions, results, strict=True)
    ]
    comparison = Comparison(
        favoured=warnings.withhold(ahead).item(),
        **_only_row(gap),
        estimates={one.invader: one for one in estimates},
        warnings=warnings.at(0),
    )
    return Contest(comparison, ahead.item())


def _answer(
    directions: Sequence[Problem], method: InvasionMethod, threads: int, report: Report
) -> tuple[list[Columns], Warnings]:
    method.check_all(directions)
    warnings = Warnings.find(directions, method)
    parts: list[list[Row]] = [[] for _ in directions]
    done = 0
    for runs in method.stages():
        if done and method.is_enough(parts):
            break
        tasks = [Task(problem, range(done, runs)) for problem in directions]
        for index, row in method.run(tasks, threads, report):
            parts[index].append(row)
        done = runs
    return method.summarise(directions, [[rows] for rows in parts]), warnings


def _as_estimate(
    problem: Problem, method: InvasionMethod, columns: Columns, warnings: Warnings
) -> Estimate:
    assert problem.invader is not None
    fields = {field.name for field in dataclasses.fields(Estimate)}
    return Estimate(
        **{name: value for name, value in _only_row(columns).items() if name in fields},
        **method.options.model_dump(include=set(method.takes) - {"step"}),
        invader=problem.invader,
        method=method.name,
        approximation=method.approximation(problem),
        step=method.step,
        model=problem.model.name,
        parameters=dict(problem.parameters),
        lattice=problem.topology.label,
        start=STATIONARY if problem.is_stationary else dict(problem.first_patch),
        warnings=warnings.at(0),
    )


def _only_row(columns: Columns) -> Row:
    return {name: None if np.isnan(one).all() else one.item() for name, one in columns.items()}
