"""A rough forecast of what a run costs, from the model's rates. It shapes jobs, never results.

The invader's share is treated as a diffusion between the two residents' states, first within its
patch and then from patch to patch. The time spent at each share, times the rate of events there,
adds up to the events in a run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ssr_core.model.expression import evaluate
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.model.validity import Values, resident_state
from ssr_core.simulate.compiler import target_cpu
from ssr_core.theory.public_good import log_fixation

_NODES = 10  # of the quadrature over shares

# Measured on one AVX-512 core; docs/performance.md has the method.
_SECONDS_TO_START_A_RUN = 1.5e-7
_SECONDS_PER_REACTION = 2.4e-10  # of the model, for each event
_SECONDS_PER_PATCH = 1e-10
_SECONDS_PER_UNCACHED_PATCH = 4e-10  # past about 100 patches the lanes outgrow the L1 cache
_LATTICE_SLOWDOWN = 3.4


def seconds_per_run(model: Model, values: Values, lattice: Lattice, budget: int) -> Any:
    """CPU seconds for one run in each direction, on a CPU like this one."""
    events = sum(
        np.fmin(events_per_run(model, values, lattice, invader), budget)
        for invader in model.phenotypes
    )
    per_event = _SECONDS_PER_REACTION * len(model.reactions)
    if lattice.degree:
        per_event = per_event * _LATTICE_SLOWDOWN + _SECONDS_PER_PATCH * lattice.patches
        per_event += _SECONDS_PER_UNCACHED_PATCH * max(lattice.patches - 100, 0)
    features = target_cpu()[1].split(",")
    slowdown = 1 if "+avx512f" in features else 2 if "+avx2" in features else 3
    return (2 * _SECONDS_TO_START_A_RUN + events * per_event) * slowdown


@np.errstate(all="ignore")
def events_per_run(model: Model, values: Values, lattice: Lattice, invader: str) -> Any:
    """The expected events in a run that starts from one mutant."""
    resident = model.rival(invader)
    old, new = (resident_state(model, one, values) for one in (resident, invader))
    hops = {
        species: lattice.degree * evaluate(rate, values)
        for species, rate in model.dispersal.items()
    }

    def patch_at(share: Any) -> tuple[Any, Any, Any]:
        """The rate of events, the time that drift takes, and the invader's disadvantage in it."""
        weight = share * old[resident] / (share * old[resident] + (1 - share) * new[invader])
        counts = {s: weight * new[s] + (1 - weight) * old[s] for s in model.species}
        rates = [evaluate(reaction.rate, {**values, **counts}) for reaction in model.reactions]
        growth, turnover = {}, 0
        for one in model.phenotypes:
            steps = [reaction.change[model.species.index(one)] for reaction in model.reactions]
            growth[one] = sum(n * rate for n, rate in zip(steps, rates, strict=True)) / counts[one]
            turnover += sum(n * n * rate for n, rate in zip(steps, rates, strict=True))
        drift_time = 2 * (counts[invader] + counts[resident]) ** 2 / turnover
        activity = sum(rates) + sum(rate * counts[species] for species, rate in hops.items())
        return activity, drift_time, (growth[resident] - growth[invader]) * drift_time

    (quiet, old_time, _), (busy, new_time, _) = patch_at(1e-9), patch_at(1 - 1e-9)
    s = patch_at(0.5)[2]

    def in_own_patch(share: Any) -> Any:
        activity, time, _ = patch_at(share)
        return (activity + (lattice.patches - 1) * quiet) * time

    first, last = 1 / old[resident], 1 / new[invader]
    events = lattice.patches * quiet * old_time * first + _over_a_run(in_own_patch, s, first, last)
    if not lattice.degree:
        return events

    patches = lattice.patches
    log_wins, log_loses = log_fixation(s, first), log_fixation(-s, last)
    # Patches convert their neighbours at rates W = m N φ; at best as fast as drift allows.
    log_gain, log_loss = (
        np.log(hops.get(one, 0) * state[one] + 1e-300) + log_phi
        for one, state, log_phi in [(invader, new, log_wins), (resident, old, log_loses)]
    )
    log_ratio = log_loss - log_gain
    spread = np.maximum(np.abs(log_ratio), 1e-9)
    conversion = np.exp(np.maximum(log_gain, log_loss)) * -np.expm1(-spread) / spread

    def among_patches(share: Any) -> Any:
        time = 1 / conversion + (1 - share) * old_time + share * new_time
        return patches * ((1 - share) * quiet + share * busy) * patches * time

    edge = 0.5 / patches
    return events + np.exp(log_wins) * _over_a_run(among_patches, patches * log_ratio, edge, edge)


def _over_a_run(events_per_drift_time: Callable[[Any], Any], s: Any, first: Any, last: Any) -> Any:
    """Integrate over shares from `first` to 1 - `last`, weighted by the time spent at each."""
    s = np.clip(s, -300, 300) + 1e-9
    low, high = np.log(first / (1 - first)), np.log((1 - last) / last)
    total = 0
    for node in range(_NODES):
        share = 1 / (1 + np.exp(-low - (high - low) * (node + 0.5) / _NODES))
        total += np.expm1(s * (1 - share)) / s * events_per_drift_time(share)
    return np.exp(log_fixation(s, first)) * total * (high - low) / _NODES
