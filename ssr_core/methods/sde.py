"""The diffusion approximation: the chemical Langevin equation of Gillespie (2000)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ssr_core.errors import InputError
from ssr_core.kernels.ensemble import Ensemble, Outcomes
from ssr_core.kernels.paths import DEFAULT_STEP, ReactionWalker
from ssr_core.kernels.sde_ensemble import simulate_sde
from ssr_core.methods.base import PathMethod, Walker
from ssr_core.methods.forecast import events_per_run, sde_path_seconds, seconds_per_sde_step
from ssr_core.methods.sampling import Sampler
from ssr_core.model.equilibria import Floats
from ssr_core.problem.features import Feature
from ssr_core.problem.problem import Problem
from ssr_core.problem.stops import SampleTimes
from ssr_core.versions import Version


class Sde(Sampler, PathMethod):
    name = "sde"
    takes = (*Sampler.takes, "step")
    version = Version("sde")
    path_version = Version("sde paths")
    title = "SDE (approximate)"
    words = ("runs", "steps")

    @property
    def step(self) -> float:
        return self.options.step or DEFAULT_STEP

    def approximation(self, problem: Problem) -> str:
        return f"diffusion limit, as an SDE with step {self.step:g}"

    def features_for(self, problem: Problem) -> frozenset[Feature]:
        """A path takes no notice of who competes."""
        is_path = isinstance(problem.stop, SampleTimes)
        return frozenset([Feature.GRAPH, *([Feature.SETS, Feature.SEVERAL] if is_path else [])])

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if problem.is_stationary:
            raise InputError("the sde has no quasi-stationary start. Use the method ssa.")

    def simulate(self, ensembles: Sequence[Ensemble], threads: int) -> Iterator[list[Outcomes]]:
        return simulate_sde(ensembles, self.step, threads)

    def forecast(self, problem: Problem) -> Floats | float:
        steps = events_per_run(problem, self.options.max_events, self.step)
        return steps * seconds_per_sde_step(problem)

    @classmethod
    def describe_difference(cls, comparison: Mapping[str, Any]) -> tuple[str, str]:
        gap, verdict = super().describe_difference(comparison)
        return gap, f"{verdict} That is by the approximate SDE."

    def walker(self, problem: Problem) -> Walker:
        return ReactionWalker(problem, self.step)

    def path_forecast(self, problem: Problem) -> float:
        return sde_path_seconds(problem, self.step, self.options.max_events)
