"""Which of the paper's figures a config can supply."""

import ast
import functools
from pathlib import Path

from ssr_core.paper import requirements as vocabulary
from ssr_core.paper.requirements import Requirements
from ssr_core.plots.drawing import Drawing
from ssr_core.sweep.plan import Plan


@functools.cache
def declared_figures() -> dict[str, tuple[Requirements, str]]:
    """The `REQUIRES` and the docstring of each file in `figures/`.

    They are read from the source, since importing matplotlib would double the time of a dry run.
    So `REQUIRES` may use only the names of `requirements.py`.
    """
    figures = {}
    for path in sorted(Path(__file__).with_name("figures").glob("[a-z]*.py")):
        module = ast.parse(path.read_bytes())
        [value] = (
            node.value
            for node in module.body
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "REQUIRES"
        )
        requires = eval(ast.unparse(value), vars(vocabulary))
        figures[path.stem] = requires, ast.get_docstring(module) or ""
    return figures


def paper_figures(plan: Plan) -> tuple[dict[str, Drawing], list[str]]:
    """The figures, and notes on those that the config nearly supplies."""
    declared = declared_figures()
    unmet = {
        table: required.unmet(table, plan)
        for requires, _ in declared.values()
        for table, required in requires.tables.items()
        if required is not None and table in plan.jobs
    }
    figures, notes = {}, []
    for name, (requires, caption) in declared.items():
        present = [table for table in requires.tables if table in unmet]
        if all(unmet[table] for table in present):
            continue  # any tables with these names are the user's own
        if absent := [table for table in requires.tables if table not in unmet]:
            if requires.usual or len(absent) < len(present):
                missing = ", ".join(absent)
                notes.append(f"Note: {name} is not drawn or updated, for want of {missing}.")
        elif name in plan.jobs and not requires.usual:
            notes.append(f"Note: the paper's {name} is left out, since a table has its name.")
        elif problem := _first_problem(requires, unmet, plan):
            notes.append(f"Note: {name} is not drawn or updated: {problem}.")
        else:
            extra = not requires.usual or any(map(plan.config.is_extra, present))
            module = f"ssr_core.paper.figures.{name}"
            figures[name] = Drawing(module, tuple(present), caption, requires.suffixes, extra)
    return figures, notes


def _first_problem(requires: Requirements, unmet: dict[str, str | None], plan: Plan) -> str | None:
    for table in requires.tables:
        if problem := unmet[table] or requires.disagreement(table, plan):
            return f"in {table} it needs {problem}"
    return None
