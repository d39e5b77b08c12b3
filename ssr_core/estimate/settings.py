"""The settings of an estimate, shared by `invade` and by sweeps."""

from typing import Annotated, Literal

from pydantic import Field

from ssr_core.documents import Integer, Number, Schema
from ssr_core.errors import InputError
from ssr_core.model.lattice import Lattice

Method = Literal["ssa", "martingale", "exact", "theory"]
Runs = Annotated[Integer, Field(ge=1, le=10**12)]
Seed = Annotated[Integer, Field(ge=0, lt=2**63)]
MaxEvents = Annotated[Integer, Field(ge=1, le=10**14)]
Precision = Annotated[Number, Field(gt=0)]

DEFAULT_RUNS = 2000
DEFAULT_BUDGET = 10**7  # of runs, when a precision is asked for


class Settings(Schema):
    """With a `precision`, `runs` is the most that may be spent on reaching it."""

    method: Method
    runs: Runs
    seed: Seed
    max_events: MaxEvents
    precision: Precision | None

    @property
    def samples(self) -> bool:
        return self.method in ("ssa", "martingale")

    def check(self, stationary: bool) -> None:
        """Refuse a setting that the method would have to ignore."""
        if self.precision and not self.samples:
            raise InputError(f"the method {self.method} takes no precision. Leave it out.")
        if stationary and self.method == "theory":
            raise InputError("the theory has no quasi-stationary start. Use another method.")


def default_max_events(lattice: Lattice) -> int:
    """Events after which a run is given up as unfinished, so that coexistence cannot hang it."""
    return 10**8 * lattice.patches
