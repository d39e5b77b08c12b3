"""Signs that a race of two phenotypes to zero is not what a model's author means to ask.

The checks are numerical, at a spread of states: evidence, and not proof.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.caveats import Caveat, listed
from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import evaluate, names
from ssr_core.model.network import Model
from ssr_core.model.rates import flow
from ssr_core.model.residents import resident_state
from ssr_core.model.resting import rest_points
from ssr_core.model.validity import Values
from ssr_core.problem.probes import Probes
from ssr_core.problem.problem import Problem

_FOLLOW_IT = "`ssr simulate` follows every species past that point"


def check_question(problem: Problem, residents: Sequence[str]) -> list[Caveat]:
    """`residents` are the phenotypes whose settled state the answer rests on."""
    model, values, counts = problem.model, problem.parameters, problem.given_counts
    shape = problem.points, len(model.species)
    mutations = {one.invader: np.array(one.mutation()) for one in problem.directions()}

    def as_array(state: Mapping[str, float | Floats]) -> Floats:
        columns = np.broadcast_arrays(*(state[species] for species in model.species))
        return np.broadcast_to(np.stack(columns, axis=-1), shape).astype(float)

    settled = {one: as_array(resident_state(model, one, values)) for one in residents}
    if counts:
        starts = [as_array(counts)]
    else:
        starts = [state + mutations[model.rival(one)] for one, state in settled.items()]
    probes = Probes(model, values, np.array(starts))
    caveats = [caveat for one in model.phenotypes for caveat in _comes_back(probes, one)]
    competitors = list(_third_competitors(probes))
    caveats += competitors
    crowded = np.any([caveat.applies for caveat in competitors], axis=0)
    for one in model.phenotypes:
        if one in settled and one not in model.residents:
            continue  # the search has shown that it lives there
        rivals = starts[0][:, [model.species.index(model.rival(one))]]
        alone = settled.get(one, starts[0] + rivals * mutations[one])
        if not counts and one in model.residents:  # the flow is far quicker to follow from there
            with contextlib.suppress(InputError):
                alone = as_array(resident_state(model, one, values))
        for caveat in _when_alone(model, values, one, alone, by_formula=one in settled):
            caveats.append(caveat._replace(applies=caveat.applies & ~crowded))  # it is not alone
    return [caveat for caveat in caveats if caveat.applies.any()]


def _comes_back(probes: Probes, phenotype: str) -> Iterator[Caveat]:
    model = probes.model
    index, rival = (model.species.index(one) for one in (phenotype, model.rival(phenotype)))
    revives = probes.can_fire([index]) & (model.changes[:, index] > 0)

    def sentence(point: int) -> str:
        reaction = model.reactions[revives[point].argmax()]
        sources = [name for name in names(reaction.rate) if name in model.species]
        stage = next((name for name in sources if name not in model.phenotypes), None)
        if stage and not reaction.reactants[rival]:
            advice = f"If {stage} is a form of {phenotype}, it must be counted too: {_FOLLOW_IT}."
        else:
            advice = f"For the fate of one lineage, set that rate to zero; or {_FOLLOW_IT}."
        return (
            f"{phenotype} can come back after it reaches zero, by {reaction.label!r}, but a run "
            f"counts it as lost there. {advice}"
        )

    yield Caveat(np.asarray(revives.any(axis=1)), sentence)


def _third_competitors(probes: Probes) -> Iterator[Caveat]:
    """Other species that reproduce, harm a phenotype, and do not decline once both are gone."""
    model, pair = probes.model, list(map(probes.model.species.index, probes.model.phenotypes))
    for members in _lineages(model):
        growth = flow(model, probes.values, states := probes.without(pair))[..., members]
        lasts = ((growth.sum(axis=-1) >= 0) & (states[..., members] > 0).all(axis=-1)).any(axis=0)
        harms = _can_harm(probes)[:, pair][:, :, members].any(axis=(1, 2))
        name = model.species[members[0]]
        yield Caveat.saying(
            lasts & harms,
            f"{name} competes with {' and '.join(model.phenotypes)} and can outlive both, but a "
            f"run ends when one of the two is lost, and calls the other the winner. Start without "
            f"{name}; or {_FOLLOW_IT}.",
        )


def _lineages(model: Model) -> list[list[int]]:
    """Sets of other species that beget one another, and multiply as they do."""
    others = np.array([species not in model.phenotypes for species in model.species])
    parents = np.array(
        [
            [
                need > 0 or name in names(r.rate)
                for name, need in zip(model.species, r.reactants, strict=True)
            ]
            for r in model.reactions
        ]
    )
    for reaction, is_parent in zip(model.reactions, parents, strict=True):
        for index in np.flatnonzero(
            is_parent & others
        ):  # a rate that goes on without it has no parent
            state = dict.fromkeys(model.species, 3.0) | {model.species[index]: 0.0}
            is_parent[index] = not evaluate(reaction.rate, {**model.parameters, **state}) > 0
    begets = (parents & others).T @ ((model.changes > 0) & others)
    for _ in model.species:
        begets = begets | begets @ begets

    def multiplies(members: list[int]) -> bool:
        gains = model.changes[:, members].sum(axis=1) > 0
        return bool((parents[:, members].any(axis=1) & gains).any())

    singles = [[index] for index in np.flatnonzero(others).tolist() if multiplies([index])]
    cycles = {tuple(np.flatnonzero(row).tolist()) for row in begets & begets.T if row.sum() > 1}
    staged = [list(cycle) for cycle in sorted(cycles) if not any([i] in singles for i in cycle)]
    return singles + list(filter(multiplies, staged))


def _can_harm(probes: Probes) -> NDArray[np.bool_]:
    """By (point, victim, species): whether more of a species can slow the victim's growth, either
    directly or through other species that are not phenotypes."""
    model, states = probes.model, probes.without([])
    one_more = states + np.eye(len(model.species))[:, None, None, :]
    before = flow(model, probes.values, states)
    effects = (flow(model, probes.values, one_more) - before).transpose(1, 2, 3, 0)
    noise = 1e-9 * np.abs(before)[..., None]
    on_others = ~np.eye(len(model.species), dtype=bool)
    helps, harms = ((sign * effects > noise).any(axis=0) & on_others for sign in (1, -1))
    relays = probes.present & [species not in model.phenotypes for species in model.species]
    # One relay covers a shared resource and a toxin. Longer chains would take in every feedback.
    return np.asarray(harms | (helps * relays[:, None]) @ harms | (harms * relays[:, None]) @ helps)


def _when_alone(
    model: Model, values: Values, phenotype: str, start: Floats, *, by_formula: bool
) -> Iterator[Caveat]:
    rest, repels = rest_points(model, values, start)
    # Where its rival arises and takes over, it has not died out by itself.
    dies = rest[:, list(map(model.species.index, model.phenotypes))].max(axis=1) < 1
    yield Caveat.saying(
        dies,
        f"{phenotype} dies out by itself, so a run may be won just by being the last to go. Choose "
        f"parameters at which it can live alone; or {_FOLLOW_IT}.",
    )
    if not by_formula:
        return
    advice = "Correct it, or delete `residents` to let ssr find the state."
    elsewhere = (np.abs(rest - start) > 1 + 1e-3 * rest).any(axis=1)  # a formula may be rounded
    yield Caveat(
        elsewhere & ~dies,
        lambda point: (
            f"`residents` puts {phenotype} at {listed(model.species, start[point])}, but by the "
            f"rates it settles at {listed(model.species, rest[point])}. {advice}"
        ),
    )
    yield Caveat(
        repels & ~elsewhere,
        lambda point: (
            f"`residents` puts {phenotype} at {listed(model.species, start[point])}, which is "
            f"unstable: the population would leave it. {advice}"
        ),
    )
