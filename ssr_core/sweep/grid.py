"""A sweep's cells: their parameters, which are masked, and what identifies each."""

import dataclasses
import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.documents import Document, Schema
from ssr_core.errors import InputError, unknown_name
from ssr_core.estimate.settings import Method, event_budget
from ssr_core.model.expression import evaluate, names, parse
from ssr_core.model.files import load_model, rebuild_model
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model, digest
from ssr_core.model.validity import check_limits, check_point, is_bounded, resident_state
from ssr_core.provenance import simulator_digest
from ssr_core.sweep.config import Config, Range
from ssr_core.sweep.formats import result_columns
from ssr_core.theory.predictions import require_theory

MAX_CELLS = 250_000  # in a whole config


class Sweep(Schema):
    """All that decides a sweep's table, with nothing left to a default or to another file."""

    name: str
    model_definition: str
    axes: dict[str, list[float]]
    formulas: dict[str, str]
    lattice: Lattice
    method: Method
    runs: int
    seed: int
    max_events: int

    @property
    def model(self) -> Model:
        return rebuild_model(self.model_definition)

    def cells(self) -> "Cells":
        """Every combination of the axes' values, the last axis changing fastest."""
        grids = np.meshgrid(*self.axes.values(), indexing="ij")
        axes = {name: grid.ravel() for name, grid in zip(self.axes, grids, strict=True)}
        given: dict[str, Any] = {**self.model.parameters, **axes}
        values = given | {
            name: evaluate(parse(text), given) for name, text in self.formulas.items()
        }
        count = math.prod(map(len, self.axes.values()))
        order = dict.fromkeys([*axes, *values])
        columns = {name: np.broadcast_to(values[name] + 0.0, count) for name in order}
        return Cells(np.arange(count), columns, ~is_bounded(self.model, columns))

    def identities(self, cells: "Cells") -> list[str]:
        """For each cell, a digest of all that decides its runs. Its place in a grid is no part."""
        model = self.model
        shared = [simulator_digest(), model.dynamics, model.residents, sorted(model.parameters)]
        prefix = digest([*shared, self.lattice, self.method, self.seed, self.max_events]).encode()
        rows = np.array([cells.values[name] for name in sorted(model.parameters)], dtype="<f8")
        rows = rows.reshape(len(model.parameters), len(cells)).T
        return [hashlib.sha256(prefix + row.tobytes()).hexdigest()[:32] for row in rows]


@dataclass(frozen=True)
class Cells:
    """Some cells of a sweep. `values` has the axes, then the model's other parameters."""

    index: NDArray[np.int64]
    values: dict[str, NDArray[np.float64]]
    masked: NDArray[np.bool_]  # where growth is unbounded

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, which: Any) -> "Cells":
        values = {name: column[which] for name, column in self.values.items()}
        return dataclasses.replace(
            self, index=self.index[which], values=values, masked=self.masked[which]
        )

    def unmasked(self) -> "Cells":
        return self[~self.masked]


def check_sweeps(config: Config, document: Document) -> dict[str, Sweep]:
    """The config's sweeps, or an error for the first mistake in any cell of them."""
    total = sum(math.prod(map(len, entry.axes.values())) for entry in config.sweeps.values())
    if total > MAX_CELLS:
        problem = f"{total:,} cells are over the limit of {MAX_CELLS:,}."
        raise document.error(("sweeps",), f"{problem} Use fewer points, or several configs.")
    return {name: _check_sweep(name, config, document) for name in config.sweeps}


def _check_sweep(name: str, config: Config, document: Document) -> Sweep:
    entry, keys = config.sweeps[name], ("sweeps", name)
    with document.blaming(*keys, "model"):
        model = load_model(entry.model)
        if entry.method == "theory":
            require_theory(model)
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

    sweep = Sweep(
        name=name,
        model_definition=model.definition,
        axes=axes,
        formulas=entry.formulas,
        lattice=lattice,
        method=entry.method,
        runs=entry.runs or config.runs,
        seed=config.seed if entry.seed is None else entry.seed,
        max_events=event_budget(entry.max_events or config.max_events, lattice),
    )
    cells = sweep.cells()
    for parameter, column in cells.values.items():
        with document.blaming(*keys, "set", parameter):
            if not np.isfinite(column).all():
                raise InputError("is not finite in every cell. Change the formula or the axes.")
    with document.blaming(*keys):
        for clash in cells.values.keys() & result_columns(model).keys():
            raise InputError(f"{clash!r} is the name of a column of results. Rename it.")
        check_limits(model, cells.values, lattice)
        if cells.masked.all():
            check_point(model, cells.values, lattice)
        for resident in model.phenotypes:
            resident_state(model, resident, cells.unmasked().values)
    return sweep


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
