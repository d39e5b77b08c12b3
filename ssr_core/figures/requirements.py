"""What each of the paper's figures requires of its tables, so that none fails or misleads."""

from ssr_core.figures.catalogue import FIGURES, SEARCHES, Needs
from ssr_core.sweep.grid import Sweep
from ssr_core.sweep.paths import PathJob
from ssr_core.sweep.plan import Plan
from ssr_core.theory.predictions import built_in_twin


def unmet_need(figure: str, table: str, plan: Plan) -> str | None:
    """What the figure needs and the table lacks, in words; None if it will do."""
    needs = FIGURES[figure]
    if table in needs.paths:
        return _unmet_by_paths(plan.paths[table], plan) if table in plan.paths else "paths"
    if any(name not in plan.sweeps for name in needs.axes):
        return "sweeps, not paths"
    sweep, own = plan.sweeps[table], [plan.sweeps[name] for name in needs.axes]
    if set(sweep.axes) != set(needs.axes[table]):
        return f"the axes {', '.join(needs.axes[table])}" if needs.axes[table] else "no axes"
    model = "lotka_volterra" if "lotka_volterra" in table else "public_good"
    if built_in_twin(sweep.model) != model:
        return f"the model {model}"
    if (sweep.critical and sweep.critical.parameter) != ("epsilon" if table in SEARCHES else None):
        return "`critical: epsilon`" if table in SEARCHES else "no `critical`"
    if bool(sweep.counts) != (table == "fig_r_k_equal"):
        return "one mutant to start from" if sweep.counts else "equal counts to start from"
    if table in FIGURES["fig5"].axes:
        last = plan.sweeps["fig5_ux"]
        shared = all(last.axes.get(axis) == points for axis, points in sweep.axes.items())
        if sweep.method != "theory" or not shared or min(map(len, _plane(sweep))) < 2:
            return "the method theory on one grid, 2 by 2 or more, in its three sweeps"
    elif sweep.method == "theory" and figure not in ("fig2", "fig3") and "_theory" not in table:
        return "a method other than the theory"
    if table.startswith("fig5_check"):
        last = plan.sweeps["fig5_check_ux"]
        if any(last.axes.get(axis) != points for axis, points in sweep.axes.items()):
            return "one grid in its three simulated sweeps"
    return None if needs.free is None else _disagreement(needs, sweep, own[0])


def _plane(sweep: Sweep) -> list[list[float]]:
    return [sweep.axes["production"], sweep.axes["cost"]]


def _disagreement(needs: Needs, sweep: Sweep, first: Sweep) -> str | None:
    if sweep.lattice != first.lattice or bool(sweep.lattice.degree) != needs.on_lattice:
        return "one lattice in all its sweeps" if needs.on_lattice else "well-mixed sweeps"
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
