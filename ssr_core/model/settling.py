"""Where a population settles, with its environment, if the phenotypes' shares are held fixed.

A share of 1 or 0 gives a resident alone. The shares between give the slow manifold.
"""

from typing import Any, NamedTuple

import numpy as np

from ssr_core.model.equilibria import Fate, Floats, Rest, come_to_rest
from ssr_core.model.network import Model
from ssr_core.model.rates import flow
from ssr_core.model.validity import Values

_LEVELS = (1.0, 1e3, 1e9)  # of the counts that a search starts from
_VALUES_AT_ONCE = 4_000_000  # of rates and counts, for the Jacobians


class Settled(NamedTuple):
    """For each point. Where there is a `problem` the numbers are NaN."""

    counts: Floats  # by point and species
    relaxation: Floats
    problem: list[str | None]


def settle(model: Model, values: Values, shares: Floats, guesses: Floats | None = None) -> Settled:
    """`shares` is the first phenotype's at each point, and `values` has numbers or such columns.

    With `guesses` at the counts, the search starts from them alone, and so presumes one answer.
    """
    mixture = _Mixture(model)
    if guesses is None:
        starts = np.broadcast_to(spread := mixture.spread_of_starts(), (len(shares), *spread.shape))
    else:
        starts = mixture.variables(guesses)[:, None]
    points, each = np.repeat(np.arange(len(shares)), starts.shape[1]), starts.shape[1]
    columns = {name: np.broadcast_to(value, len(shares)) for name, value in values.items()}

    def rest_of(chunk: slice) -> Rest:
        def growth(rows: Any, variables: Floats) -> Floats:
            own = points[chunk][rows]
            return mixture.growth({n: c[own] for n, c in columns.items()}, shares[own], variables)

        return come_to_rest(growth, starts.reshape(len(points), -1)[chunk])

    rows = _VALUES_AT_ONCE // (2 * len(model.species) * (len(model.species) + len(model.reactions)))
    chunks = [rest_of(slice(first, first + rows)) for first in range(0, len(points), rows)]
    ends, fates, relaxations = (
        np.concatenate(part).reshape(len(shares), each, -1) for part in zip(*chunks, strict=True)
    )
    counts = mixture.counts(shares[:, None], ends)
    problems = [_problem(model, *point) for point in zip(counts, fates[..., 0], strict=True)]
    best = np.arange(len(shares)), (fates[..., 0] == Fate.STABLE).argmax(axis=1)
    usable = np.where([problem is None for problem in problems], 1, np.nan)
    return Settled(counts[best] * usable[:, None], relaxations[best][:, 0] * usable, problems)


def conserves(model: Model, share: float) -> bool:
    """Whether the reactions that can fire keep some total, which then depends on the start."""
    mixture = _Mixture(model)
    first, second = model.phenotypes
    absent = {1.0: [second], 0.0: [first]}.get(share, [])
    changes = [
        mixture.variables(np.array(reaction.change))
        for reaction in model.reactions
        if not any(reaction.reactants[model.species.index(one)] for one in absent)
    ]
    return not changes or np.linalg.matrix_rank(changes) < len(changes[0])


class _Mixture:
    """The model in fewer variables: the total of the two phenotypes, then each other species."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.pair = [model.species.index(phenotype) for phenotype in model.phenotypes]
        self.others = [index for index in range(len(model.species)) if index not in self.pair]

    def variables(self, counts: Floats) -> Floats:
        total = counts[..., self.pair].sum(axis=-1, keepdims=True)
        return np.concatenate([total, counts[..., self.others]], axis=-1)

    def counts(self, shares: Floats, variables: Floats) -> Floats:
        counts = np.empty((*variables.shape[:-1], len(self.model.species)))
        counts[..., self.others] = variables[..., 1:]
        counts[..., self.pair] = variables[..., :1] * np.stack([shares, 1 - shares], axis=-1)
        return counts

    def growth(self, values: Values, shares: Floats, variables: Floats) -> Floats:
        return self.variables(flow(self.model, values, self.counts(shares, variables))) / variables

    def spread_of_starts(self) -> Floats:
        """Few, many and very many of each kind; then each other species plentiful by itself."""
        size = len(self.others)
        surroundings = [np.full(size, level) for level in (1e-3, *_LEVELS[1:])]
        surroundings += list(np.where(np.eye(size), 1e6, 1e-3))
        starts = [[total, *others] for total in _LEVELS for others in surroundings]
        return np.unique(starts, axis=0)


def _problem(model: Model, ends: Floats, fates: Any) -> str | None:
    """Why these starts show no one stable state with a living population, if they do not."""
    stable = ends[fates == Fate.STABLE]
    if (fates == Fate.UNBOUNDED).any():
        return "grows without bound" + (" from some starts" if len(stable) else "")
    if (fates == Fate.RESTLESS).any():
        return "does not settle: it cycles, or has no state that attracts"
    if not len(stable):
        return "has rates that are not numbers"
    alive = stable[:, [model.species.index(one) for one in model.phenotypes]].any(axis=1)
    if not alive.any():
        return "dies out"
    for other in stable:
        if (abs(other - stable[0]) > 1e-6 * (1 + other)).any():
            states = (
                ",".join(f"{s}={n:.0f}" for s, n in zip(model.species, state, strict=True))
                for state in (stable[0], other)
            )
            return f"is bistable: it can settle at {' or at '.join(states)}"
    return None
