"""The deterministic limit."""

from ssr_core.methods.base import PathMethod, Walker
from ssr_core.problem.features import Feature
from ssr_core.problem.problem import Problem
from ssr_core.versions import Version


class Ode(PathMethod):
    name = "ode"
    path_version = Version("ode paths")
    is_stochastic = False
    features = frozenset([Feature.SETS, Feature.SEVERAL])

    def approximation(self, problem: Problem) -> str:
        return "deterministic limit"

    def walker(self, problem: Problem) -> Walker:
        from ssr_core.methods.ode.integrator import Integrator  # scipy is slow to import

        return Integrator(problem)

    def path_forecast(self, problem: Problem) -> float:
        return 1.0
