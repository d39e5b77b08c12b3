"""How large a state space may be, and a quick estimate of how large one is."""

import numpy as np

from ssr_core.errors import InputError
from ssr_core.model.equilibria import Floats
from ssr_core.problem.problem import Problem

MAX_STATES = 2_500_000  # under 2 GB
_BOXES = 1.8  # what the public-good model needs near the limit, in boxes


def use_instead(problem: Problem) -> str:
    return f"Use the method {'ssa' if problem.features else 'martingale'}."


def estimated_states(problem: Problem) -> Floats:
    """From the volume of a box that holds the start, the residents, and their fluctuations."""
    model = problem.model
    rivals = [] if problem.conditions else model.phenotypes
    present = [one for one in rivals if np.any(model.total(one, problem.first_patch))]
    states = [problem.first_patch, *map(problem.typical_state, present)]
    by_state = [
        [np.broadcast_to(state[s], problem.points) for s in model.species] for state in states
    ]
    peaks = np.max(by_state, axis=0)
    sides = np.sort(1 + peaks + 8 * np.sqrt(peaks), axis=0)[::-1]
    dimensions = np.linalg.matrix_rank(model.changes)  # each conserved total takes one away
    return np.asarray(_BOXES * sides[:dimensions].prod(axis=0))


def check_size(problem: Problem) -> None:
    if problem.topology.is_spatial:
        raise InputError(f"the method exact is for well-mixed models. {use_instead(problem)}")
    if (states := estimated_states(problem).max()) > MAX_STATES:
        raise InputError(
            f"the method exact would need about {states:.1e} states, over its limit of "
            f"{MAX_STATES:,}. {use_instead(problem)}"
        )
