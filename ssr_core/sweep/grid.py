"""A sweep's cells: their parameters, which are masked, and what identifies each."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.estimate.critical import Search, starting_value
from ssr_core.estimate.settings import Settings
from ssr_core.model.expression import evaluate, parse
from ssr_core.model.files import rebuild_model
from ssr_core.model.invasion import STATIONARY
from ssr_core.model.lattice import StoredLattice
from ssr_core.model.network import Model, digest
from ssr_core.model.residents import have_residents
from ssr_core.model.validity import is_bounded
from ssr_core.provenance import simulator_digest, solver_digest


class Sweep(Settings):
    """All that decides a sweep's table, with nothing left to a default or to another file."""

    name: str
    model_definition: str
    axes: dict[str, list[float]]
    formulas: dict[str, str]
    lattice: StoredLattice
    start: dict[str, int] | str | None
    critical: Search | None

    @property
    def model(self) -> Model:
        return rebuild_model(self.model_definition)

    @property
    def stationary(self) -> bool:
        return self.start == STATIONARY

    @property
    def counts(self) -> dict[str, int] | None:
        """The start, if it is given as counts."""
        return self.start if isinstance(self.start, dict) else None

    @property
    def has_jobs(self) -> bool:
        """The theory alone is cheap enough to work out as the table is made."""
        return self.method != "theory" or self.critical is not None

    @property
    def stores_tallies(self) -> bool:
        """If not, a cell is one answer that cannot be split or added to."""
        return self.samples and self.critical is None

    def describe(self, *fields: str) -> dict[str, Any]:
        """The model, and the given fields or else all, as plain data for provenance."""
        data = self.model_dump(include=set(fields) or None, exclude={"model_definition"})
        return {"model": json.loads(self.model_definition), **data}

    @property
    def deciding_fields(self) -> list[str]:
        """The settings that a stored cell depends on."""
        fields = ["lattice", "method", "start"]
        if self.samples:
            fields += ["seed", "max_events", *["step"] * (self.method == "sde")]
        return [*fields, "critical", "runs", "precision"] if self.critical else fields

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
        if self.critical:
            columns[self.critical.parameter] = np.broadcast_to(self.searched_values()[0], count)
        return Cells(self, np.arange(count), columns)

    def searched_values(self) -> Sequence[float]:
        """Where a searched parameter must be valid: the ends of its range, or a first guess."""
        assert self.critical
        parameter, between = self.critical
        return between or [starting_value(self.model, self.model.parameters, parameter)]

    def identities(self, cells: "Cells") -> list[str]:
        """For each cell, a digest of all that decides its result. Its place in a grid does not."""
        model, parameters = self.model, sorted(self.model.parameters)
        code = (
            simulator_digest() if self.stores_tallies and not self.stationary else solver_digest()
        )
        settings = self.model_dump(include=set(self.deciding_fields))
        prefix = digest([code, model.dynamics, model.residents, parameters, settings]).encode()
        rows = np.array([cells.values[name] for name in parameters], dtype="<f8")
        rows = rows.reshape(len(parameters), len(cells)).T
        return [hashlib.sha256(prefix + row.tobytes()).hexdigest()[:32] for row in rows]


@dataclass(frozen=True)
class Cells:
    """Some cells of a sweep. `values` has the axes, then the model's other parameters."""

    sweep: Sweep
    index: NDArray[np.int64]
    values: dict[str, NDArray[np.float64]]

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, which: Any) -> "Cells":
        values = {name: column[which] for name, column in self.values.items()}
        return Cells(self.sweep, self.index[which], values)

    def extremes(self) -> list[dict[str, NDArray[np.float64]]]:
        """The values, at each end of a search if there is one."""
        if not (search := self.sweep.critical):
            return [self.values]
        ends = self.sweep.searched_values()
        return [self.values | {search.parameter: np.full(len(self), end)} for end in ends]

    @cached_property
    def masked(self) -> NDArray[np.bool_]:
        """Where growth is unbounded, or a resident that the start needs is not found."""
        model, usable = self.sweep.model, np.ones(len(self), dtype=bool)
        for values in self.extremes():
            usable &= is_bounded(model, values)
            if not self.sweep.counts:
                usable &= have_residents(model, values)
        return ~usable

    def unmasked(self) -> "Cells":
        return self[~self.masked]
