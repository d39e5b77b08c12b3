"""What a method is. docs/architecture.md shows how to add one."""

import abc
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from ssr_core.documents import Document, Integer, Number, Schema, to_number
from ssr_core.errors import InputError
from ssr_core.methods import statistics
from ssr_core.methods.statistics import Columns
from ssr_core.model.caveats import Caveat
from ssr_core.model.equilibria import Floats
from ssr_core.model.rates import reaction_rates
from ssr_core.problem.features import Feature, refuse
from ssr_core.problem.problem import Problem
from ssr_core.problem.topology import Topology
from ssr_core.progress import Report
from ssr_core.versions import Version

_MOST_EVENTS = 10**14


def _read_precision(value: object) -> float | str:
    """A standard error, or a percentage of the probability, which stays text."""
    text = str(value).strip()
    size = to_number(text.removesuffix("%"))
    if size <= 0:
        raise InputError(f"should be greater than 0, not {text}. Give a standard error, or 1%")
    return f"{size!r}%" if text.endswith("%") else size


Precision = Annotated[float | str, BeforeValidator(_read_precision)]
Runs = Annotated[Integer, Field(ge=1, le=10**12)]
Seed = Annotated[Integer, Field(ge=0, lt=2**63)]
MaxEvents = Annotated[Integer, Field(ge=1, le=_MOST_EVENTS)]
Step = Annotated[Number, Field(ge=1e-6, le=0.5)]

DEFAULT_RUNS = 2000
DEFAULT_BUDGET = 10**7  # of runs, when a precision is asked for
Row = dict[str, Any]  # plain data, which Parquet can hold


class Options(Schema):
    """With a `precision`, `runs` is the most that may be spent on reaching it."""

    runs: Runs
    seed: Seed
    max_events: MaxEvents
    precision: Precision | None = None
    step: Step | None = None

    @property
    def relative_precision(self) -> float | None:
        return float(self.precision[:-1]) / 100 if isinstance(self.precision, str) else None

    def reported(self, takes: Sequence[str]) -> Row:
        """Those that a method takes, as fields of its result."""
        fields = self.model_dump(include=set(takes) - {"step"})
        if share := self.relative_precision:
            fields |= {"precision": None, "relative_precision": share}
        return fields


def default_max_events(topology: Topology) -> int:
    """Events after which a run is given up as unfinished, so that coexistence cannot hang it."""
    return min(10**8 * topology.patches, _MOST_EVENTS)


class _Threads(Schema):
    threads: Annotated[Integer, Field(ge=1, le=256)]


def checked_threads(threads: int | None) -> int:
    """By default, the cores that this process may use."""
    if threads is not None:
        return Document({"threads": threads}).validate(_Threads).threads
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Method(abc.ABC):
    name: ClassVar[str]
    takes: ClassVar[tuple[str, ...]] = ()  # the options that its answer depends on
    is_stochastic: ClassVar[bool] = True  # whether it is about individuals, and not a flow
    features: ClassVar[frozenset[Feature]] = frozenset()  # that it can take
    default_precision: ClassVar[str | None] = None

    def __init__(self, options: Options) -> None:
        self.options = options

    @property
    def step(self) -> float | None:
        """Of an SDE."""
        return None

    def approximation(self, problem: Problem) -> str | None:
        """The label that goes wherever its result does; None if it is exact or unbiased."""
        return None

    def features_for(self, problem: Problem) -> frozenset[Feature]:
        return self.features

    def check(self, problem: Problem) -> None:
        """Refuse a problem, or a grid of them, that it cannot answer, and say what to do."""
        advice = "Use the method ssa."
        refuse(problem.features - self.features_for(problem), f"the method {self.name}", advice)
        problem.check()
        if self.options.step and "step" not in self.takes:
            raise InputError(f"the method {self.name} takes no step. Leave it out.")
        if self.options.precision and "precision" not in self.takes:
            raise InputError(f"the method {self.name} takes no precision. Leave it out.")
        if self.is_stochastic:
            problem.model.require_stochastic()
            problem.check_whole_counts()
            counts, values = problem.first_patch.values(), problem.parameters.values()
            by_point = np.broadcast_arrays(*counts, *values, [0])[: len(counts)]
            reaction_rates(problem.model, problem.parameters, np.array(by_point))


class Task(NamedTuple):
    """Some replicates of a problem. A method that does not sample has the one replicate 0."""

    problem: Problem
    replicates: range


class Work(NamedTuple):
    """A forecast for all directions, at each point of a grid."""

    runs: Any
    seconds_per_run: Any
    set_up: Any = 0.0  # CPU seconds that each job spends on a point before its first run


