"""From a config to its entries, refusing any mistake before a job starts."""

import contextlib
import re
from collections.abc import Iterator

import numpy as np

from ssr_core import methods
from ssr_core.documents import Document
from ssr_core.errors import InputError, unknown_name
from ssr_core.estimate.critical import Search, first_guess
from ssr_core.methods.base import Options, default_max_events
from ssr_core.model.expression import names
from ssr_core.model.files import load_model
from ssr_core.model.network import Model
from ssr_core.paths.request import Paths
from ssr_core.problem.lattices import Lattice
from ssr_core.problem.problem import Problem
from ssr_core.problem.stops import Fixation, SampleTimes
from ssr_core.sweep.config import Config, Range, SweepSpec
from ssr_core.sweep.grid import Sweep, read_formula

MAX_CELLS = 250_000  # in a whole config
MOST_EXAMINED = 1500  # a search for the residents of a cell takes a few milliseconds
_QUESTION = ("invader", "resident", "win", "lose")


def read_sweeps(config: Config, document: Document) -> dict[str, Sweep]:
    total = sum(spec.cells for spec in config.sweeps.values())
    if total > MAX_CELLS:
        problem = f"{total:,} cells are over the limit of {MAX_CELLS:,}."
        raise document.error(("sweeps",), f"{problem} Use fewer points, or several configs.")
    sweeps = {name: _read_sweep(name, config, document) for name in config.sweeps}
    for sweep in sweeps.values():
        _check_cells(sweep, share_to_examine(sweeps), document)
    return sweeps


def share_to_examine(sweeps: dict[str, Sweep]) -> float:
    """The share of their cells whose residents and cost a plan has time to work out."""
    total = sum(sweep.size for sweep in sweeps.values() if sweep.has_jobs)
    return min(MOST_EXAMINED / max(total, 1), 1.0)


def read_paths(name: str, config: Config, document: Document) -> Paths:
    spec = config.paths[name]
    with _blaming_question(document, "paths", name):
        if name in config.sweeps:
            raise InputError("a sweep has this name too, and each names a table. Rename one.")
        model, stop = load_model(spec.model), SampleTimes(until=spec.until, samples=spec.samples)
        roles = spec.invader, spec.resident
        problem = Problem.read(model, spec.changes, spec.lattice, spec.start, stop, *roles)
        options = spec.model_dump(include=set(Options.model_fields))
        return Paths.checked(problem, spec.method, options, config.seed)


@contextlib.contextmanager
def _blaming_question(document: Document, *keys: str) -> Iterator[None]:
    """Point an error at the key that it is about, and spell its advice as a config does."""
    try:
        yield
    except InputError as error:
        message = re.sub(rf" --(start|{'|'.join(_QUESTION)})\b(?!`)", r" `\1`", str(error))
        key, _, rest = message.partition(": ")
        if key in _QUESTION:
            keys, message = (*keys, key), rest
        raise document.error(keys, message) from None


def _read_sweep(name: str, config: Config, document: Document) -> Sweep:
    spec, keys = config.sweeps[name], ("sweeps", name)
    with document.blaming(*keys, "model"):
        model = load_model(spec.model)
        if spec.win is None:
            model.require_phenotypes()
    with document.blaming(*keys, "lattice"):
        most_events = config.max_events or default_max_events(Lattice.parse(spec.lattice))

    used = []
    for parameter, text in spec.formulas.items():
        with document.blaming(*keys, "set", parameter):
            if parameter in spec.axes:
                raise InputError(f"{parameter} is also an axis. Keep one of the two.")
            if parameter not in model.parameters:
                raise InputError(unknown_name("parameter", parameter, model.parameters))
            used += _check_formula(text, model, list(spec.axes), list(spec.formulas))
    axes = {}
    for axis, points in spec.axes.items():
        with document.blaming(*keys, "axes", axis):
            if axis not in model.parameters and axis not in used:
                raise InputError(unknown_name("parameter", axis, model.parameters))
            axes[axis] = points.values() if isinstance(points, Range) else points
            if len(set(axes[axis])) < len(axes[axis]):
                raise InputError("a value is repeated. Give each once.")

    with document.blaming(*keys, "critical" if spec.critical else "between"):
        search = _check_search(spec, model)
    with _blaming_question(document, *keys):
        question = spec.invader, spec.resident, spec.win, spec.lose
        problem = Problem.read(model, None, spec.lattice, spec.start, Fixation(), *question)
    if search and problem.is_one_way:
        given = " and ".join(f"`{key}`" for key in _QUESTION if getattr(spec, key) is not None)
        raise document.error(
            (*keys, "critical"), f"it compares both directions. Leave out {given}."
        )
    with document.blaming(*keys):
        options = spec.model_dump(include=set(Options.model_fields))
        defaults = {"runs": config.runs, "seed": config.seed, "max_events": most_events}
        method = methods.choose(methods.FOR_INVASIONS, spec.method, options, defaults)
    return Sweep(name, problem, method, axes, spec.formulas, search)


def _check_cells(sweep: Sweep, share: float, document: Document) -> None:
    cells, keys = sweep.cells(), ("sweeps", sweep.name)
    for parameter, column in cells.values.items():
        with document.blaming(*keys, "set", parameter):
            if not np.isfinite(column).all():
                raise InputError("is not finite in every cell. Change the formula or the axes.")
    with _blaming_question(document, *keys):
        cells.problem.check_parameters()
        if sweep.searches_for_residents:  # jobs check the rest; the theory has none, so takes few
            cells = cells[np.unique(sweep.stand_ins(share if sweep.has_jobs else 0))]
        if not cells.masked.all():  # if they are, the checks say why
            cells = cells.unmasked()
        for values in cells.extremes():
            sweep.method.check_all(sweep.problem.at(values).directions())
        if sweep.search and not sweep.search.between:
            first_guess(cells.problem, sweep.search.parameter)


def _check_search(spec: SweepSpec, model: Model) -> Search | None:
    if spec.critical is None:
        if spec.between:
            raise InputError("there is no parameter to search. Name one under `critical`.")
        return None
    in_formulas = names(*(read_formula(text, model, spec.axes) for text in spec.formulas.values()))
    if spec.critical in {*spec.axes, *spec.formulas, *in_formulas}:
        raise InputError(f"{spec.critical} is searched for, so `axes` and `set` cannot have it.")
    return Search.read(model, spec.critical, spec.between)


def _check_formula(text: str, model: Model, axes: list[str], changed: list[str]) -> list[str]:
    """The names that a formula under `set` uses."""
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        raise InputError(f"{text!r} is not finite. Give a finite number.")
    used = names(read_formula(text, model, axes))
    for name in used:
        if name in changed:
            raise InputError(f"{name} is itself being set. Write its value or formula out.")
        if name not in axes and name not in model.parameters:
            raise InputError(unknown_name("name", name, dict.fromkeys([*axes, *model.parameters])))
    return used
