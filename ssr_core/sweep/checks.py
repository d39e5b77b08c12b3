"""From a config's entries to sweeps, refusing any mistake before a job starts."""

import numpy as np

from ssr_core.documents import Document
from ssr_core.errors import InputError, unknown_name
from ssr_core.estimate.critical import Search, first_guess
from ssr_core.estimate.settings import default_max_events
from ssr_core.exact.limits import check_size
from ssr_core.model.expression import names, parse
from ssr_core.model.files import load_model
from ssr_core.model.invasion import Invasion, checked_counts, mutant_start
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.model.rates import reaction_rates
from ssr_core.model.validity import Values, check_limits, check_point
from ssr_core.sweep.config import Config, Range, SweepEntry
from ssr_core.sweep.grid import Sweep
from ssr_core.theory.choice import theory_for

MAX_CELLS = 250_000  # in a whole config
MOST_EXAMINED = 1500  # a search for the residents of a cell takes a few milliseconds


def check_sweeps(config: Config, document: Document) -> dict[str, Sweep]:
    """The config's sweeps, or an error for the first mistake in any cell of them."""
    total = sum(entry.cells for entry in config.sweeps.values())
    if total > MAX_CELLS:
        problem = f"{total:,} cells are over the limit of {MAX_CELLS:,}."
        raise document.error(("sweeps",), f"{problem} Use fewer points, or several configs.")
    return {name: _check_sweep(name, config, document) for name in config.sweeps}


def share_to_examine(config: Config) -> float:
    """The share of its cells whose residents and cost a plan has time to work out."""
    total = sum(entry.cells for entry in config.sweeps.values() if entry.has_jobs)
    return min(MOST_EXAMINED / max(total, 1), 1.0)


def _check_sweep(name: str, config: Config, document: Document) -> Sweep:
    entry, keys = config.sweeps[name], ("sweeps", name)
    with document.blaming(*keys, "model"):
        model = load_model(entry.model)
        invader = model.competitors[0]
    with document.blaming(*keys, "lattice"):
        lattice = Lattice.parse(entry.lattice)

    used = []
    for parameter, text in entry.formulas.items():
        with document.blaming(*keys, "set", parameter):
            if parameter in entry.axes:
                raise InputError(f"{parameter} is also an axis. Keep one of the two.")
            if parameter not in model.parameters:
                raise InputError(unknown_name("parameter", parameter, model.parameters))
            used += _check_formula(text, model, list(entry.axes), list(entry.formulas))
    axes = {}
    for axis, spec in entry.axes.items():
        with document.blaming(*keys, "axes", axis):
            if axis not in model.parameters and axis not in used:
                raise InputError(unknown_name("parameter", axis, model.parameters))
            axes[axis] = spec.values() if isinstance(spec, Range) else spec
            if len(set(axes[axis])) < len(axes[axis]):
                raise InputError("a value is repeated. Give each once.")

    with document.blaming(*keys, "critical" if entry.critical else "between"):
        search = _check_search(entry, model)

    with document.blaming(*keys):
        start = (
            checked_counts(model, entry.start, 1) if isinstance(entry.start, dict) else entry.start
        )

    sweep = Sweep(
        name=name,
        model_definition=model.definition,
        axes=axes,
        formulas=entry.formulas,
        lattice=lattice,
        method=entry.method,
        runs=entry.runs or config.runs,
        seed=config.seed if entry.seed is None else entry.seed,
        max_events=entry.max_events or config.max_events or default_max_events(lattice),
        precision=entry.precision,
        step=entry.step,
        start=start,
        critical=search,
    )
    cells = sweep.cells()
    for parameter, column in cells.values.items():
        with document.blaming(*keys, "set", parameter):
            if not np.isfinite(column).all():
                raise InputError("is not finite in every cell. Change the formula or the axes.")
    with document.blaming(*keys):
        sweep.check(lattice, sweep.stationary)
        check_limits(model, cells.values, lattice)
        if sweep.searches_for_residents:  # jobs check the rest; the theory has none, so takes few
            cells = cells[np.unique(sweep.stand_ins(share_to_examine(config) * sweep.has_jobs))]
        points = cells if cells.masked.all() else cells.unmasked()
        for values in points.extremes():
            check_point(model, values, lattice)
            _check_starts(sweep, values)
        first = {name: float(points.values[name][0]) for name in model.parameters}
        Invasion.set_up(model, first, lattice, invader, sweep.start).require_fair()
        if sweep.method == "theory":
            some = np.random.default_rng(0).permutation(len(points))[:200]  # all would be slow
            theory_for(model, points[some].values).require()
        if search and not search.between:
            first_guess(model, points.values, lattice, search.parameter)
    return sweep


def _check_starts(sweep: Sweep, values: Values) -> None:
    model = sweep.model
    starts = [sweep.counts or mutant_start(model, one, values) for one in model.phenotypes]
    for start in starts:
        counts = np.broadcast_arrays(*start.values(), *values.values(), [0])[: len(start)]
        reaction_rates(model, values, np.array(counts))
    if sweep.method == "exact":
        check_size(model, values, sweep.lattice, starts)


def _check_search(entry: SweepEntry, model: Model) -> Search | None:
    if entry.critical is None:
        if entry.between:
            raise InputError("there is no parameter to search. Add, say, `critical: epsilon`.")
        return None
    if entry.critical in {*entry.axes, *entry.formulas} or any(
        entry.critical in names(parse(text)) for text in entry.formulas.values()
    ):
        raise InputError(f"{entry.critical} is searched for, so `axes` and `set` cannot have it.")
    return Search(entry.critical, entry.between).checked(model)


def _check_formula(text: str, model: Model, axes: list[str], changed: list[str]) -> list[str]:
    """The names that a formula under `set` uses."""
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        raise InputError(f"{text!r} is not finite. Give a finite number.")
    used = names(parse(text))
    for name in used:
        if name in changed:
            raise InputError(f"{name} is itself being set. Write its value or formula out.")
        if name not in axes and name not in model.parameters:
            raise InputError(unknown_name("name", name, dict.fromkeys([*axes, *model.parameters])))
    return used
