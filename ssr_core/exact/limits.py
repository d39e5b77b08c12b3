"""How large a state space may be, and a quick estimate of how large one is."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ssr_core.errors import InputError
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.model.residents import resident_state
from ssr_core.model.validity import Values

MAX_STATES = 2_500_000  # under 2 GB
_BOXES = 1.8  # what the public-good model needs near the limit, in boxes
USE_INSTEAD = "Use the method martingale."


def estimated_states(model: Model, values: Values, starts: Iterable[Mapping[str, Any]] = ()) -> Any:
    """From the volume of a box that holds the starts, the residents, and their fluctuations."""
    typical = list(starts)
    for resident in model.phenotypes:
        with contextlib.suppress(InputError):  # with a start of its own, a point needs none
            typical.append(resident_state(model, resident, values))
    peaks = (
        np.array(
            np.broadcast_arrays(*(state[species] for species in model.species for state in typical))
        )
        .reshape(len(model.species), len(typical), -1)
        .max(axis=1)
    )
    # Each conserved quantity takes away a dimension.
    dimensions = np.linalg.matrix_rank(model.changes)
    return _BOXES * np.sort(1 + peaks + 8 * np.sqrt(peaks), axis=0)[::-1][:dimensions].prod(axis=0)


def check_size(
    model: Model, values: Values, lattice: Lattice, starts: Iterable[Mapping[str, Any]] = ()
) -> None:
    if lattice.degree:
        raise InputError(f"the method exact is for well-mixed models. {USE_INSTEAD}")
    if (states := estimated_states(model, values, starts).max()) > MAX_STATES:
        raise InputError(
            f"the method exact would need about {states:.1e} states, over its limit of "
            f"{MAX_STATES:,}. {USE_INSTEAD}"
        )
