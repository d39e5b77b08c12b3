"""A model's rates on arrays of states. They are those at time 0, unless the values give a TIME."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.derivatives import derivative
from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import PORTABLE_FUNCTIONS, QUICK_FUNCTIONS, TIME, evaluate
from ssr_core.model.network import Model, Reaction
from ssr_core.model.rounding import on_paper
from ssr_core.model.validity import Values

_HUGE_RATE = 1e300  # a total can overflow only if some rate is past this


@np.errstate(all="ignore")
def rate_of(model: Model, reaction: Reaction, named: Values, *, portable: bool = True) -> Any:
    """A rate as on paper, from counts and parameters: 0/0 is 0 where the reactants are absent."""
    functions = PORTABLE_FUNCTIONS if portable else QUICK_FUNCTIONS
    rate = on_paper(reaction.rate, {TIME: 0.0, **named}, model.species, functions)
    return _zero_without_reactants(model, reaction, named, rate)


def _zero_without_reactants(model: Model, reaction: Reaction, named: Values, rate: Any) -> Any:
    undefined = np.isnan(rate)
    for species, need in zip(model.species, reaction.reactants, strict=True):
        if need and undefined.any():
            rate = np.where(undefined & (named[species] <= need - 1), 0.0, rate)
    return rate


def smooth_rates(model: Model, values: Values, counts: Floats) -> Floats:
    """Rates by (..., reaction) at any real counts by (..., species). Quick, and unchecked."""

    def rate(reaction: Reaction, named: Values) -> Any:
        value = evaluate(reaction.rate, named, portable=False)
        return _zero_without_reactants(model, reaction, named, value)

    return _at_states(rate, model, values, counts)


def rate_slopes(model: Model, values: Values, counts: Floats, name: str) -> Floats:
    """The derivatives of those rates with respect to a species or parameter."""

    def slope(reaction: Reaction, named: Values) -> Any:
        return evaluate(derivative(reaction.rate, name), named, portable=False)

    return _at_states(slope, model, values, counts)


def _at_states(
    formula: Callable[[Reaction, Values], Any], model: Model, values: Values, counts: Floats
) -> Floats:
    named = {
        TIME: 0.0,
        **values,
        **dict(zip(model.species, np.moveaxis(counts, -1, 0), strict=True)),
    }
    results = np.empty((len(model.reactions), *counts.shape[:-1]))
    for index, reaction in enumerate(model.reactions):
        results[index] = formula(reaction, named)
    return np.moveaxis(results, 0, -1)


def flow(model: Model, values: Values, counts: Floats) -> Floats:
    """The deterministic rate of change of counts by (..., species)."""
    return smooth_rates(model, values, counts) @ model.changes


def reaction_rates(
    model: Model,
    values: Values,
    counts: NDArray[Any],
    *,
    continuous: bool = False,
    portable: bool = True,
) -> Floats:
    """Rates by reaction and state, from counts by species and state; an error if one is faulty.

    If counts are `continuous`, a fraction of the reactants may react, and a rate such as X(X - 1)
    may dip below zero there. `portable` is as for `evaluate`.
    """
    named = {TIME: 0.0, **values, **dict(zip(model.species, counts, strict=True))}
    rates = np.empty((len(model.reactions), counts.shape[1]))
    for rate, reaction in zip(rates, model.reactions, strict=True):
        rate[:] = rate_of(model, reaction, named, portable=portable)
        if continuous:
            rate[(rate < 0) & (reaction.reactants > counts.T).any(axis=1)] = 0
        faults = {"a rate must be finite and not negative": ~((rate >= 0) & (rate < _HUGE_RATE))}
        for species, need in zip(model.species, reaction.reactants, strict=True):
            lacking = named[species] < need
            if continuous:
                lacking &= named[species] == 0
            faults[f"it must be zero with fewer than {need} {species}"] = (rate > 0) & lacking
        for rule, broken in faults.items():
            if broken.any():
                state = ", ".join(f"{s} = {named[s][broken][0]:.13g}" for s in model.species)
                if TIME in values:
                    state += f", time {values[TIME]:g}"
                fix = "Change the rate or its parameters."
                if rate[broken][0] < 0:
                    fix = "Write max(0, ...) around it, or births and deaths as two reactions."
                raise InputError(
                    f"the rate of {reaction.label!r} is {rate[broken][0]:g} at {state}; {rule}. "
                    f"{fix}"
                )
    return rates
