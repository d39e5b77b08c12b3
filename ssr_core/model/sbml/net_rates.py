"""Tell a net rate, forward less backward, from a propensity, by its values and not its spelling."""

from collections.abc import Collection, Mapping

import numpy as np

from ssr_core.model.expression import TIME, Call, Expression, evaluate, names, walk

_TRIALS = 4000
_COUNTS = [0, 0, 1, 2, 3, 4, 5, *(10.0**power for power in range(1, 13))]


def is_net_rate(rate: Expression, parameters: Mapping[str, float]) -> bool:
    """Whether it is negative at some whole counts and time, with rate constants of any size.

    So `b*X - d*X` is one even if b > d, and `k*A*(A - 1)/2` is not.
    """
    random = np.random.default_rng(0)
    species = [name for name in names(rate) if name not in parameters and name != TIME]
    # A factor such as 1 - u or 1 + a*sin(time) is one constant, whose sign must not change.
    held = names(*(part for part in walk(rate) if _is_constant_sum(part, species)))
    constants = dict(parameters)
    rate = _with_named_factors(rate, species, constants)
    trials = {name: random.choice(_COUNTS, _TRIALS) for name in species}
    for name in names(rate):
        if name == TIME:
            trials[name] = 10 ** random.uniform(-9, 9, _TRIALS)
        elif name in held:
            trials[name] = np.full(_TRIALS, constants[name])
        elif name in constants:
            trials[name] = (constants[name] or 1) * 10 ** random.uniform(-9, 9, _TRIALS)
    return bool(np.any(evaluate(rate, trials, portable=False) < 0))


def runs_backwards(
    rate: Expression, parameters: Mapping[str, float], reactants: Collection[str]
) -> bool:
    """Whether it is negative with plenty of all but the reactants, and zero with nothing."""
    constants = {**parameters, TIME: 1.0}  # not 0, at which a term may not have set in
    empty = dict.fromkeys(names(rate), 0.0) | constants
    plenty = {name: 0.0 if name in reactants else 1000.0 for name in names(rate)}
    without_reactants = plenty | constants
    return bool(evaluate(rate, without_reactants) < 0 and evaluate(rate, empty) == 0)


def _is_constant_sum(part: Expression, species: Collection[str]) -> bool:
    is_sum = isinstance(part, Call) and part.function in ("+", "-", "log")
    return is_sum and set(names(part)).isdisjoint(species)


def _with_named_factors(
    part: Expression, species: Collection[str], constants: dict[str, float]
) -> Expression:
    """A number that multiplies counts is a rate constant too. It is added to `constants`."""
    if not isinstance(part, Call) or set(names(part)).isdisjoint(species):
        return part
    arguments = [_with_named_factors(one, species, constants) for one in part.arguments]
    for index, argument in enumerate(arguments):
        if part.function == "*" and isinstance(argument, float) and argument:
            arguments[index], constants[repr(argument)] = repr(argument), argument
    return Call(part.function, tuple(arguments))
