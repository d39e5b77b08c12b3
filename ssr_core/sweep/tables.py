"""The rows of a sweep's table, for a chunk of its cells."""

import contextlib
from typing import Any

import numpy as np
import pyarrow as pa

from ssr_core import versions
from ssr_core.errors import InputError
from ssr_core.formats import FORMAT_VERSION
from ssr_core.methods.base import Row
from ssr_core.methods.theory import predict
from ssr_core.sweep import store
from ssr_core.sweep.columns import CRITICAL_RESULTS, result_columns
from ssr_core.sweep.grid import Cells, Sweep
from ssr_core.theory.choice import theory_for
from ssr_core.theory.fixation import Diffusion, favoured_by

_Stored = list[list[Row]]  # a cell's rows, by direction and part


def schema_of(sweep: Sweep, cells: Cells) -> pa.Schema:
    searched = sweep.search and sweep.search.parameter
    parameters = {column: "double" for name, column in cells.columns.items() if name != searched}
    return pa.schema((parameters | result_columns(sweep.model, bool(searched))).items())


def tabulate(sweep: Sweep, cells: Cells, parts: list[list[store.Part]]) -> pa.Table:
    """A row for each cell and invader, or for each critical value. `parts` is by unmasked cell."""
    schema, unmasked = schema_of(sweep, cells), cells.unmasked()
    problem, method = sweep.problem, sweep.method
    stored = [_stored_rows(sweep, of_cell) for of_cell in parts]
    everywhere = {
        **{cells.columns[name]: values for name, values in cells.values.items()},
        **method.options.model_dump(include=set(method.takes) - {"step"}),
        "masked": cells.masked,
        "cell": cells.index,
        "sweep": sweep.name,
        "model": _inert(sweep.model.name),
        "lattice": problem.topology.label,
        "method": method.name,
        "approximation": method.approximation(problem),
        "start": "counts" if problem.given_counts else problem.start.as_given,
        "simulator": versions.label(sweep.versions),
        "format_version": FORMAT_VERSION,
    }
    if sweep.search:
        labels: list[Row] = [{"parameter": sweep.search.parameter}]
    else:
        labels = [{"invader": direction.invader} for direction in problem.directions()]
    results: list[Row] = [{} for _ in labels]
    if len(unmasked):
        results = [_roots(unmasked, stored)] if sweep.search else _invasions(unmasked, stored)
    row_of_result = pa.array(np.cumsum(~cells.masked) - 1, mask=cells.masked)
    tables = []
    for label, result in zip(labels, results, strict=True):
        given = everywhere | label
        arrays = [
            _column(given[field.name], len(cells), field)
            if field.name in given
            else _column(result.get(field.name), len(unmasked), field).take(row_of_result)
            for field in schema
        ]
        tables.append(pa.table(arrays, schema=schema))
    return pa.concat_tables(tables).sort_by("cell")


def _inert(text: str) -> str:
    """A spreadsheet would run a name that starts as a formula does."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _column(values: Any, length: int, field: pa.Field) -> pa.Array:
    return pa.array(np.broadcast_to(values, length), type=field.type, from_pandas=True)


def _stored_rows(sweep: Sweep, parts: list[store.Part]) -> _Stored:
    chosen, gaps = store.cover(parts, range(store.runs_needed(sweep, parts)))
    if gaps:
        raise InputError(
            f"a cell of {sweep.name} is missing or damaged, or ssr was upgraded during the run. "
            "Run the workflow again to compute it."
        )
    return store.read_by_direction(chosen)


def _theory(cells: Cells) -> Diffusion | None:
    """None where there are no residents for it to rest on."""
    with contextlib.suppress(InputError):
        return theory_for(cells.sweep.model, cells.values)
    return None


def _with_warnings(cells: Cells, verdict: str, favoured: Any) -> Row:
    warnings = cells.warnings()
    texts = [" ".join(warnings.at(row)) or None for row in range(len(cells))]
    return {verdict: warnings.withhold(favoured), "warnings": np.array(texts, dtype=object)}


def _roots(cells: Cells, stored: list[_Stored]) -> Row:
    sweep, patches = cells.sweep, cells.sweep.problem.topology.patches
    assert sweep.search
    parameter = sweep.search.parameter
    columns: Row = {
        name: np.array([row[name] for [[row]] in stored], dtype=object) for name in CRITICAL_RESULTS
    }
    theory = None if sweep.problem.given_counts else _theory(cells)
    if theory and theory.cost == parameter:
        points = (cells.problem_at(row).parameters for row in range(len(cells)))
        roots = [theory_for(sweep.model, point).critical_cost(patches) for point in points]
        columns["theory_critical_cost"] = np.array(roots, dtype=float)
        columns["theory_leading_critical_cost"] = theory.leading_critical_cost(patches)
    # The warnings are those at the foot of the final bracket, where there is one.
    feet = columns["ci_low"].astype(float)
    feet = np.where(np.isnan(feet), cells.values[parameter], feet)
    at_roots = Cells(sweep, cells.index, cells.values | {parameter: feet})
    return columns | _with_warnings(at_roots, "favoured_below", columns["favoured_below"])


def _invasions(cells: Cells, stored: list[_Stored]) -> list[Row]:
    problem, method = cells.problem, cells.sweep.method
    directions, theory = problem.directions(), _theory(cells)
    predicted = [predict(theory, one) for one in directions] if theory else []
    if method.has_work:
        first, second = method.summarise(directions, list(zip(*stored, strict=True)))
    else:  # the theory has just been worked out, and takes too long to do twice
        first, second = predicted
    (gap, sign), (reverse, _) = method.compare(first, second), method.compare(second, first)
    verdict = _with_warnings(cells, "favoured", favoured_by(sign, problem.model.phenotypes))
    results: list[Row] = [first | gap | verdict, second | reverse | verdict]
    for result, direction in zip(
        results, [] if problem.is_stationary else directions, strict=False
    ):
        result |= {f"start_{species}": n for species, n in direction.first_patch.items()}
    if theory:
        patches = problem.topology.patches
        leading = None if problem.given_counts else theory.leading_critical_cost(patches)
        for result, mine, other in zip(results, predicted, predicted[::-1], strict=True):
            result["theory_probability"] = mine["probability"]
            result["theory_difference"] = mine["probability"] - other["probability"]
            result["theory_leading_critical_cost"] = leading
    return results
