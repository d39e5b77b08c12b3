"""A model's rates on arrays of states."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.derivatives import derivative
from ssr_core.model.expression import Expression, evaluate
from ssr_core.model.network import Model
from ssr_core.model.validity import Values

_HUGE_RATE = 1e300  # a total can overflow only if some rate is past this


def smooth_rates(model: Model, values: Values, counts: NDArray[Any]) -> NDArray[np.float64]:
    """Rates by (..., reaction) at any real counts by (..., species). Quick, and unchecked."""
    return _at_states([reaction.rate for reaction in model.reactions], model, values, counts)


def rate_slopes(
    model: Model, values: Values, counts: NDArray[Any], name: str
) -> NDArray[np.float64]:
    """The derivatives of those rates with respect to a species or parameter."""
    return _at_states([derivative(r.rate, name) for r in model.reactions], model, values, counts)


def _at_states(
    formulas: list[Expression], model: Model, values: Values, counts: NDArray[Any]
) -> NDArray[np.float64]:
    named = {**values, **dict(zip(model.species, np.moveaxis(counts, -1, 0), strict=True))}
    results = np.empty((len(formulas), *counts.shape[:-1]))
    for index, formula in enumerate(formulas):
        results[index] = evaluate(formula, named, portable=False)
    return np.moveaxis(results, 0, -1)


def flow(model: Model, values: Values, counts: NDArray[Any]) -> NDArray[np.float64]:
    """The deterministic rate of change of counts by (..., species)."""
    return smooth_rates(model, values, counts) @ model.changes


def reaction_rates(
    model: Model, values: Values, counts: NDArray[Any], *, continuous: bool = False
) -> NDArray[np.float64]:
    """Rates by reaction and state, from counts by species and state; an error if one is faulty.

    If counts are `continuous`, a fraction of the reactants may react, and a rate such as X(X - 1)
    may dip below zero there.
    """
    named = {**values, **dict(zip(model.species, counts, strict=True))}
    rates = np.empty((len(model.reactions), counts.shape[1]))
    for rate, reaction in zip(rates, model.reactions, strict=True):
        rate[:] = evaluate(reaction.rate, named)
        if continuous:
            rate[(rate < 0) & (reaction.needs > counts.T).any(axis=1)] = 0
        faults = {"a rate must be finite and not negative": ~((rate >= 0) & (rate < _HUGE_RATE))}
        for species, need in zip(model.species, reaction.needs, strict=True):
            lacking = (named[species] < need) & ((named[species] == 0) | (not continuous))
            faults[f"it must be zero with fewer than {need} {species}"] = (rate > 0) & lacking
        for rule, broken in faults.items():
            if broken.any():
                state = ", ".join(f"{s} = {named[s][broken][0]:.13g}" for s in model.species)
                raise InputError(
                    f"the rate of {reaction.label!r} is {rate[broken][0]:g} at {state}; {rule}. "
                    "Change the rate or its parameters."
                )
    return rates
