"""What each of the paper's figures requires of its tables, so that none fails or misleads."""

from ssr_core.figures.catalogue import SWEEPS, Needs, Shape
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.paths import PathJob
from ssr_core.sweep.plan import Plan
from ssr_core.theory.predictions import built_in_twin


def unmet_need(needs: Needs, table: str, plan: Plan) -> str | None:
    """What the figure needs and the table lacks, in words; None if it will do."""
    if table not in SWEEPS:
        return _unmet_by_paths(plan.paths[table], plan) if table in plan.paths else "paths"
    if any(name in SWEEPS and name not in plan.sweeps for name in needs.tables):
        return "sweeps, not paths"
    sweep = plan.sweeps[table]
    if problem := _unmet_by_sweep(sweep, SWEEPS[table], plan):
        return problem
    return None if needs.free is None else _disagreement(needs, sweep, plan.sweeps[needs.tables[0]])


def _unmet_by_sweep(sweep: Sweep, shape: Shape, plan: Plan) -> str | None:
    if set(sweep.axes) != set(shape.axes):
        return f"the axes {', '.join(shape.axes)}" if shape.axes else "no axes"
    if built_in_twin(sweep.model) != shape.model:
        return f"the model {shape.model}"
    if (sweep.critical and sweep.critical.parameter) != ("epsilon" if shape.searches else None):
        return "`critical: epsilon`" if shape.searches else "no `critical`"
    if bool(sweep.counts) != shape.from_counts:
        return "equal counts to start from" if shape.from_counts else "one mutant to start from"
    if bool(sweep.lattice.degree) != shape.on_lattice:
        return "a lattice" if shape.on_lattice else "a well-mixed sweep"
    if shape.by_theory not in (None, sweep.method == "theory"):
        return "the method theory" if shape.by_theory else "a method other than the theory"
    if shape.grid_of:
        shared = plan.sweeps[shape.grid_of].axes
        if any(shared.get(axis) != points for axis, points in sweep.axes.items()):
            return f"the grid of {shape.grid_of}"
        if shape.by_theory and min(len(sweep.axes[axis]) for axis in shape.axes[:2]) < 2:
            return "a grid of 2 by 2 or more"
    return None


def _disagreement(needs: Needs, sweep: Sweep, first: Sweep) -> str | None:
    if sweep.lattice != first.lattice:
        return "one lattice in all its sweeps"
    values, expected = sweep.cells().values, first.cells().values
    for name in sweep.model.parameters:
        if name not in (needs.free or ()) and (values[name] != expected[name][0]).any():
            return f"one value of {name} in all its sweeps"
        if name in ("m", "D") and (values[name] != values[name][0]).any():
            return f"one value of {name} in a panel"
    return None


def _unmet_by_paths(job: PathJob, plan: Plan) -> str | None:
    course = job.course
    if built_in_twin(course.model) != "public_good":
        return "the model public_good"
    if (course.method == "ode") != (job.name == "fig4_ode"):
        return "the method ode" if job.name == "fig4_ode" else "a stochastic method"
    if job.name == "fig1_paths":
        return "one patch" if course.lattice.degree else None
    sides = course.lattice.sides
    if job.name == "fig4_paths" and not (job.snapshots and len(sides) == 2 and min(sides) >= 4):
        return "`snapshots: true`, on a flat lattice of 4x4 or more"
    other = plan.paths["fig4_paths"].course if "fig4_paths" in plan.paths else course
    if (course.parameters, course.start) != (other.parameters, other.start):
        return "the parameters and start of fig4_paths"
    return None
