"""The chain of won and lost patches on a small graph, solved over all its 2^C states.

Each step wins or loses one patch, so the states are eliminated level by level, a level being those
with as many patches won. Nothing is ever subtracted, as in the algorithm of Grassmann, Taksar and
Heyman (1985), so the smallest probabilities keep their digits.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ssr_core.model.equilibria import Floats, Numbers

_OVERWHELMING = 150.0  # a log ratio past which the limit holds to every digit
_ENTRIES_AT_ONCE = 2**20  # of a level's matrix, over all points


def log_takeover(weights: Floats, start: Floats, log_ratio: Numbers) -> Any:
    """log ρ, on a strongly connected graph. `weights` is from row to column, `start` is the chance
    that each patch is won first, and the ratio is of the resident's fitness to the invader's."""
    patches, log_ratio = len(weights), np.asarray(log_ratio)
    bounded = np.nan_to_num(log_ratio).clip(-_OVERWHELMING, _OVERWHELMING)
    distinct, which = np.unique(bounded, return_inverse=True)
    at_once = max(_ENTRIES_AT_ONCE // math.comb(patches, patches // 2) ** 2, 1)
    logs = [
        _climb(weights / weights.max(), start, np.exp(-distinct[first : first + at_once]))
        for first in range(0, len(distinct), at_once)
    ]
    # So weak an invader must win each further patch against those odds.
    return np.concatenate(logs)[which] - (patches - 1) * np.maximum(log_ratio - _OVERWHELMING, 0)


def _climb(weights: Floats, start: Floats, fitness: Floats) -> Floats:
    """log ρ for each relative `fitness` of the invader."""
    log, entry = np.zeros(len(fitness)), start[None, None, :]
    # From each state of a level: the chance to reach each of the next first, or else to lose all.
    ends = np.append(np.zeros(len(weights)), 1.0)[None, None, :]
    for gains, losses in _levels(weights):
        back = np.broadcast_to(losses @ ends, (len(fitness), len(losses), len(losses) + 1))
        onward = np.concatenate([fitness[:, None, None] * gains, back[..., -1:]], axis=-1)
        ends = _exits(np.concatenate([back[..., :-1], onward], axis=-1))
        entry = entry @ ends[..., :-1]
        reached = entry.sum(axis=-1, keepdims=True)
        log, entry = log + np.log(reached.ravel()), entry / reached
    return log


def _levels(weights: Floats) -> Iterator[tuple[Floats, Floats]]:
    """From 1 patch won to all but 1: the weights that lead to each state above, and each below."""
    bits = 2 ** np.arange(len(weights))
    won = np.arange(2 ** len(weights))[:, None] & bits > 0
    levels = [np.flatnonzero(won.sum(axis=1) == count) for count in range(len(weights) + 1)]
    for below, level, above in zip(levels, levels[1:], levels[2:], strict=False):
        moves = []
        for targets, attackers in (above, won[level]), (below, ~won[level]):
            rows, patches = np.nonzero(~attackers)
            rates = np.zeros((len(level), len(targets)))
            columns = np.searchsorted(targets, level[rows] ^ bits[patches])
            rates[rows, columns] = (attackers @ weights)[rows, patches]
            moves.append(rates)
        yield moves[0], moves[1]


def _exits(rates: Floats) -> Floats:
    """Where n states are left for, from their rates by (point, state, target). The first n targets
    are those states, and the result has the chance of each of the others."""
    size = rates.shape[1]
    if size == 1:
        return np.asarray(rates[..., 1:] / rates[..., 1:].sum(axis=-1, keepdims=True))
    half = size // 2
    first = _exits(rates[:, :half])
    second = _exits(rates[:, half:, half:] + rates[:, half:, :half] @ first)
    rest = size - half
    return np.concatenate([first[..., rest:] + first[..., :rest] @ second, second], axis=1)
