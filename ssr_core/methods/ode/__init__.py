"""The deterministic limit."""

from ssr_core.errors import InputError
from ssr_core.methods.base import PathMethod, Walker
from ssr_core.problem.features import Feature
from ssr_core.problem.problem import Problem
from ssr_core.versions import Version


class Ode(PathMethod):
    name = "ode"
    path_version = Version("ode paths")
    is_stochastic = False
    features = frozenset(Feature)

    def approximation(self, problem: Problem) -> str:
        return "deterministic limit"

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if problem.origin is None:
            raise InputError("the ODE has one path, so say where the invader starts: give --patch.")

    def walker(self, problem: Problem) -> Walker:
        # scipy is slow to import
        from ssr_core.methods.ode.integrator import Integrator
        from ssr_core.methods.ode.piecewise import PiecewiseIntegrator

        return PiecewiseIntegrator(problem) if problem.model.events else Integrator(problem)

    def path_forecast(self, problem: Problem) -> float:
        return 1.0
