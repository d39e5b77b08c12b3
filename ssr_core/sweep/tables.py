"""The rows of a sweep's table, for a chunk of its cells."""

import contextlib
from typing import Any

import numpy as np
import pyarrow as pa

from ssr_core import versions
from ssr_core.errors import InputError
from ssr_core.estimate import statistics
from ssr_core.estimate.precision import precision_met
from ssr_core.formats import FORMAT_VERSION
from ssr_core.model.invasion import mutant_start
from ssr_core.sweep import store
from ssr_core.sweep.columns import CRITICAL_RESULTS, result_columns
from ssr_core.sweep.grid import Cells, Sweep
from ssr_core.theory.choice import theory_for
from ssr_core.theory.fixation import Theory, leader

_Columns = dict[str, Any]


def schema_of(sweep: Sweep, cells: Cells) -> pa.Schema:
    searched = sweep.critical and sweep.critical.parameter
    parameters = {column: "double" for name, column in cells.columns.items() if name != searched}
    return pa.schema((parameters | result_columns(sweep.model, bool(searched))).items())


def tabulate(sweep: Sweep, cells: Cells, parts: list[list[store.Part]]) -> pa.Table:
    """A row for each cell and invader, or for each critical value. `parts` is by unmasked cell."""
    schema, unmasked = schema_of(sweep, cells), cells.unmasked()
    stored = [_stored_rows(sweep, own) for own in parts] if sweep.has_jobs else []
    results = (
        _critical(sweep, unmasked, stored)
        if sweep.critical
        else _invasions(sweep, unmasked, stored)
    )
    warnings = (_at_roots(unmasked, stored) if sweep.critical else unmasked).warnings()
    texts = [" ".join(warnings.at(row)) or None for row in range(len(unmasked))]
    verdict = "favoured_below" if sweep.critical else "favoured"
    for result in results.values():
        result["warnings"] = np.array(texts, dtype=object)
        result[verdict] = warnings.withhold(np.array(result.get(verdict), dtype=object))
    everywhere = {
        **{cells.columns[name]: values for name, values in cells.values.items()},
        **(sweep.model_dump(include={"seed", "max_events", "precision"}) if sweep.samples else {}),
        "masked": cells.masked,
        "cell": cells.index,
        "sweep": sweep.name,
        "model": _inert(sweep.model.name),
        "lattice": sweep.lattice.label,
        "method": sweep.method,
        "approximation": sweep.approximation(sweep.lattice),
        "start": "counts" if sweep.counts else sweep.start,
        "simulator": versions.label(sweep.method_versions),
        "format_version": FORMAT_VERSION,
    }
    row_of_result = pa.array(np.cumsum(~cells.masked) - 1, mask=cells.masked)
    tables = []
    for label, result in results.items():
        given = everywhere | {"parameter" if sweep.critical else "invader": label}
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


def _stored_rows(sweep: Sweep, parts: list[store.Part]) -> list[Any]:
    """A cell's tally for each invader, or else the rows of its one answer."""
    chosen, gaps = store.cover(parts, range(store.runs_needed(sweep, parts)))
    if gaps:
        raise InputError(
            f"a cell of {sweep.name} is missing or damaged, or ssr was upgraded during the run. "
            "Run the workflow again to compute it."
        )
    return store.read_tallies(chosen) if sweep.stores_tallies else store.read_part(chosen[0])


def _at_roots(cells: Cells, stored: list[list[store.Row]]) -> Cells:
    """With the searched parameter at the foot of its final bracket, where there is one."""
    assert cells.sweep.critical
    name = cells.sweep.critical.parameter
    roots = np.array([row["ci_low"] for [row] in stored], dtype=float)
    column = np.where(np.isnan(roots), cells.values[name], roots)
    return Cells(cells.sweep, cells.index, cells.values | {name: column})


def _critical(sweep: Sweep, cells: Cells, stored: list[list[store.Row]]) -> dict[str, _Columns]:
    assert sweep.critical
    columns = {
        name: np.array([row[name] for [row] in stored], dtype=object) for name in CRITICAL_RESULTS
    }
    theory = None if sweep.counts else _theory(sweep, cells)
    if theory and theory.cost == sweep.critical.parameter:
        patches = sweep.lattice.patches
        points = ({name: own[i] for name, own in cells.values.items()} for i in range(len(cells)))
        roots = [theory_for(sweep.model, at).critical_cost(patches) for at in points]
        columns["theory_critical_cost"] = np.array(roots, dtype=float)
        columns["theory_leading_critical_cost"] = theory.leading_critical_cost(patches)
    return {sweep.critical.parameter: columns}


def _theory(sweep: Sweep, cells: Cells) -> Theory | None:
    """None where there are no residents for it to rest on."""
    with contextlib.suppress(InputError):
        return theory_for(sweep.model, cells.values) if len(cells) else None
    return None


def _invasions(sweep: Sweep, cells: Cells, stored: list[list[Any]]) -> dict[str, _Columns]:
    model = sweep.model
    results: dict[str, _Columns] = {invader: {} for invader in model.phenotypes}
    if theory := _theory(sweep, cells):
        results = _predicted(sweep, theory)
    if sweep.has_jobs:
        for invader, columns in _estimated(sweep, stored).items():
            results[invader] |= columns
    for invader in [] if sweep.stationary else results:
        for species, count in (sweep.counts or mutant_start(model, invader, cells.values)).items():
            results[invader][f"start_{species}"] = count
    return results


def _predicted(sweep: Sweep, theory: Theory) -> dict[str, _Columns]:
    """The theory's columns. They double as the estimate unless another method replaces that."""
    phenotypes, patches = sweep.model.phenotypes, sweep.lattice.patches
    logs = {one: theory.log_pi(one, patches, 0.5 if sweep.counts else None) for one in phenotypes}
    leading = None if sweep.counts else theory.leading_critical_cost(patches)
    results = {}
    for invader in phenotypes:
        probability = np.exp(logs[invader])
        difference = probability - np.exp(logs[sweep.model.rival(invader)])
        results[invader] = {
            "probability": probability,
            "difference": difference,
            "favoured": leader(phenotypes, *logs.values()),
            "theory_probability": probability,
            "theory_difference": difference,
            "theory_leading_critical_cost": leading,
        }
    return results


def _estimated(sweep: Sweep, stored: list[list[Any]]) -> dict[str, _Columns]:
    summarise = statistics.summarise if sweep.samples else statistics.from_solutions
    first, second = (summarise([rows[index] for rows in stored]) for index in (0, 1))
    gap = statistics.difference(first, second)
    verdict = {"favoured": statistics.favoured(sweep.model.phenotypes, gap)}
    if sweep.precision:
        verdict["precision_met"] = [precision_met(tallies, sweep) for tallies in stored]
    columns = first | gap | verdict, second | statistics.difference(second, first) | verdict
    return dict(zip(sweep.model.phenotypes, columns, strict=True))
