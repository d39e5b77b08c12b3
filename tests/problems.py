"""Problems and methods, for tests that go below the public functions."""

from ssr_core import load_model, methods
from ssr_core.problem.problem import Problem
from ssr_core.problem.stops import Fixation


def invasion(invader, parameters=None, lattice=None, start=None, model="public_good"):
    return Problem.read(load_model(model), parameters, lattice, start, Fixation(), invader)


def method(name, **options):
    defaults = {"runs": 2000, "seed": 1, "max_events": 10**9}
    return methods.choose(methods.FOR_INVASIONS, name, options, defaults)
