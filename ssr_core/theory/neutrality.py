"""Which parameter is a model's cost, and the value at which its phenotypes grow alike."""

from typing import Any, NamedTuple

import numpy as np

from ssr_core.model.built_in import USUAL_COST
from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import names
from ssr_core.model.network import Model
from ssr_core.model.rates import rate_slopes, smooth_rates
from ssr_core.model.validity import Values

ALIKE = 1e-9  # of the turnover: closer than this, two rates differ by rounding alone
LARGE = 0.5  # a distortion past which the theory is no guide at all
_NEWTON_STEPS = 12


class Neutrality(NamedTuple):
    """By point: the parameters made neutral, and whether that `holds`.

    `cost` is the parameter that serves most points, or None; `value` is its neutral value there.
    `distortion` is the most that the cost changes the rates of any species, as a fraction of them.
    The theory works out the manifold and the noise without the cost, so that must be small.
    """

    cost: str | None
    value: Any
    parameters: Values
    holds: Any
    distortion: Any


def probes(model: Model, values: Values, residents: list[dict[str, Any]]) -> Floats:
    """Unremarkable states between and around the residents', by (probe, point, species)."""
    shape = np.broadcast_shapes((1,), *map(np.shape, values.values()))
    typical = [np.broadcast_to(sum(r[s] for r in residents) / 2 + 1, shape) for s in model.species]
    # Multiples of the golden ratio, modulo one, never line up.
    spread = np.arange(1, 1 + 7 * len(typical)).reshape(7, 1, -1) ** 2 * 0.6180339887 % 1
    return np.asarray(np.stack(typical, axis=-1) * (0.2 + 1.2 * spread))


def per_capita(model: Model, rates: Floats, states: Floats, power: int) -> tuple[Floats, Floats]:
    """Each phenotype's growth rate for the `power` 1, and its turnover for 2."""
    first, second = (
        rates @ model.changes[:, index] ** power / states[..., index]
        for index in map(model.species.index, model.phenotypes)
    )
    return first, second


@np.errstate(all="ignore")
def find_neutrality(model: Model, values: Values, states: Floats) -> Neutrality:
    """By the file's `cost`; or else by `epsilon`; or else by whichever parameter distorts least,
    looking first among those of one phenotype alone."""
    first, second = (
        set(names(*(reaction.rate for reaction in model.reactions if reaction.change[index])))
        for index in map(model.species.index, model.phenotypes)
    )
    own = sorted((n for n in model.parameters if n in first ^ second), key=lambda n: n not in first)
    shared = [name for name in model.parameters if name in first & second]
    tried: list[Neutrality] = []
    ranks = []
    for tier, group in enumerate([[model.cost]] if model.cost else [[USUAL_COST], own, shared]):
        for name in (name for name in group if name in values):
            tried.append(one := _neutralise(model, values, states, name, own))
            # Of two that distort about equally, one that is neutral at zero is the likelier cost.
            rank = 2 * tier + np.fmin(one.distortion, 1).round(3) + 1e-4 * (one.value != 0)
            ranks.append(np.where(one.holds, rank, np.inf))
        if ranks and np.isfinite(ranks).any(axis=0).all():
            break
    alike = _alike(model, values, states)
    if not np.isfinite(ranks).any():
        return Neutrality(None, 0.0, values, alike, 0.0)
    # Each point has its own choice, so that its theory does not depend on the rest of a sweep.
    best = np.where(np.isfinite(ranks).any(axis=0), np.argmin(ranks, axis=0), -1)
    neutral, distortion = dict(values), np.zeros(len(best))
    for index, one in enumerate(tried):
        neutral[str(one.cost)] = np.where(best == index, one.value, neutral[str(one.cost)])
        distortion = np.where(best == index, one.distortion, distortion)
    usual = int(np.bincount(best[best >= 0]).argmax())
    value = np.where(best == usual, tried[usual].value, np.nan)
    return Neutrality(tried[usual].cost, value, neutral, (best >= 0) | alike, distortion)


def _neutralise(
    model: Model, values: Values, states: Floats, cost: str, others: list[str]
) -> Neutrality:
    def alike_at(value: Any) -> Any:
        return _alike(model, {**values, cost: value}, states)

    value = np.broadcast_to(values[cost], states.shape[1])
    for _ in range(_NEWTON_STEPS):  # by least squares over the states
        at = {**values, cost: value}
        gap = np.subtract(*per_capita(model, smooth_rates(model, at, states), states, 1))
        slope = np.subtract(*per_capita(model, rate_slopes(model, at, states, cost), states, 1))
        value = value - np.nansum(gap * slope, axis=0) / np.nansum(slope * slope, axis=0)
    # The usual answers, which Newton's method misses at a kink or a double root. The last one wins.
    for usual in [*(values[other] for other in others if other != cost), 0.0]:
        value = np.where(alike_at(usual), usual, value)
    acts = ~(alike_at(values[cost]) & alike_at(1.01 * value + 0.01 * (value == 0)))
    actual, neutral = (
        smooth_rates(model, {**values, cost: v}, states) for v in (values[cost], value)
    )
    sizes = np.abs(model.changes)
    change = np.abs(actual - neutral) @ sizes / (np.abs(neutral) @ sizes)
    holds, distortion = acts & alike_at(value), np.fmax.reduce(change, axis=(0, 2))
    return Neutrality(cost, value, {**values, cost: value}, holds, distortion)


def _alike(model: Model, values: Values, states: Floats) -> Any:
    rates = smooth_rates(model, values, states)
    turnover = np.add(*per_capita(model, np.abs(rates), states, 2))
    gap = np.abs(np.subtract(*per_capita(model, rates, states, 1))) / turnover
    return np.fmax.reduce(gap, axis=0) < ALIKE