class InvasionMethod(Method):
    """It finds the probability that an invader takes over.

    `run` does the work, and gives a row for each task, which a sweep stores. A problem's rows are
    its `parts`, and `summarise` turns those into the fields of an estimate.
    """

    version: ClassVar[Version]
    title: ClassVar[str]  # for a figure
    has_intervals: ClassVar[bool] = True
    is_sampled: ClassVar[bool] = False  # whether replicates can be shared among jobs, and added to
    has_work: ClassVar[bool] = True  # if not, `summarise` needs no parts, and nothing is stored
    needs_every_resident: ClassVar[bool] = False  # and not just the one that is invaded
    columns: ClassVar[tuple[tuple[str, str], ...]] = ()  # more for its tables: a type, and names

    @property
    def identity(self) -> Row:
        """What else decides its rows, besides the problem, the seed and the limits on a run."""
        return {}

    def megabytes(self, problem: Problem) -> int:
        """That a job needs for it, beyond the usual."""
        return 0

    def version_for(self, problem: Problem) -> Version:
        """A change to only some kinds of problem leaves the stored results of the others valid."""
        return self.version

    def check_all(self, directions: Sequence[Problem]) -> None:
        for problem in directions:
            self.check(problem)
        if len(directions) > 1:
            directions[0].check_fair()

    def stages(self, problem: Problem) -> Iterator[int]:
        """The numbers of replicates at which to stop and ask whether there are enough."""
        if self.has_work:
            yield 1

    def runs_wanted(self, problem: Problem, parts: Sequence[list[Row]], runs: int) -> float:
        """A forecast from as many `runs`, whose `parts` are by direction. It is no more than those
        exactly if they are enough."""
        return runs

    def is_enough(self, problem: Problem, parts: Sequence[list[Row]], runs: int) -> bool:
        return self.runs_wanted(problem, parts, runs) <= runs

    @abc.abstractmethod
    def run(self, tasks: Sequence[Task], threads: int, report: Report) -> Iterator[tuple[int, Row]]:
        """Each task's index and row, as soon as it is done."""

    @abc.abstractmethod
    def summarise(
        self, directions: Sequence[Problem], parts: Sequence[Sequence[list[Row]]]
    ) -> list[Columns]:
        """For each direction, columns by point. `parts` is by direction and point."""

    def compare(self, first: Columns, second: Columns) -> tuple[Columns, NDArray[np.int64]]:
        """The columns of the difference, and its sign: 0 where that is not resolved."""
        return statistics.contrast(first, second)

    def caveats(self, directions: Sequence[Problem]) -> list[Caveat]:
        """Where the method is out of its depth."""
        return []

    @abc.abstractmethod
    def forecast(self, problem: Problem) -> Floats | float:
        """CPU seconds for one replicate, at each point of a grid. It shapes jobs, never results."""

    def forecast_work(self, directions: Sequence[Problem]) -> Work:
        return Work(
            self.options.runs if self.is_sampled else 1, sum(map(self.forecast, directions))
        )

    @classmethod
    @abc.abstractmethod
    def describe(cls, estimate: Mapping[str, Any]) -> list[str]:
        """Lines that print the fields of an estimate."""

    @classmethod
    @abc.abstractmethod
    def describe_difference(cls, comparison: Mapping[str, Any]) -> tuple[str, str]:
        """Text for the difference in a comparison, and for its verdict."""


class Walker(Protocol):
    """Follows one path at a time."""

    @property
    def time(self) -> float: ...

    def begin(self, key: bytes, run: int) -> None:
        """Go to the start of a run, whose random numbers depend on the key and its number alone."""

    def advance(self, times: Floats, budget: int) -> tuple[Floats, int]:
        """Go on for a moment. Gives a status, after counts by (time, patch, species) for the first
        few of the `times`. The parameters that events set follow the species."""

    def state(self) -> dict[str, NDArray[Any]]:
        """What `restore` needs to carry on from here; nothing if a run must start afresh."""

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None: ...


class PathMethod(Method):
    """It follows paths through time."""

    path_version: ClassVar[Version]
    has_whole_counts: ClassVar[bool] = False

    @abc.abstractmethod
    def walker(self, problem: Problem) -> Walker: ...

    @abc.abstractmethod
    def path_forecast(self, problem: Problem) -> float:
        """CPU seconds for one run."""

    def path_identity(self, problem: Problem) -> Row:
        """What decides a path besides the reactions, their parameters, the start and the seed."""
        return {"method": self.name, "step": self.step}
