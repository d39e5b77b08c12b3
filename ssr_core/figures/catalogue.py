"""Which figure reads which sweeps. A dry run needs this, so it does not import matplotlib."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ssr_core.documents import Document
from ssr_core.sweep.formats import read_table
from ssr_core.sweep.grid import Sweep
from ssr_core.theory.predictions import has_theory

_PLANE = ("p_x", "epsilon")
_PAIRS = ("production", "cost", "a_p", "a_b")


class Needs(NamedTuple):
    """What a figure asks of its sweeps. They must agree on every parameter that is not `free`."""

    axes: dict[str, tuple[str, ...]]  # by sweep
    free: tuple[str, ...]
    on_lattice: bool = False


FIGURES = {
    "fig2": Needs({"fig2_theory": _PLANE, "fig2": _PLANE}, _PLANE),
    "fig3": Needs(
        dict.fromkeys(["fig3_theory", "fig3a", "fig3b", "fig3c", "fig3d"], _PLANE),
        (*_PLANE, "m", "D"),
        on_lattice=True,
    ),
    "fig5": Needs(
        {"fig5_xy": _PAIRS[:2], "fig5_uy": _PAIRS, "fig5_ux": _PAIRS}, (*_PLANE, "p_y", "epsilon_y")
    ),
    "theory_error": Needs({"precise": _PLANE, "precise_boundary": ("p_x",)}, _PLANE),
}

SOURCES = sorted(Path(__file__).parent.glob("*.py"))


def check_figures(sweeps: Mapping[str, Sweep], document: Document) -> list[str]:
    """The figures whose sweeps the config has; an error if one would mislead or fail."""
    figures = [name for name, needs in FIGURES.items() if needs.axes.keys() <= sweeps.keys()]
    for figure in figures:
        own = [sweeps[name] for name in FIGURES[figure].axes]
        for sweep in own:
            if problem := _unmet_need(figure, sweep, own):
                fix = "Change that, or rename the sweep to get only its table."
                raise document.error(("sweeps", sweep.name), f"{figure} needs {problem}. {fix}")
    return figures


def _unmet_need(figure: str, sweep: Sweep, own: list[Sweep]) -> str | None:
    needs, first = FIGURES[figure], own[0]
    if set(sweep.axes) != set(needs.axes[sweep.name]):
        return f"the axes {', '.join(needs.axes[sweep.name])}"
    if not has_theory(sweep.model):
        return "the model public_good"
    if (sweep.critical and sweep.critical.parameter) != (
        "epsilon" if len(sweep.axes) == 1 else None
    ):
        return "`critical: epsilon` in a sweep of one axis, and in no other"
    if sweep.lattice != first.lattice or bool(sweep.lattice.degree) != needs.on_lattice:
        return "one lattice in all its sweeps" if needs.on_lattice else "well-mixed sweeps"
    values, expected = sweep.cells().values, first.cells().values
    for name in sweep.model.parameters:
        if name not in needs.free and (values[name] != expected[name][0]).any():
            return f"one value of {name} in all its sweeps"
        if name in ("m", "D") and (values[name] != values[name][0]).any():
            return f"one value of {name} in a panel"
    if figure == "theory_error" and sweep.method == "theory":
        return "a method other than the theory"
    if figure == "fig5":
        shared = all(own[-1].axes.get(axis) == points for axis, points in sweep.axes.items())
        if (
            sweep.method != "theory"
            or not shared
            or min(len(sweep.axes[a]) for a in _PAIRS[:2]) < 2
        ):
            return "the method theory on one grid, 2 by 2 or more, in its three sweeps"
    return None


def notes_on_figures(sweeps: Mapping[str, Sweep]) -> list[str]:
    """A line for each figure that has only some of its sweeps."""
    lacking = {name: [s for s in needs.axes if s not in sweeps] for name, needs in FIGURES.items()}
    return [
        f"Note: {name} is not drawn or updated, for want of the sweeps {', '.join(absent)}."
        for name, absent in lacking.items()
        if 0 < len(absent) < len(FIGURES[name].axes)
    ]


def draw(figure: str, tables: list[Path], outputs: list[Path]) -> None:
    """Draw a figure from its sweeps' tables, given in the catalogue's order."""
    from ssr_core.figures import style

    module = importlib.import_module(f"ssr_core.figures.{figure}")
    with style.journal():
        style.save(module.draw(*map(read_table, tables)), outputs)
