"""The settings of an estimate, shared by `invade` and by sweeps."""

import os
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ssr_core.documents import Document, Integer, Number, Schema
from ssr_core.errors import InputError
from ssr_core.kernels.paths import DEFAULT_STEP
from ssr_core.model.lattice import Lattice

_MOST_EVENTS = 10**14

AnyCase = BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name)
Method = Annotated[Literal["ssa", "martingale", "exact", "theory", "sde"], AnyCase]
Runs = Annotated[Integer, Field(ge=1, le=10**12)]
Seed = Annotated[Integer, Field(ge=0, lt=2**63)]
MaxEvents = Annotated[Integer, Field(ge=1, le=_MOST_EVENTS)]
Precision = Annotated[Number, Field(gt=0)]
Step = Annotated[Number, Field(ge=1e-6, le=0.5)]

DEFAULT_RUNS = 2000
DEFAULT_BUDGET = 10**7  # of runs, when a precision is asked for
MAX_PATCHES = 1024  # the lanes choose a patch in a time that grows with their number


class Settings(Schema):
    """With a `precision`, `runs` is the most that may be spent on reaching it."""

    method: Method
    runs: Runs
    seed: Seed
    max_events: MaxEvents
    precision: Precision | None
    step: Step | None = None

    @property
    def samples(self) -> bool:
        return self.method in ("ssa", "martingale", "sde")

    @property
    def sde_step(self) -> float | None:
        return (self.step or DEFAULT_STEP) if self.method == "sde" else None

    def approximation(self, lattice: Lattice) -> str | None:
        """The label that goes wherever a result does; None if it is exact or unbiased."""
        if self.method == "theory":
            return "slow-manifold theory" + ", rare dispersal, no diffusion" * bool(lattice.degree)
        return sde_label(self.sde_step) if self.sde_step else None

    def check(self, lattice: Lattice, stationary: bool) -> None:
        """Refuse a setting that the method would have to ignore."""
        if self.precision and not self.samples:
            raise InputError(f"the method {self.method} takes no precision. Leave it out.")
        if self.step and self.method != "sde":
            raise InputError(f"the method {self.method} takes no step. Leave it out.")
        if stationary and self.method in ("theory", "sde"):
            raise InputError(
                f"the {self.method} has no quasi-stationary start. Use another method."
            )
        if self.samples and lattice.patches > MAX_PATCHES:
            raise InputError(
                f"the lattice {lattice.label} is over the limit of {MAX_PATCHES} patches for "
                "simulated invasions. Use 32x32 or smaller, the method theory, or `ssr simulate`."
            )


def sde_label(step: float) -> str:
    return f"diffusion limit, as an SDE with step {step:g}"


def default_max_events(lattice: Lattice) -> int:
    """Events after which a run is given up as unfinished, so that coexistence cannot hang it."""
    return min(10**8 * lattice.patches, _MOST_EVENTS)


class _Threads(Schema):
    threads: Annotated[Integer, Field(ge=1, le=256)]


def checked_threads(threads: int | None) -> int:
    """By default, the cores that this process may use."""
    if threads is not None:
        return Document({"threads": threads}).validate(_Threads).threads
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
