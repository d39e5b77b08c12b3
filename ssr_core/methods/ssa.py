"""The stochastic simulation algorithm: exact runs, whose wins are counted, and exact paths."""

from ssr_core.kernels.paths import ReactionWalker
from ssr_core.methods.base import PathMethod, Walker
from ssr_core.methods.forecast import busiest_rate
from ssr_core.methods.gillespie import Gillespie
from ssr_core.problem.features import Feature
from ssr_core.problem.problem import Problem
from ssr_core.versions import Version

_SECONDS_PER_EVENT = 2.5e-8  # of a path
PATCHWISE_VERSION = Version("ssa", ("lattices of over 64 patches have a faster kernel",))


class Ssa(Gillespie, PathMethod):
    name = "ssa"
    version = Version("ssa")
    path_version = Version("ssa paths")
    title = "Exact simulation"
    shortcut = ", or with --method auto, which is often far quicker"
    has_whole_counts = True
    features = frozenset(Feature)

    def version_for(self, problem: Problem) -> Version:
        return self.version if self.in_lanes(problem) else PATCHWISE_VERSION

    def walker(self, problem: Problem) -> Walker:
        return ReactionWalker(problem, step=None)

    def path_forecast(self, problem: Problem) -> float:
        events = busiest_rate(problem) * problem.sample_times.until
        return min(events, self.options.max_events) * _SECONDS_PER_EVENT
