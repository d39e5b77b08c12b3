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

from ssr_core import versions
from ssr_core.estimate.critical import Search, starting_value
from ssr_core.estimate.settings import Settings
from ssr_core.estimate.warnings import Warnings
from ssr_core.model.expression import evaluate, names, parse
from ssr_core.model.files import rebuild_model
from ssr_core.model.invasion import STATIONARY
from ssr_core.model.lattice import StoredLattice
from ssr_core.model.network import Model, digest
from ssr_core.model.residents import have_residents
from ssr_core.model.validity import is_bounded
from ssr_core.sweep.columns import parameter_columns

_FEWEST_STAND_INS = 100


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

    def stand_ins(self, share: float) -> NDArray[np.int64]:
        """For each cell, the nearest of a coarser grid that has about this `share` of them."""
        shape = [len(values) for values in self.axes.values()]
        coarse, most = shape.copy(), max(share * math.prod(shape), _FEWEST_STAND_INS)
        while math.prod(coarse) > most:
            coarse[coarse.index(max(coarse))] = max(coarse) * 3 // 4
        nearest = np.arange(math.prod(shape)).reshape(shape)
        for axis, (points, kept) in enumerate(zip(shape, coarse, strict=True)):
            ticks = np.linspace(0, points - 1, kept).round().astype(int)
            nearest = nearest.take(
                ticks[np.linspace(0, kept - 1, points).round().astype(int)], axis
            )
        return nearest.ravel()

    @property
    def searches_for_residents(self) -> bool:
        """Whether masking a cell takes a search, as it does if the model's file has no formulas."""
        return not self.counts and len(self.model.residents) < len(self.model.phenotypes)

    def searched_values(self) -> Sequence[float]:
        """Where a searched parameter must be valid: the ends of its range, or a first guess."""
        assert self.critical
        parameter, between = self.critical
        return between or [starting_value(self.model, self.model.parameters, parameter)]

    @property
    def method_versions(self) -> versions.Versions:
        methods: list[str] = [self.method]
        if self.critical:
            methods.append("critical")
        if self.stationary:
            methods.append(STATIONARY)
        return versions.current(*methods)

    def identities(self, cells: "Cells", methods: versions.Versions | None = None) -> list[str]:
        """For each cell, a digest of its question and of the versions of its methods.

        Neither a cell's place in a grid enters, nor a parameter that nothing in it uses.
        """
        model, parameters = self.model, self._deciding_parameters()
        question: list[object] = [
            model.dynamics,
            model.residents,
            parameters,
            self._deciding_settings(),
        ]
        if self.critical:  # these two steer the search
            question += [model.cost, [limit.test for limit in model.limits]]
        return _digests([methods or self.method_versions, *question], cells, parameters)

    def released_identities(self, cells: "Cells") -> list[list[str]]:
        """The names that release 0.1.0 may have given the cells, for version 1 of their methods.

        It took in every parameter, so an unused one is tried at its default as well as its value.
        """
        model, parameters = self.model, sorted(self.model.parameters)
        simple = self.stores_tallies and not self.stationary
        source = versions.SIMULATOR_1 if simple else versions.SOLVER_1
        shared = [source, model.dynamics, model.residents, parameters, self._deciding_settings()]
        changed = {
            name: np.full(len(cells), model.parameters[name])
            for name in set(parameters) - set(self._deciding_parameters())
            if (cells.values[name] != model.parameters[name]).any()
        }
        choices = [cells, Cells(self, cells.index, cells.values | changed)] if changed else [cells]
        return [_digests(shared, choice, parameters) for choice in choices]

    def _deciding_settings(self) -> dict[str, Any]:
        return self.model_dump(include=set(self.deciding_fields))

    def _deciding_parameters(self) -> list[str]:
        model = self.model
        used = set(model.process(model.parameters, self.lattice.patches > 1)[1])
        used.update(*(names(*state.values()) for state in model.residents.values()))
        return sorted(used)


def _digests(shared: list[Any], cells: "Cells", parameters: list[str]) -> list[str]:
    """For each cell, a digest of what the cells share and of its own values of the `parameters`."""
    prefix = digest(shared).encode()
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
    def bounded(self) -> NDArray[np.bool_]:
        bounded = np.ones(len(self), dtype=bool)
        for values in self.extremes():
            bounded &= is_bounded(self.sweep.model, values)
        return bounded

    @cached_property
    def masked(self) -> NDArray[np.bool_]:
        """Where growth is unbounded, or a resident that the start needs is not found."""
        usable = self.bounded.copy()
        for values in self.extremes() if self.sweep.searches_for_residents and len(self) else []:
            usable &= have_residents(self.sweep.model, values)
        return ~usable

    @cached_property
    def columns(self) -> dict[str, str]:
        """The table's column for each axis and parameter."""
        return parameter_columns(self.sweep.model, bool(self.sweep.critical), self.values)

    def warnings(self) -> Warnings:
        """For cells that are not masked."""
        sweep, model = self.sweep, self.sweep.model
        if not len(self):
            return Warnings([], [])
        by_theory = sweep.method == "theory"
        return Warnings.check(
            model, self.values, sweep.lattice, model.phenotypes, sweep.counts, by_theory
        )

    def unmasked(self) -> "Cells":
        return self[~self.masked]
