"""Which figure reads which sweeps. A dry run needs this, so it does not import matplotlib."""

import importlib
from collections.abc import Mapping
from pathlib import Path

from ssr_core.documents import Document
from ssr_core.sweep.formats import read_table
from ssr_core.sweep.grid import Sweep
from ssr_core.theory.predictions import has_theory

_PLANE = ("p_x", "epsilon")
_PAIRS = ("a_p", "a_b", "production", "cost")

# For each figure, its sweeps and the axes that each must have.
FIGURES: dict[str, dict[str, tuple[str, ...]]] = {
    "fig2": {"fig2_theory": _PLANE, "fig2": _PLANE},
    "fig3": dict.fromkeys(["fig3_theory", "fig3a", "fig3b", "fig3c", "fig3d"], _PLANE),
    "fig5": {"fig5_xy": _PAIRS[2:], "fig5_uy": _PAIRS, "fig5_ux": _PAIRS},
}

SOURCES = sorted(Path(__file__).parent.glob("*.py"))


def check_figures(sweeps: Mapping[str, Sweep], document: Document) -> list[str]:
    """The figures whose sweeps the config has; an error if one could not be drawn from them."""
    figures = [name for name, needs in FIGURES.items() if needs.keys() <= sweeps.keys()]
    for figure in figures:
        grids: dict[str, list[float]] = {}
        for name, axes in FIGURES[figure].items():
            sweep, problem = sweeps[name], None
            if set(sweep.axes) != set(axes):
                problem = f"the axes {', '.join(axes)}"
            elif not has_theory(sweep.model):
                problem = "the reactions of public_good"
            elif figure == "fig5":
                shared = all(
                    grids.setdefault(a, values) == values for a, values in sweep.axes.items()
                )
                plane = min(len(sweep.axes[axis]) for axis in _PAIRS[2:]) > 1
                if not (shared and plane and sweep.method == "theory"):
                    problem = "the method theory on one grid, 2 by 2 or more, in its three sweeps"
            if problem:
                fix = "Change that, or rename the sweep to get only its table."
                raise document.error(("sweeps", name), f"{figure} needs {problem}. {fix}")
    return figures


def draw(figure: str, tables: list[Path], outputs: list[Path]) -> None:
    """Draw a figure from its sweeps' tables, given in the catalogue's order."""
    from ssr_core.figures import style

    module = importlib.import_module(f"ssr_core.figures.{figure}")
    with style.journal():
        style.save(module.draw(*map(read_table, tables)), outputs)
