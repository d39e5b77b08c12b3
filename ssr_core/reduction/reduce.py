"""The public function that reduces a model."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ssr_core.documents import to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.model import built_in
from ssr_core.model.caveats import sentences
from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import evaluate
from ssr_core.model.files import load_model
from ssr_core.model.network import Model
from ssr_core.model.rates import reaction_rates
from ssr_core.model.residents import resident_state, search
from ssr_core.model.settling import conserves, settle
from ssr_core.model.validity import check_limits, is_bounded
from ssr_core.problem.features import features_of, refuse
from ssr_core.problem.lattices import Lattice
from ssr_core.problem.problem import Problem
from ssr_core.problem.starts import OneMutant
from ssr_core.problem.stops import Fixation
from ssr_core.problem.wrong_question import check_question
from ssr_core.reduction import assumptions as check
from ssr_core.reduction.formulas import find_formulas
from ssr_core.reduction.result import Reduction
from ssr_core.theory.depth import scarce_species
from ssr_core.theory.fixation import favoured_by, lead_sign
from ssr_core.theory.manifold import SlowManifold
from ssr_core.theory.neutrality import find_neutrality, probes

_SHARES = np.arange(11)[:, None] / 10
_INSIDE = np.linspace(1e-6, 1 - 1e-6, 201)[:, None]  # where rates per individual are defined


def reduce(
    model: str | os.PathLike[str] | Model = built_in.DEFAULT,
    *,
    parameters: Mapping[str, float] | None = None,
    cost: str | None = None,
    seconds: float = 10,
) -> Reduction:
    """Check the paper's assumptions on a model, and derive its slow-manifold theory.

    Args:
        model: A built-in model's name, the path of a model file, or a loaded model.
        parameters: Values that replace the model's defaults.
        cost: The parameter that sets the selection. By default the file's `cost`, or else found.
        seconds: How long to look for formulas. With 0, only numbers are given.

    Raises:
        InputError: If an argument or the model is at fault. A failed assumption is no error.

    Example:
        >>> result = reduce("lotka_volterra", parameters={"epsilon": 0.005}, seconds=0)
        >>> result.favoured, result.favoured_without_noise
        ('X', 'Y')
    """
    model = load_model(model)
    model.require_stochastic()
    refuse(features_of(model), "the reduction", "Use `ssr invade`, with the method ssa.")
    values = model.with_defaults(parameters)
    if cost is not None:
        if cost not in values:
            raise InputError(f"cost: {unknown_name('parameter', cost, values)}")
        model = dataclasses.replace(model, cost=cost)
    if not 0 <= (seconds := to_number(seconds)) <= 86400:
        raise InputError(f"seconds is {seconds:g}. Give from 0 to 86400.")
    check_limits(model, values)
    if not 0 < (size := float(evaluate(model.size, values))) < math.inf:
        raise InputError(f"the size of {model.name} is {size:g}. It must be above zero.")

    residents, problems, chosen = _residents(model, values)
    known = [state for state in residents.values() if state]
    states = probes(model, values, known or [dict.fromkeys(model.species, 10.0)])
    neutrality = find_neutrality(model, values, states)
    neutral = neutrality.parameters if neutrality.holds.all() else None
    assumptions = [
        check.own_births_and_deaths(model, values, states),
        check.equal_growth(model, neutrality),
        check.equal_turnover(model, neutral, states),
        check.separate_events(model),
        check.steady_residents(problems, chosen),
        check.small_cost(neutrality),
    ]
    unsettled, found = None, {}
    if all(one.holds for one in assumptions if one.essential):
        theory = SlowManifold(model, values)
        if theory.only_sets_pace.all():
            assumptions[-1] = check.small_cost(neutrality, only_sets_pace=True)
        else:
            unsettled = [] if chosen else settle(model, theory.neutral, _SHARES[:, 0]).problem
            found = _predictions(theory, size) if theory.holds and not any(unsettled) else {}
    assumptions.append(check.one_manifold(model, _SHARES, unsettled, bool(found)))
    sizes = None if problems else [state[one] for one, state in residents.items() if state]
    problem = Problem(model, values, Lattice(), OneMutant(), Fixation())
    caveats, scarce = [], None
    with contextlib.suppress(InputError):  # with no residents, an assumption has failed already
        caveats += check_question(problem.directions(), model.phenotypes)
        if caveats and found:
            found["favoured"] = None
        if not problems:
            few = scarce_species(model, values)
            caveats += few.values() if found else []
            scarce = [species for species in few if species not in model.phenotypes]
    assumptions += [
        check.separated_timescales(found.get("timescale_separation")),
        check.large_populations(sizes),
        check.ample_environment(scarce),
    ]
    result = Reduction(
        model=model.name,
        parameters=values,
        size=size,
        assumptions=assumptions,
        residents=residents,
        warnings=model.warnings_for(stochastic=True) + sentences(caveats),
        **found,
    )
    return find_formulas(model, result, seconds)


def _residents(
    model: Model, values: dict[str, float]
) -> tuple[dict[str, dict[str, float] | None], dict[str, str], list[str]]:
    """Each resident's state; why some have none; and those whose state the file had to choose."""
    states: dict[str, dict[str, float] | None] = {}
    problems, chosen = {}, []
    for phenotype in model.competitors:
        counts, found = search(model, phenotype, values)
        problem, share = found.item(), float(phenotype == model.phenotypes[0])
        in_file = phenotype in model.residents
        if in_file and is_bounded(model, values) and not conserves(model, phenotype):
            given = np.array(list(resident_state(model, phenotype, values).values()))
            [counts] = settle(model, values, np.array([share]), given[None] + 1e-3).counts
            stable = np.allclose(given, counts, rtol=1e-6, atol=1)  # the file may have rounded
            if stable and problem:
                chosen.append(phenotype)
            problem = None if stable else "does not settle where the file's `residents` says"
            counts = np.array([float(f"{count:.10g}") for count in counts])
        if problem:
            states[phenotype], problems[phenotype] = None, problem
        else:
            states[phenotype] = dict(zip(model.species, counts.tolist(), strict=True))
            reaction_rates(model, values, counts[:, None], continuous=True)  # refuses faults
    return states, problems, chosen


