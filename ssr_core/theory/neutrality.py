"""Which parameter is a model's cost, and the value at which its phenotypes grow alike."""

from typing import Any, NamedTuple

import numpy as np

from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import names
from ssr_core.model.network import Model
from ssr_core.model.rates import rate_slopes, smooth_rates
from ssr_core.model.validity import Values

ALIKE = 1e-9  # of the turnover: closer than this, two rates differ by rounding alone
LARGE = 0.5  # a distortion past which the theory is no guide at all
_NEWTON_STEPS = 12


class Neutrality(NamedTuple):
    """`cost` is None if no parameter serves. The rest are by point.

    `distortion` is the most that the cost changes the rates of any species, as a fraction of them.
    The theory works out the manifold and the noise without the cost, so that must be small.
    """

    cost: str | None
    value: Any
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
    for names_to_try in [[model.cost]] if model.cost else [["epsilon"], own, shared]:
        tried = [_neutralise(model, values, states, n, own) for n in names_to_try if n in values]
        if working := [one for one in tried if one.holds.any()]:
            return min(working, key=_rank)
    return Neutrality(None, 0.0, _alike(model, values, states), 0.0)


def _rank(one: Neutrality) -> tuple[int, bool, float]:
    """Parameters that distort about equally are told apart by being neutral at zero."""
    typical = float(np.median(one.distortion[one.holds]))
    return (
        -int((one.holds & (one.distortion < LARGE)).sum()),
        one.value[one.holds].any(),
        round(typical, 2),
    )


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
    return Neutrality(cost, value, acts & alike_at(value), np.fmax.reduce(change, axis=(0, 2)))


def _alike(model: Model, values: Values, states: Floats) -> Any:
    rates = smooth_rates(model, values, states)
    turnover = np.add(*per_capita(model, np.abs(rates), states, 2))
    gap = np.abs(np.subtract(*per_capita(model, rates, states, 1))) / turnover
    return np.fmax.reduce(gap, axis=0) < ALIKE
