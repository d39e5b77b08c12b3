"""What the methods that simulate replicates have in common."""

import abc
import itertools
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from ssr_core.kernels.ensemble import Ensemble, Outcomes
from ssr_core.methods import statistics
from ssr_core.methods.base import InvasionMethod, Row, Task
from ssr_core.methods.printing import from_to, plus_minus
from ssr_core.methods.statistics import Columns
from ssr_core.methods.tally import Tally
from ssr_core.problem.coexistence import coexistence
from ssr_core.problem.problem import Problem
from ssr_core.progress import Report

_PATIENCE = 0.5  # seconds of work, after which progress says what may hold it up

# Kept from stage to stage, since a quasi-stationary start takes seconds to solve.
_set_ups: "WeakKeyDictionary[Problem, dict[str, Row]]" = WeakKeyDictionary()


class Sampler(InvasionMethod):
    takes: ClassVar[tuple[str, ...]] = ("seed", "max_events", "precision")
    is_sampled = True
    words: ClassVar[tuple[str, str]] = ("exact runs", "events")
    shortcut: ClassVar[str] = ""  # advice, for when the data cannot tell

    @abc.abstractmethod
    def simulate(self, ensembles: Sequence[Ensemble], threads: int) -> Iterator[list[Outcomes]]:
        """The runs that have stopped, several times a second, until all have."""

    def set_up(self, problem: Problem, report: Report) -> Row:
        """Further fields of the problem's `Ensemble`."""
        return {}

    def stages(self) -> Iterator[int]:
        """With a precision: 1,000, 1,500, 2,000, 3,000 and so on, and then the budget.

        They depend on nothing else, so a tighter target carries on from the same stored runs.
        """
        if self.options.precision:
            ladder = (runs << doubling for doubling in itertools.count() for runs in (1000, 1500))
            yield from itertools.takewhile(lambda runs: runs < self.options.runs, ladder)
        yield self.options.runs

    def is_enough(self, parts: Sequence[list[Row]]) -> bool:
        """Whether the standard error of one probability, or of a difference, is on target."""
        errors = self.estimates(list(map(Tally.total, parts)))["standard_error"]
        return math.hypot(*errors) <= (self.options.precision or 0)

    def run(self, tasks: Sequence[Task], threads: int, report: Report) -> Iterator[tuple[int, Row]]:
        options, ensembles = self.options, []
        for problem, replicates in tasks:
            if self.name not in _set_ups.setdefault(problem, {}):
                _set_ups[problem][self.name] = self.set_up(problem, report)
            more = _set_ups[problem][self.name]
            ensembles.append(
                Ensemble(problem, options.seed, replicates, options.max_events, **more)
            )
        tallies, done = [Tally()] * len(tasks), sum(task.replicates.start for task in tasks)
        limit = "at most " if options.precision else ""
        began, obstacle = time.monotonic(), None
        for batch in self.simulate(ensembles, threads):
            for outcomes in batch:
                index, done = outcomes.ensemble, done + len(outcomes.fixed)
                tallies[index] = tallies[index].plus(Tally.of(outcomes))
                if tallies[index].runs == len(tasks[index].replicates):
                    yield index, tallies[index].to_row()
            if obstacle is None and time.monotonic() - began > _PATIENCE:
                obstacle = _obstacle(tasks[0].problem)
            unfinished = sum(tally.unfinished for tally in tallies)
            lost = f", {unfinished:,} UNFINISHED" if unfinished else ""
            report(f"{done:,} of {limit}{len(tasks) * options.runs:,} runs{lost}{obstacle or ''}")

    def estimates(self, tallies: Sequence[Tally]) -> Columns:
        return statistics.count_wins(tallies)

    def summarise(
        self, directions: Sequence[Problem], parts: Sequence[Sequence[list[Row]]]
    ) -> list[Columns]:
        results = [self.estimates(list(map(Tally.total, by_point))) for by_point in parts]
        if not (target := self.options.precision):
            return results
        error = np.hypot.reduce([result["standard_error"] for result in results], axis=0)
        # More runs cannot settle what unfinished ones leave open.
        left_open = sum(result["unfinished"] / result["runs"] for result in results)
        met = (error <= target) & (left_open <= target)
        return [result | {"precision_met": met} for result in results]

    @classmethod
    def describe(cls, estimate: Mapping[str, Any]) -> list[str]:
        e, (runs, events) = estimate, cls.words
        outcome, end = ("won", "a win") if e["win"] else ("fixed", "fixation")
        lines = [
            f"probability {plus_minus(e['probability'], e['standard_error'])}, "
            f"95% interval {from_to(e['ci_low'], e['ci_high'])}",
            f"{e['fixed']:,} of {e['runs']:,} {runs} {outcome}; {e['events']:,} {events}, "
            f"seed {e['seed']}",
        ]
        if e["approximation"]:
            lines.append(
                f"approximate: {e['approximation']}; the error bars are for sampling alone"
            )
        if e["fixed"]:
            mean = plus_minus(e["mean_fixation_time"], e["mean_fixation_time_error"])
            lines.append(f"mean time to {end} {mean}")
        if e["precision_met"] is False:
            more = "events" if e["unfinished"] else "runs"
            lines.append(f"the precision {e['precision']:g} was NOT reached. Allow more {more}.")
        if e["unfinished"]:
            lines.append(
                f"{e['unfinished']:,} runs are UNFINISHED: they stalled or used up max_events "
                f"({e['max_events']:,}). Only the interval allows for them."
            )
        return lines

    @classmethod
    def describe_difference(cls, comparison: Mapping[str, Any]) -> tuple[str, str]:
        c = comparison
        gap = plus_minus(c["difference"], c["difference_error"])
        gap += f", 95% interval {from_to(c['difference_low'], c['difference_high'])}"
        if c["favoured"]:
            return gap, f"{c['favoured']} is favoured."
        return gap, f"The data cannot tell who is favoured. Run it again with {cls._remedy(c)}."

    @classmethod
    def _remedy(cls, comparison: Mapping[str, Any]) -> str:
        """The options that should resolve a difference of the size that was seen."""
        first, second = comparison["estimates"].values()
        if first["unfinished"] or second["unfinished"]:
            return f"--max-events {100 * first['max_events']:.0e}, or a smaller population"
        # Aim at four standard errors. A difference under one is noise, and sets no scale.
        error = comparison["difference_error"]
        gain = max(4 * error / max(abs(comparison["difference"]), error), 2)
        if first["precision"]:
            return f"--precision {error / gain:.1g}{cls.shortcut}"
        return f"--runs {max(first['runs'] * gain**2, 1000):.0e}{cls.shortcut}"


def _obstacle(problem: Problem) -> str:
    if problem.topology.warnings:
        return f". {problem.topology.warnings[0]}"
    if state := coexistence(problem):
        return (
            f". The phenotypes coexist stably near {state}, so runs may not finish: "
            "try a smaller population, or set --max-events"
        )
    return ""
