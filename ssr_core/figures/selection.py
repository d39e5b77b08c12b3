"""Which figures a config gets: the paper's that it can supply, and a plot of any other table."""

from ssr_core.documents import Document
from ssr_core.figures.catalogue import FIGURES, Needs
from ssr_core.figures.requirements import unmet_need
from ssr_core.sweep.plan import Plan


def select_figures(plan: Plan, document: Document) -> tuple[dict[str, Needs], list[str]]:
    """The figures, and notes on those left out. A misleading one is an error, unless extra."""
    figures, notes = {}, []
    for name, needs in FIGURES.items():
        if absent := [table for table in needs.tables if table not in plan.jobs]:
            if len(absent) < len(needs.tables) / (2 if needs.extra else 1):
                notes.append(
                    f"Note: {name} is not drawn or updated, for want of {', '.join(absent)}."
                )
            continue
        if needs.extra and name in plan.jobs:
            notes.append(f"Note: the paper's {name} is left out, since a table has its name.")
            continue
        unmet = ((table, unmet_need(needs, table, plan)) for table in needs.tables)
        table, problem = next((pair for pair in unmet if pair[1]), ("", None))
        if not problem:
            extra = needs.extra or any(map(plan.config.is_extra, needs.tables))
            figures[name] = needs._replace(extra=extra)
        elif needs.extra:
            notes.append(f"Note: {name} is not drawn or updated: in {table} it needs {problem}.")
        else:
            fix = "Change that, or rename the sweep to get a plot of it alone."
            raise document.error(("sweeps", table), f"{name} needs {problem}. {fix}")
    shown = {table for needs in figures.values() if not needs.extra for table in needs.tables}
    shown |= {t for needs in figures.values() for t in needs.tables if plan.config.is_extra(t)}
    for name in (name for name in plan.jobs if name not in shown):
        if name in figures:
            notes.append(f"Note: the table {name} gets no plot, since a figure has its name.")
        else:
            module = "figures.any_paths" if name in plan.paths else "figures.any_sweep"
            figures[name] = Needs(module, (name,), extra=plan.config.is_extra(name))
    return figures, notes
