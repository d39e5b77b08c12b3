"""The stochastic simulation algorithm: exact runs, whose wins are counted, and exact paths."""

from ssr_core.kernels.paths import ReactionWalker
from ssr_core.methods.base import PathMethod, Walker
from ssr_core.methods.forecast import busiest_rate
from ssr_core.methods.gillespie import Gillespie
from ssr_core.problem.features import Feature
from ssr_core.problem.lattices import Lattice
from ssr_core.problem.problem import Problem
from ssr_core.problem.topology import Topology
from ssr_core.versions import Version

_SECONDS_PER_EVENT = 2.5e-8  # of a path
MOST_IN_LANES = 64  # patches. The lanes choose one in a time that grows with their number
PATCHWISE_VERSION = Version("ssa", ("lattices of over 64 patches have a faster kernel",))


def fits_the_lanes(topology: Topology) -> bool:
    return isinstance(topology, Lattice) and topology.patches <= MOST_IN_LANES


class Ssa(Gillespie, PathMethod):
    name = "ssa"
    version = Version("ssa")
    path_version = Version("ssa paths")
    title = "Exact simulation"
    shortcut = ". Where it applies, --method martingale often needs far fewer"
    has_whole_counts = True
    features = frozenset(Feature)

    def version_for(self, problem: Problem) -> Version:
        return self.version if fits_the_lanes(problem.topology) else PATCHWISE_VERSION

    def walker(self, problem: Problem) -> Walker:
        return ReactionWalker(problem, step=None)

    def path_forecast(self, problem: Problem) -> float:
        events = busiest_rate(problem) * problem.sample_times.until
        return min(events, self.options.max_events) * _SECONDS_PER_EVENT
