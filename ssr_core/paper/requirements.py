"""What a figure of the paper needs of its tables, so that it neither fails nor misleads."""

from collections.abc import Mapping
from typing import NamedTuple

from ssr_core.model.files import load_model
from ssr_core.model.network import Model
from ssr_core.plots.drawing import MOVIE as MOVIE
from ssr_core.plots.drawing import PICTURE
from ssr_core.plots.drawing import TABLE as TABLE
from ssr_core.problem.lattices import Lattice
from ssr_core.problem.topology import Topology
from ssr_core.sweep.plan import Plan
from ssr_core.theory.choice import kind_of_theory

PLANE = ("p_x", "epsilon")


def _is_model(model: Model, name: str) -> bool:
    return kind_of_theory(model) is kind_of_theory(load_model(name))


def _topologies(table: str, plan: Plan) -> list[Topology]:
    return [sweep.problem.topology for sweep in plan.sweeps[table]]


class SweepWith(NamedTuple):
    axes: tuple[str, ...]
    by_theory: bool | None = False  # None: either way
    on_lattice: bool = False
    searches: bool = False  # for the critical ε
    from_counts: bool = False
    model: str = "public_good"
    grid_of: str | None = None  # a sweep whose axes it must share

    def unmet(self, table: str, plan: Plan) -> str | None:
        """What the table lacks, in words; None if it will do."""
        if table not in plan.sweeps:
            return "a sweep"
        sweep, topologies = plan.sweeps[table][0], _topologies(table, plan)
        if not _is_model(sweep.model, self.model):
            return f"the model {self.model}"
        if sweep.problem.is_one_way:
            return "both directions, so no `invader`, `resident`, `win` or `lose`"
        if {*sweep.axes, *([] if sweep.place is None else ["lattice"])} != set(self.axes):
            return f"the axes {', '.join(self.axes)}" if self.axes else "no axes"
        if (sweep.search and sweep.search.parameter) != ("epsilon" if self.searches else None):
            return "`critical: epsilon`" if self.searches else "no `critical`"
        if bool(sweep.problem.given_counts) != self.from_counts:
            return "equal counts to start from" if self.from_counts else "one mutant to start from"
        if not all(isinstance(topology, Lattice) for topology in topologies):
            return "no lattice but a periodic one"
        if len({topology.patches for topology in topologies}) < len(topologies):
            return "lattices of different sizes"
        if sweep.place is None and sweep.problem.topology.is_spatial != self.on_lattice:
            return "a lattice" if self.on_lattice else "a well-mixed sweep"
        if self.by_theory not in (None, not sweep.method.has_intervals):
            return "the method theory" if self.by_theory else "a method other than the theory"
        if self.grid_of in plan.sweeps:
            shared = plan.sweeps[self.grid_of][0].axes
            if any(shared.get(axis) != points for axis, points in sweep.axes.items()):
                return f"the grid of {self.grid_of}"
            if self.by_theory and min(len(sweep.axes[axis]) for axis in self.axes[:2]) < 2:
                return "a grid of 2 by 2 or more"
        return None


class PathsWith(NamedTuple):
    deterministic: bool = False
    well_mixed: bool = False
    frames: bool = False  # snapshots of a flat lattice
    like: str | None = None  # paths whose parameters and start it must share

    def unmet(self, table: str, plan: Plan) -> str | None:
        if table not in plan.paths:
            return "paths"
        problem, method = plan.paths[table].paths
        if not _is_model(problem.model, "public_good"):
            return "the model public_good"
        if method.is_stochastic == self.deterministic:
            return "the method ode" if self.deterministic else "a stochastic method"
        if self.well_mixed and problem.topology.is_spatial:
            return "one patch"
        if not isinstance(problem.topology, Lattice):
            return "no lattice but a periodic one"
        sides = problem.topology.sides
        is_flat = len(sides) == 2 and min(sides) >= 4
        if self.frames and not (plan.paths[table].snapshots and is_flat):
            return "`snapshots: true`, on a flat lattice of 4x4 or more"
        other = plan.paths[self.like].paths.problem if self.like in plan.paths else problem
        if (problem.parameters, problem.start) != (other.parameters, other.start):
            return f"the parameters and start of {self.like}"
        return None


class Requirements(NamedTuple):
    """A figure's tables, in the order that it takes them.

    It gives None for a table whose requirement another figure declares. If it names the parameters
    that it `varies`, its sweeps must agree on all the others, and on the lattice.
    """

    tables: Mapping[str, SweepWith | PathsWith | None]
    varies: tuple[str, ...] | None = None
    suffixes: tuple[str, ...] = PICTURE
    usual: bool = False  # whether the default target makes it, if it makes its tables

    def disagreement(self, table: str, plan: Plan) -> str | None:
        """How a sweep differs from the figure's first, where it must not."""
        if self.varies is None:
            return None
        leader = next(iter(self.tables))
        sweep, first = plan.sweeps[table][0], plan.sweeps[leader][0]
        if "lattice" not in self.varies and _topologies(table, plan) != _topologies(leader, plan):
            return "one lattice in all its sweeps"
        values, expected = sweep.cells().values, first.cells().values
        for name in sweep.model.parameters:
            if name not in self.varies and (values[name] != expected[name][0]).any():
                return f"one value of {name} in all its sweeps"
            if name in ("m", "D") and (values[name] != values[name][0]).any():
                return f"one value of {name} in a panel"
        return None
