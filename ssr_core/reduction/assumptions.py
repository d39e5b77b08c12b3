"""The assumptions of the paper's general argument, each checked on a model.

The checks are numerical, at a spread of states: evidence, and not proof.
"""

from dataclasses import dataclass

import numpy as np

from ssr_core.model.equilibria import Floats
from ssr_core.model.network import Model
from ssr_core.model.rates import smooth_rates
from ssr_core.model.settling import conserves
from ssr_core.model.validity import Values
from ssr_core.theory.manifold import Motion
from ssr_core.theory.neutrality import ALIKE, LARGE, Neutrality, per_capita

AMPLE = 10  # the ratio that is taken for "much greater"


@dataclass(frozen=True)
class Assumption:
    """`holds` is None if another failure prevented the check. If one that is `essential` fails
    there is no reduction; if another does, the reduction allows for it or is less accurate."""

    name: str
    holds: bool | None
    essential: bool
    detail: str


def own_births_and_deaths(model: Model, values: Values, states: Floats) -> Assumption:
    faults = []
    for phenotype, index in zip(model.phenotypes, model.phenotype_indices, strict=True):
        rates = smooth_rates(model, values, states * (np.arange(len(model.species)) != index))
        faults += [
            f"{reaction.label!r} changes {phenotype} when there is none"
            for reaction, rate in zip(model.reactions, np.moveaxis(rates, -1, 0), strict=True)
            if reaction.change[index] and (rate > 0).any()
        ]
    detail = "; ".join(faults) or "a phenotype that is lost stays lost"
    return Assumption("own births and deaths", not faults, True, detail)


def separate_events(model: Model) -> Assumption:
    first, second = model.phenotype_indices
    joint = [repr(r.label) for r in model.reactions if r.change[first] and r.change[second]]
    detail = f"{', '.join(joint)}: both phenotypes change at once; the reduction allows for that"
    fine = "no reaction changes both phenotypes"
    return Assumption("separate events", not joint, False, detail if joint else fine)


def equal_growth(model: Model, neutrality: Neutrality) -> Assumption:
    cost, value, _, holds, _ = neutrality
    if not holds.all():
        by = model.cost or "any one parameter"
        detail = f"no value of {by} was found that makes the phenotypes grow alike in every state"
        detail += "" if model.cost else "; if one should, name it with --cost"
    else:
        detail = "the phenotypes grow alike" + (f" at {cost} = {value.item():.6g}" if cost else "")
    return Assumption("equal growth without the cost", bool(holds.all()), True, detail)


def small_cost(neutrality: Neutrality, *, only_sets_pace: bool = False) -> Assumption:
    """The failure is essential if the cost is so large that removing it makes another model."""
    name, distortion = "a small cost", float(np.max(neutrality.distortion))
    if not neutrality.holds.all():
        return Assumption(name, None, False, "needs equal growth")
    if only_sets_pace:
        cost = neutrality.cost
        detail = f"{cost} sets a phenotype's pace, and not who grows faster at equilibrium"
        return Assumption(name, False, True, f"{detail}; the paper's argument does not cover that")
    detail = f"it changes a species' rates by up to {distortion:.1%}"
    small, large = distortion <= 1 / AMPLE, not distortion < LARGE
    if not (small or large):
        detail += "; expect errors of that order"
    return Assumption(name, small, large, detail)


@np.errstate(all="ignore")
def equal_turnover(model: Model, neutral: Values | None, states: Floats) -> Assumption:
    name = "equal turnover"
    if neutral is None:
        return Assumption(name, None, False, "needs equal growth")
    # In equal numbers, since a Moran model leaves out the events in which like replaces like.
    first, second = model.phenotypes
    states = states.copy()
    states[..., model.species.index(second)] = states[..., model.species.index(first)]
    ratios = np.divide(*per_capita(model, smooth_rates(model, neutral, states), states, 2))
    if np.nanmax(np.abs(ratios - 1)) < ALIKE:
        return Assumption(name, True, False, "births and deaths are equally frequent in both")
    detail = f"{first}'s is about {np.nanmedian(ratios):.3g} times {second}'s"
    return Assumption(name, False, False, f"{detail}; the reduction allows for that")


def steady_residents(problems: dict[str, str], chosen: list[str]) -> Assumption:
    """`chosen` are those with several states, of which the file picks a stable one."""
    detail = "; ".join(f"alone, {who} {problem}" for who, problem in problems.items())
    fine = "each phenotype alone settles at one stable state"
    if chosen:
        fine = f"the file's state for {' and '.join(chosen)} is stable, but not all starts reach it"
    return Assumption("steady residents", not problems, True, detail or fine)


def one_manifold(
    model: Model, shares: Floats, problems: list[str | None] | None, whole: bool
) -> Assumption:
    """`problems` are those of a search at each share, and `whole` says the line has no gap."""
    name = "one stable manifold"
    if conserves(model):
        detail = "the reactions conserve a total, so the fixed points do not form one line"
        return Assumption(name, False, True, detail)
    if problems is None:
        return Assumption(name, None, True, "needs the essential assumptions above")
    for share, problem in zip(shares.flat, problems, strict=False):
        if problem:
            where = f"at a share {share:g} of {model.phenotypes[0]}"
            return Assumption(name, False, True, f"{where}, the neutral population {problem}")
    if not whole:
        return Assumption(name, False, True, "it is broken, or has no noise along it")
    return Assumption(name, True, True, "at each share, the neutral flow has one stable state")


def separation(motion: Motion, shares: Floats) -> float:
    """The least ratio of the rate of return to the manifold to the rate of movement along it."""
    drift = np.abs(motion.induced + motion.selection)
    ratios = motion.relaxation * shares * (1 - shares) / np.maximum(drift, motion.noise)
    return float(ratios.min())


def separated_timescales(ratio: float | None) -> Assumption:
    name = "separate timescales"
    if ratio is None:
        return Assumption(name, None, False, "needs the manifold")
    detail = f"the return to the manifold is {ratio:.3g} times as fast as movement along it"
    return Assumption(name, ratio >= AMPLE, False, detail + _warning(ratio))


def large_populations(sizes: list[float] | None) -> Assumption:
    name = "large populations"
    if sizes is None:
        return Assumption(name, None, False, "needs steady residents")
    detail = f"the smaller resident population is {min(sizes):.4g}"
    return Assumption(name, min(sizes) >= AMPLE, False, detail + _warning(min(sizes)))


def ample_environment(scarce: list[str] | None) -> Assumption:
    """`scarce` are the species whose fluctuations shift the mean of a rate."""
    name = "an ample environment"
    if scarce is None:
        return Assumption(name, None, False, "needs steady residents")
    if scarce:
        detail = f"there are too few of {', '.join(scarce)} for a mean to stand for the count"
        return Assumption(name, False, False, detail)
    return Assumption(name, True, False, "the mean of each other species can stand for its count")


def _warning(value: float) -> str:
    return f"; under {AMPLE}, expect large errors" if value < AMPLE else ""
