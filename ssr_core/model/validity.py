"""Where in parameter space a model may be used. Values are numbers, or arrays over a grid."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.expression import evaluate, names
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model

MAX_COUNT = 10**12  # far below 2^53, so that a float holds every count exactly
_HUGE_RATE = 1e300  # a total can overflow only if some rate is past this

Values = Mapping[str, Any]


def check_point(model: Model, values: Values, lattice: Lattice) -> None:
    """Refuse one set of parameters if it breaks a limit or lets a population grow for ever."""
    check_limits(model, values, lattice)
    for text, test in model.bounded_if:
        problem = f"growth is unbounded unless {text}"
        _require(evaluate(test, values), problem, names(test), values)


def check_limits(model: Model, values: Values, lattice: Lattice) -> None:
    """Refuse values that break the model's limits or give no usable dispersal."""
    for text, test in model.limits:
        _require(evaluate(test, values), f"the model needs {text}", names(test), values)
    if lattice.patches == 1:
        return
    moving = np.False_
    for species, rate in model.dispersal.items():
        value = evaluate(rate, values)
        problem = f"the dispersal rate of {species} must be finite and not negative"
        _require(np.isfinite(value) & (value >= 0), problem, names(rate), values)
        moving = moving | ((value > 0) & (species in model.phenotypes))
    rates = [rate for species, rate in model.dispersal.items() if species in model.phenotypes]
    if not rates:
        raise InputError(f"{model.name} cannot go on a lattice. Add `dispersal` to its file.")
    _require(
        moving, "on a lattice a phenotype must disperse, or none can fix", names(*rates), values
    )


def is_bounded(model: Model, values: Values) -> NDArray[np.bool_]:
    """Where populations stay finite."""
    bounded = np.ones(np.broadcast_shapes(*map(np.shape, values.values())), dtype=bool)
    for condition in model.bounded_if:
        bounded &= evaluate(condition.test, values)
    return bounded


def resident_state(model: Model, resident: str, values: Values) -> dict[str, Any]:
    """The unrounded count of each species where `resident` lives alone."""
    if resident not in model.residents:
        raise InputError(
            f"{model.name} does not say where {resident} settles alone. "
            "Add `residents` to its file, or give a start."
        )
    state = {}
    for species in model.species:
        formula = model.residents[resident].get(species, 0.0)
        state[species] = count = evaluate(formula, values)
        least = 2 if species == resident else 0
        usable = (count >= least) & (count <= MAX_COUNT)
        if not np.all(usable):
            found = np.ravel(count)[np.argmin(usable)]
            problem = (
                f"the resident population of {resident} must have between {least} and "
                f"{MAX_COUNT:.0e} of {species}, not {found:.3g}"
            )
            _require(usable, problem, names(formula), values)
    return state


def reaction_rates(model: Model, values: Values, counts: NDArray[Any]) -> NDArray[np.float64]:
    """Rates by reaction and state, from counts by species and state; an error if one is faulty."""
    named = {**values, **dict(zip(model.species, counts, strict=True))}
    rates = np.empty((len(model.reactions), counts.shape[1]))
    for rate, reaction in zip(rates, model.reactions, strict=True):
        rate[:] = evaluate(reaction.rate, named)
        faults = {"a rate must be finite and not negative": ~((rate >= 0) & (rate < _HUGE_RATE))}
        for species, need in zip(model.species, reaction.needs, strict=True):
            rule = f"it must be zero with fewer than {need} {species}"
            faults[rule] = (rate > 0) & (named[species] < need)
        for rule, broken in faults.items():
            if broken.any():
                state = ", ".join(f"{s} = {named[s][broken][0]:.0f}" for s in model.species)
                raise InputError(
                    f"the rate of {reaction.label!r} is {rate[broken][0]:g} at {state}; {rule}. "
                    "Change the rate or its parameters."
                )
    return rates


def _require(holds: Any, problem: str, culprits: Iterable[str], values: Values) -> None:
    if np.all(holds):
        return
    first = np.argmin(holds)
    found = {name: np.broadcast_to(values[name], np.shape(holds)).flat[first] for name in culprits}
    listed = ", ".join(f"{name} = {value:g}" for name, value in found.items())
    fix = next(iter(found)) if len(found) == 1 else "one of these"
    raise InputError(f"{problem}; here {listed}. Change {fix}." if found else f"{problem}.")
