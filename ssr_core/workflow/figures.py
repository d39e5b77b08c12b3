"""Which figures a config gets: the paper's that it can supply, and a plot of any other table."""

from ssr_core.paper.selection import paper_figures
from ssr_core.plots.drawing import Drawing, plot_of_paths, plot_of_sweep
from ssr_core.sweep.plan import Plan


def select_figures(plan: Plan) -> tuple[dict[str, Drawing], list[str]]:
    """The figures, and notes on those left out."""
    figures, notes = paper_figures(plan)
    for table in plan.jobs:
        extra = plan.config.is_extra(table)
        # A table of the default target needs a figure there too.
        users = (drawing for drawing in figures.values() if extra or not drawing.extra)
        if any(table in drawing.tables for drawing in users):
            continue
        if table in figures:
            notes.append(f"Note: the table {table} gets no plot, since a figure has its name.")
        else:
            plot = plot_of_paths if table in plan.paths else plot_of_sweep
            figures[table] = plot(table, extra)
    return figures, notes
