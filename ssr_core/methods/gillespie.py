"""Exact runs to their ends, by the direct method of Gillespie (1977), in vector lanes."""

from collections.abc import Iterator, Sequence

from ssr_core.kernels import ensemble
from ssr_core.kernels.compiler import target_cpu
from ssr_core.master_equation.limits import estimated_states
from ssr_core.methods.base import Row
from ssr_core.methods.forecast import events_per_run
from ssr_core.methods.pilot import events_by_pilot
from ssr_core.methods.sampling import Sampler
from ssr_core.model.equilibria import Floats
from ssr_core.problem.features import Feature
from ssr_core.problem.problem import Problem
from ssr_core.progress import Report

# Measured on one AVX-512 core; docs/performance.md has the method.
_SECONDS_TO_START_A_RUN = 1.5e-7
_SECONDS_PER_REACTION = 2.4e-10  # of the model, for each event
_SECONDS_PER_PATCH = 1e-10
_SECONDS_PER_UNCACHED_PATCH = 4e-10  # past about 100 patches the lanes outgrow the L1 cache
_LATTICE_SLOWDOWN = 3.4
_THINNING_SLOWDOWN = 4
_SECONDS_TO_SETTLE = 5.5e-10  # for each state of the master equation, to the power 1.5


class Gillespie(Sampler):
    def simulate(
        self, ensembles: Sequence[ensemble.Ensemble], threads: int
    ) -> Iterator[list[ensemble.Outcomes]]:
        return ensemble.simulate(ensembles, threads)

    def set_up(self, problem: Problem, report: Report) -> Row:
        if not problem.is_stationary:
            return {}
        from ssr_core.master_equation.stationary import quasi_stationary  # scipy is slow to import

        return {"residents": quasi_stationary(problem, report)}

    def forecast(self, problem: Problem) -> Floats | float:
        patches = problem.topology.patches
        per_event = _SECONDS_PER_REACTION * len(problem.model.reactions)
        if problem.topology.is_spatial:
            per_event = per_event * _LATTICE_SLOWDOWN + _SECONDS_PER_PATCH * patches
            per_event += _SECONDS_PER_UNCACHED_PATCH * max(patches - 100, 0)
        features = target_cpu()[1].split(",")
        slowdown = 1 if "+avx512f" in features else 2 if "+avx2" in features else 3
        count_events = events_by_pilot if problem.features - {Feature.GRAPH} else events_per_run
        events = count_events(problem, self.options.max_events)
        if problem.is_timed:
            per_event *= _THINNING_SLOWDOWN
        seconds = (_SECONDS_TO_START_A_RUN + events * per_event) * slowdown
        if problem.is_stationary:  # solved once, so shared among the runs
            states = estimated_states(problem)
            seconds = seconds + _SECONDS_TO_SETTLE * states**1.5 / self.options.runs
        return seconds
