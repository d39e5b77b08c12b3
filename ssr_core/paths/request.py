"""Paths that are asked for: a problem, the method that follows it, and what identifies them."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core import methods, versions
from ssr_core.errors import InputError
from ssr_core.formats import provenance
from ssr_core.methods.base import PathMethod, Row, default_max_events
from ssr_core.model.network import digest
from ssr_core.problem.problem import Problem

MAX_VALUES = 10**8  # in a table of paths: 800 MB
_COLUMNS = ("run", "time", "patch")


class Paths(NamedTuple):
    problem: Problem
    method: PathMethod

    @classmethod
    def checked(
        cls, problem: Problem, method_name: str, options: Mapping[str, object], seed: int
    ) -> "Paths":
        """`seed` is used if the options have none."""
        defaults = {"runs": 1, "seed": seed, "max_events": default_max_events(problem.topology)}
        paths = cls(problem, methods.choose(methods.FOR_PATHS, method_name, options, defaults))
        model = problem.model
        for name in {*model.species, *model.variables, *model.observables}.intersection(_COLUMNS):
            raise InputError(f"{name!r} is the name of a column of results. Rename it.")
        if problem.is_stationary:
            raise InputError("start: paths have no quasi-stationary start. Give counts by name.")
        paths.method.check(problem)
        if paths.runs * problem.sample_times.samples * (len(model.species) + 2) > MAX_VALUES:
            raise InputError(
                f"the table would be over the limit of {MAX_VALUES:,} values. "
                "Use fewer runs or samples."
            )
        return paths

    @property
    def runs(self) -> int:
        return self.method.options.runs if self.method.is_stochastic else 1

    @property
    def seed(self) -> int | None:
        return self.method.options.seed if self.method.is_stochastic else None

    @property
    def warnings(self) -> list[str]:
        of_model = self.problem.model.warnings_for(stochastic=self.method.is_stochastic)
        return of_model + self.problem.topology.warnings

    def columns(self, states: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """From rows of the counts, and then of the parameters that events set."""
        model = self.problem.model
        columns = dict(zip(model.species + model.variables, states.T, strict=True))
        kind = np.int64 if self.method.has_whole_counts else np.float64
        return columns | {name: columns[name].astype(kind, copy=False) for name in model.species}

    def identity(self, version: versions.Version | None = None) -> str:
        """A digest of all that decides each run's samples, at this version or an earlier one."""
        number = (version or self.method.path_version).number
        settings = self.problem.sample_times.model_dump() | self.method.path_identity(self.problem)
        key = self.problem.stream_key(self.seed).hex()
        return digest([key, settings, number if number > 1 else versions.PATHS_1])[:32]

    def settings(self) -> Row:
        """As plain data. Stored files are named by these, in this order."""
        problem, method = self.problem, self.method
        among_several = {"resident": problem.resident} if len(problem.model.phenotypes) > 2 else {}
        return {
            **problem.sample_times.model_dump(),
            "runs": self.runs,
            "method": method.name,
            "start": problem.first_patch,
            "invader": problem.invader,
            "step": method.step,
            "seed": self.seed,
            **among_several,
            **({} if problem.patch is None else {"patch": problem.patch_label}),
        }

    def describe(self) -> Row:
        """Their provenance."""
        problem, method = self.problem, self.method
        return provenance(
            [method.path_version],
            model=json.loads(problem.model.definition),
            **self.settings(),
            max_events=method.options.max_events,
            parameters=dict(problem.parameters),
            lattice=problem.topology.to_list(),
            **problem.topology.describe(),
            approximation=method.approximation(problem),
            warnings=self.warnings,
        )