def _predictions(theory: SlowManifold, size: float) -> dict[str, Any]:
    phenotypes, motion = theory.model.phenotypes, theory.motion(_INSIDE)
    logs = [theory.log_phi(phenotype) for phenotype in phenotypes]
    # 1 or -1 if selection has that sign at every share, and otherwise 0.
    selection_sign = int((motion.selection > 0).all()) - int((motion.selection < 0).all())
    leading = float(theory.leading_critical_cost(1))
    return {
        "cost": theory.cost,
        "neutral_cost": theory.neutral_cost.item() if theory.cost else None,
        "manifold": _tabulate(theory, size),
        "timescale_separation": check.separation(motion, _INSIDE),
        "invasion_probabilities": {
            one: math.exp(log) for one, log in zip(phenotypes, logs, strict=True)
        },
        "favoured": favoured_by(lead_sign(*logs), phenotypes).item(),
        "favoured_without_noise": favoured_by(np.array(selection_sign), phenotypes).item(),
        "critical_cost": theory.critical_cost(1),
        "leading_critical_cost": leading if math.isfinite(leading) else None,
    }


def _tabulate(theory: SlowManifold, size: float) -> list[dict[str, Any]]:
    """The motion of the share, carried over to z by Itô's lemma."""
    model, motion = theory.model, theory.motion(_SHARES)
    first = model.phenotype_indices[0]

    def density(shares: Floats) -> Floats:
        return theory.motion(shares).counts[..., first] / size

    # Five-point differences. At the two ends nothing moves, so any finite slope will do.
    h = 0.005 * np.minimum(_SHARES, 1 - _SHARES)
    far_left, left, z, right, far_right = (density(_SHARES + k * h) for k in range(-2, 3))
    h[h == 0] = 1
    slope = (8 * (right - left) - (far_right - far_left)) / (12 * h)
    bend = (16 * (right + left - 2 * z) - (far_right + far_left - 2 * z)) / (12 * h * h)
    per_cost = motion.selection  # which is zero if there is no cost
    if theory.excess:
        per_cost = motion.selection / theory.excess
    elif theory.cost:
        per_cost = theory.response(motion, theory.neutral_cost)
    columns = {
        "share": _SHARES,
        "z": z,
        "D": -slope * per_cost,
        "S": size * (slope * motion.induced + bend * motion.noise / 2),
        "B": size * slope**2 * motion.noise,
    }
    return [  # adding 0.0 turns -0.0 into 0.0
        {name: column[row].item() + 0.0 for name, column in columns.items()}
        | {"counts": dict(zip(model.species, motion.counts[row, 0].tolist(), strict=True))}
        for row in range(len(_SHARES))
    ]
