"""The settings of an estimate, shared by `invade` and by sweeps."""

from typing import Annotated, Literal

from pydantic import Field

from ssr_core.documents import Integer
from ssr_core.model.lattice import Lattice

Method = Literal["ssa", "theory"]
Runs = Annotated[Integer, Field(ge=1, le=10**12)]
Seed = Annotated[Integer, Field(ge=0, lt=2**63)]
MaxEvents = Annotated[Integer, Field(ge=1, le=10**14)]

DEFAULT_RUNS = 2000


def event_budget(max_events: int | None, lattice: Lattice) -> int:
    """Events after which a run is given up as unfinished, so that coexistence cannot hang it."""
    return max_events or 10**8 * lattice.patches
