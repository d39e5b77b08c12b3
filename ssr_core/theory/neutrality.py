"""Which parameter is a model's cost, and the value at which its phenotypes grow alike."""

from typing import Any, NamedTuple

import numpy as np

from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import names
from ssr_core.model.network import Model
from ssr_core.model.rates import rate_slopes, smooth_rates
from ssr_core.model.validity import Values

ALIKE = 1e-9  # of the turnover: closer than this, two rates differ by rounding alone
_NEWTON_STEPS = 12


class Neutrality(NamedTuple):
    """`cost` is None if no parameter serves. The rest are by point."""

    cost: str | None
    value: Any
    holds: Any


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
    """By the file's `cost` if it has one. Otherwise `epsilon` is tried first, then the parameters
    of one phenotype alone; one that is neutral at zero is preferred."""
    tried = [_neutralise(model, values, states, name) for name in _candidates(model)]
    if working := [one for one in tried if one.holds.any()]:
        return min(working, key=lambda one: one.cost != "epsilon" and one.value[one.holds].any())
    return Neutrality(None, 0.0, _alike(model, values, states))


def _candidates(model: Model) -> list[str]:
    if model.cost:
        return [model.cost]
    first, second = (
        set(names(*(reaction.rate for reaction in model.reactions if reaction.change[index])))
        for index in map(model.species.index, model.phenotypes)
    )
    own = [name for name in model.parameters if name == "epsilon" or name in first ^ second]
    return sorted(own, key=lambda name: (name != "epsilon", name not in first))


def _neutralise(model: Model, values: Values, states: Floats, cost: str) -> Neutrality:
    """Newton's method, by least squares over the states."""
    value = np.broadcast_to(values[cost], states.shape[1])
    for _ in range(_NEWTON_STEPS):
        at = {**values, cost: value}
        gap = np.subtract(*per_capita(model, smooth_rates(model, at, states), states, 1))
        slope = np.subtract(*per_capita(model, rate_slopes(model, at, states, cost), states, 1))
        value = value - np.nansum(gap * slope, axis=0) / np.nansum(slope * slope, axis=0)
    acts = np.isfinite(value)
    value = np.where(_alike(model, {**values, cost: 0.0}, states), 0.0, value)
    return Neutrality(cost, value, acts & _alike(model, {**values, cost: value}, states))


def _alike(model: Model, values: Values, states: Floats) -> Any:
    rates = smooth_rates(model, values, states)
    turnover = np.add(*per_capita(model, np.abs(rates), states, 2))
    gap = np.abs(np.subtract(*per_capita(model, rates, states, 1))) / turnover
    return np.fmax.reduce(gap, axis=0) < ALIKE
