"""A sweep's cells: their parameters, which are masked, and what identifies each."""

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.estimate.critical import Search
from ssr_core.estimate.settings import Settings
from ssr_core.model.expression import evaluate, parse
from ssr_core.model.files import rebuild_model
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model, digest
from ssr_core.model.validity import is_bounded
from ssr_core.provenance import simulator_digest, solver_digest


class Sweep(Settings):
    """All that decides a sweep's table, with nothing left to a default or to another file."""

    name: str
    model_definition: str
    axes: dict[str, list[float]]
    formulas: dict[str, str]
    lattice: Lattice
    start: str | None
    critical: Search | None

    @property
    def model(self) -> Model:
        return rebuild_model(self.model_definition)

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
            fields += ["seed", "max_events"]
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
        if not self.critical:
            return Cells(np.arange(count), columns, ~is_bounded(self.model, columns))
        # The searched parameter's default plays no part; the ends of its range do.
        masked = np.zeros(count, dtype=bool)
        for end in reversed(self.critical.between or [0.0]):
            columns[self.critical.parameter] = np.broadcast_to(end, count)
            masked |= ~is_bounded(self.model, columns)
        return Cells(np.arange(count), columns, masked)

    def identities(self, cells: "Cells") -> list[str]:
        """For each cell, a digest of all that decides its result. Its place in a grid does not."""
        model, parameters = self.model, sorted(self.model.parameters)
        code = simulator_digest() if self.stores_tallies and not self.start else solver_digest()
        settings = self.model_dump(include=set(self.deciding_fields))
        prefix = digest([code, model.dynamics, model.residents, parameters, settings]).encode()
        rows = np.array([cells.values[name] for name in parameters], dtype="<f8")
        rows = rows.reshape(len(parameters), len(cells)).T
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
        return Cells(self.index[which], values, self.masked[which])

    def unmasked(self) -> "Cells":
        return self[~self.masked]
